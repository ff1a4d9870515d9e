"""A listening server and its life cycle."""

from concurrent.futures import ThreadPoolExecutor
from typing import Self

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from ..allocator.errors import ServiceError
from .handlers import handlers_for
from .service import Service

SERVICE_NAME = "surveyopt.v1.SurveyService"
DEFAULT_ADDRESS = "127.0.0.1:50051"


class Server:
    """A gRPC server with health checks and reflection. Port 0 picks a free port, which `address` shows."""

    def __init__(self, listen: str = DEFAULT_ADDRESS) -> None:
        # With SO_REUSEPORT two servers would silently share a port.
        options = [("grpc.so_reuseport", 0), ("grpc.max_receive_message_length", 2**30)]
        self._server = grpc.server(ThreadPoolExecutor(16), options=options)
        handlers = grpc.method_handlers_generic_handler(SERVICE_NAME, handlers_for(Service()))
        self._server.add_generic_rpc_handlers([handlers])
        self._health = health.HealthServicer()
        self._health.set(SERVICE_NAME, health_pb2.HealthCheckResponse.SERVING)
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        reflection.enable_server_reflection(
            [SERVICE_NAME, health.SERVICE_NAME, reflection.SERVICE_NAME], self._server
        )
        try:
            port = self._server.add_insecure_port(listen)
        except RuntimeError:
            raise ServiceError(f"cannot listen on {listen}; is the port in use?", "UNAVAILABLE") from None
        self.address = f"{listen.rpartition(':')[0]}:{port}"

    def __enter__(self) -> Self:
        self._server.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._health.enter_graceful_shutdown()
        self._server.stop(5).wait()
