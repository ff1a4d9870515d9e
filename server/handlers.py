"""The servicer's RPCs as gRPC handlers, with every failure turned into a status in one place."""

import logging
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass
from grpc_status import rpc_status

from ..allocator.errors import ServiceError, SurveyoptError, invalid
from ..wire import status_of
from .service import RPCS, Service

_log = logging.getLogger("surveyopt.server")


def handlers_for(service: Service) -> dict[str, Any]:
    handlers = {}
    for name, rpc in RPCS.items():
        respond, serialize = (
            partial(_respond, service, rpc),
            GetMessageClass(rpc.output_type).SerializeToString,
        )
        # Requests arrive as bytes: gRPC would answer one that it cannot parse with INTERNAL.
        if rpc.server_streaming:
            handlers[name] = grpc.unary_stream_rpc_method_handler(respond, response_serializer=serialize)
        else:
            handlers[name] = grpc.unary_unary_rpc_method_handler(
                partial(_only, respond), response_serializer=serialize
            )
    return handlers


def _only(respond: Any, payload: bytes, context: Any) -> Any:
    (response,) = respond(payload, context)
    return response


def _respond(service: Service, rpc: Any, payload: bytes, context: Any) -> Iterator[Any]:
    def checkpoint() -> None:
        if not context.is_active():
            raise ServiceError("the call was cancelled or its deadline passed", "CANCELLED")

    try:
        with closing(service.answer(rpc.name, _parsed(rpc, payload), checkpoint)) as responses:
            yield from responses
        return
    except SurveyoptError as error:
        status = status_of(error)
    except Exception:
        _log.exception("%s failed", rpc.name)
        status = status_of(SurveyoptError("internal error; the server's log has the details"))
    context.abort_with_status(rpc_status.to_status(status))


def _parsed(rpc: Any, payload: bytes) -> Any:
    try:
        return GetMessageClass(rpc.input_type).FromString(payload)
    except DecodeError:
        raise invalid("request", f"is not a valid {rpc.input_type.full_name}") from None
