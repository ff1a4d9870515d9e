"""The two ways to reach the servicer. Both take and give messages, and raise the same errors."""

from collections.abc import Generator
from typing import Any

from google.protobuf.message_factory import GetMessageClass

from ..allocator.errors import ServiceError, SurveyoptError
from ..server.service import RPCS, Service
from ..wire import error_from, status_of


class Embedded:
    def __init__(self) -> None:
        self._service = Service()

    def call(self, rpc: str, request: Any) -> Generator[Any, None, None]:
        try:
            yield from self._service.answer(rpc, request, lambda: None)
        except SurveyoptError as error:
            raise error_from(status_of(error)) from None

    def close(self) -> None:
        """There is nothing to release."""


class Remote:
    def __init__(self, address: str) -> None:
        import grpc

        self._address = address
        options = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0)]
        self._channel = grpc.insecure_channel(address, options)
        self._stubs = {
            name: (self._channel.unary_stream if rpc.server_streaming else self._channel.unary_unary)(
                f"/{rpc.containing_service.full_name}/{name}",
                request_serializer=GetMessageClass(rpc.input_type).SerializeToString,
                response_deserializer=GetMessageClass(rpc.output_type).FromString,
            )
            for name, rpc in RPCS.items()
        }

    def call(self, rpc: str, request: Any) -> Generator[Any, None, None]:
        import grpc
        from grpc_status import rpc_status

        try:
            if not RPCS[rpc].server_streaming:
                yield self._stubs[rpc](request)
                return
            stream = self._stubs[rpc](request)
            try:
                yield from stream
            finally:
                stream.cancel()
        except grpc.RpcError as error:
            if (status := rpc_status.from_call(error)) is not None:
                raise error_from(status) from None
            raise ServiceError(f"{self._address}: {error.details()}", error.code().name) from None

    def close(self) -> None:
        self._channel.close()
