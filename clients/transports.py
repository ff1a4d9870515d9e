"""The two ways to reach the servicer. Both take our types, give messages, and raise the same errors."""

import contextvars
import hashlib
import math
import random
import time
import weakref
from collections.abc import Generator, Iterator
from dataclasses import fields
from typing import Any

from google.protobuf.message_factory import GetMessageClass

from ..allocator.errors import ServiceError, SurveyoptError, invalid
from ..server import security
from ..server.service import RPCS, Service
from ..server.settings import Limits, Settings, is_loopback, split_address
from ..simulator import Frame
from ..v1 import service_pb2, simulation_pb2
from ..wire import error_from, message_of, message_with_hashes, status_of, write

Responses = Generator[Any, None, None]

# A frame with fewer rows travels inside its request.
_LARGE_FRAME_ROWS = 20_000
_CHUNK_BYTES = 2**20
_MOST_UPLOADS = 3
# How long a call with no timeout keeps coming back to a busy server.
_PATIENCE_SECONDS = 600
_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
    # A channel of its own, which tries a restarted server at once.
    ("grpc.use_local_subchannel_pool", 1),
]


class Embedded:
    """The caller's own machine, so the limits that protect a shared server are lifted."""

    def __init__(self, timeout: float | None, scheduler: str | None) -> None:
        lifted: dict[str, Any] = {field.name: 10**18 for field in fields(Limits)} | {"max_message_mib": 2_047}
        self._service, self._timeout = Service(Settings(scheduler=scheduler, **lifted)), timeout

    def call(self, rpc: str, values: dict[str, Any]) -> Responses:
        deadline = time.monotonic() + (self._timeout or math.inf)

        def checkpoint() -> None:
            if time.monotonic() > deadline:
                raise _timed_out()

        try:
            yield from self._service.answer(rpc, message_of(_request_type(rpc), **values), checkpoint)
        except SurveyoptError as error:
            raise error_from(status_of(error)) from None

    def close(self) -> None:
        self._service.close()


class Remote:
    """Waits out a busy server, and uploads a large frame whenever the server lacks it."""

    def __init__(self, address: str, timeout: float | None, token: str | None, credentials: Any) -> None:
        split_address(address, "server")
        if token is not None and credentials is None and not is_loopback(address):
            raise invalid("tls", "is needed to send a token beyond loopback; give `tls` or `ca_file`")
        self._address, self._timeout, self._credentials = address, timeout, credentials
        self._metadata = () if token is None else (("authorization", f"Bearer {token}"),)
        self._hashes: weakref.WeakKeyDictionary[Frame, str] = weakref.WeakKeyDictionary()
        self._connect()

    def close(self) -> None:
        self._channel.close()

    def call(self, rpc: str, values: dict[str, Any]) -> Responses:
        started, large = time.monotonic(), list[Frame]()
        request = message_with_hashes(_request_type(rpc), values, lambda frame: self._hash(frame, large))
        uploads, missing = 0, False
        while True:
            try:
                for frame in large if missing else ():
                    list(self._attempt("UploadFrame", _chunks(frame), started))
                uploads, missing = uploads + missing, False
                yield from self._attempt(rpc, request, started)
                return
            except ServiceError as error:
                if error.code == "NOT_FOUND" and large:
                    if uploads == _MOST_UPLOADS:
                        message = (
                            "the server keeps evicting the frame; have its operator raise `frame_cache_mib`"
                        )
                        raise ServiceError(message, "RESOURCE_EXHAUSTED") from None
                    missing = True
                    continue
                patience = started + (self._timeout or _PATIENCE_SECONDS) - time.monotonic()
                if error.retry_after is None or error.retry_after >= patience:
                    raise
                # A little later each, so that callers who were turned away together do not return together.
                time.sleep(min(error.retry_after * random.SystemRandom().uniform(1, 1.25), patience))

    def _connect(self) -> None:
        import grpc

        from ..v1.service_pb2_grpc import SurveyServiceStub

        # gRPC would send even loopback through a proxy that the environment names.
        options = [*_CHANNEL_OPTIONS, ("grpc.enable_http_proxy", int(not is_loopback(self._address)))]
        if self._credentials is None:
            channel = grpc.insecure_channel(self._address, options)
        else:
            channel = grpc.secure_channel(self._address, self._credentials, options)
        self._channel, self._stubs = channel, SurveyServiceStub(channel)

    def _attempt(self, rpc: str, request: Any, started: float) -> Responses:
        import grpc
        from grpc_status import rpc_status

        left = None if self._timeout is None else started + self._timeout - time.monotonic()
        try:
            answer = getattr(self._stubs, rpc)(request, timeout=left, metadata=self._metadata)
            if not RPCS[rpc].server_streaming:
                yield answer
                return
            try:
                yield from answer
            finally:
                answer.cancel()
        except grpc.RpcError as error:
            if (status := rpc_status.from_call(error)) is not None:
                raise error_from(status) from None
            if error.code() == grpc.StatusCode.UNAVAILABLE:
                # The old channel would refuse calls until its back-off is over.
                self._connect()
            raise self._explained(error.code().name, error.details()) from None

    def _explained(self, code: str, details: str) -> ServiceError:
        if code == "DEADLINE_EXCEEDED":
            return _timed_out()
        hints = {
            "UNAVAILABLE": "cannot be reached or has gone; check that it runs, its address, and TLS settings",
            "UNAUTHENTICATED": f"refused the call; set {security.TOKEN_VARIABLE} or give `token_file`",
            "RESOURCE_EXHAUSTED": "refused the size of the request; its operator can raise `max_message_mib`",
            "UNIMPLEMENTED": "does not know this call; it may be an older release, or another service",
        }
        return ServiceError(
            f"the server at {self._address} {hints.get(code, 'ended the call')} ({details})", code
        )

    def _hash(self, frame: Frame, large: list[Frame]) -> str | None:
        if len(frame) < _LARGE_FRAME_ROWS:
            return None
        if frame not in self._hashes:
            # Outside the caller's context, in which a frame would be written as its hash.
            self._hashes[frame] = hashlib.sha256(contextvars.Context().run(_serialized, frame)).hexdigest()
        large.append(frame)
        return self._hashes[frame]


def channel_credentials(tls: bool, ca_file: str | None, cert_file: str | None, key_file: str | None) -> Any:
    """None for a plain channel."""
    if not (tls or ca_file or cert_file or key_file):
        return None
    import grpc

    if (cert_file is None) != (key_file is None):
        raise invalid("cert_file", "give both `cert_file` and `key_file`, or neither")
    pair = security.key_pair(("cert_file", "key_file"), cert_file, key_file) if cert_file and key_file else ()
    return grpc.ssl_channel_credentials(security.authority("ca_file", ca_file) if ca_file else None, *pair)


def _request_type(rpc: str) -> Any:
    return GetMessageClass(RPCS[rpc].input_type)


def _timed_out() -> ServiceError:
    return ServiceError("the call did not finish within its `timeout`", "DEADLINE_EXCEEDED")


def _serialized(frame: Frame) -> bytes:
    write(frame, message := simulation_pb2.Frame())
    return message.SerializeToString(deterministic=True)


def _chunks(frame: Frame) -> Iterator[Any]:
    content = _serialized(frame)
    return (
        service_pb2.UploadFrameRequest(
            size=len(content), rows=len(frame), chunk=content[start : start + _CHUNK_BYTES]
        )
        for start in range(0, len(content), _CHUNK_BYTES)
    )
