"""Every method by the Connect and gRPC-Web protocols. connectrpc does the framing, and nothing else."""

import contextlib
from collections.abc import AsyncGenerator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from connectrpc.errors import ConnectError
from connectrpc.method import IdempotencyLevel, MethodInfo, StreamType
from connectrpc.request import RequestContext
from connectrpc.server import ConnectASGIApplication, Endpoint
from google.protobuf.descriptor import MethodDescriptor

from jointdta.api.calls import SERVICE, Call, Gate
from jointdta.api.refusals import Refusal
from jointdta.server import wire
from jointdta.server.calling import Calling
from jointdta.server.http import errors

_FORMS = ("json", "proto", "connect+json", "connect+proto", "grpc-web", "grpc-web+json", "grpc-web+proto")
MEDIA_TYPES = {f"application/{form}" for form in _FORMS}

_Body = tuple[bytes, bool]
"""A request as it came, and whether it is JSON."""
_Context = RequestContext[Any, Any]
_call: ContextVar[Call] = ContextVar("call")


@dataclass(frozen=True)
class _Unparsed:
    """A codec that leaves the bytes to `Calling`, which has the limits and the threads."""

    form: str

    def name(self) -> str:
        return self.form

    def encode(self, message: bytes) -> bytes:
        return message

    def decode(self, data: bytes | bytearray, message_class: object) -> _Body:
        return bytes(data), self.form == "json"


@dataclass(frozen=True)
class _Admission:
    """Puts the gate around a call, from before its body is read."""

    gate: Gate

    async def on_start(self, ctx: _Context) -> contextlib.ExitStack:
        admitted, headers = contextlib.ExitStack(), dict(ctx.request_headers.items())
        try:
            _call.set(admitted.enter_context(self.gate.admit(ctx.method.name, headers)))
        except Refusal as refusal:
            raise errors.to_connect(refusal) from None
        return admitted

    async def on_end(self, admitted: contextlib.ExitStack, ctx: _Context, error: Exception | None) -> None:
        try:
            with admitted:
                if error is not None:
                    raise errors.from_connect(error) if isinstance(error, ConnectError) else error
        except Refusal as refusal:
            raise errors.to_connect(refusal) from None


class Connect(ConnectASGIApplication[Calling]):
    def __init__(self, calling: Calling) -> None:
        super().__init__(
            service=calling,
            endpoints=lambda _: {path: _endpoint(calling, method) for path, method in wire.METHODS.items()},
            interceptors=[_Admission(calling.gate)],
            read_max_bytes=wire.receive_limit(calling.gate.limits.max_message_bytes),
            codecs=[_Unparsed("json"), _Unparsed("proto")],
        )

    @property
    def path(self) -> str:
        return f"/{SERVICE.full_name}"


def _endpoint(calling: Calling, method: MethodDescriptor) -> Any:
    def answers(body: _Body, ctx: _Context) -> AsyncGenerator[bytes, None]:
        return calling.answers(method, *body, _call.get())

    async def answer(body: _Body, ctx: _Context) -> bytes:
        [only] = [each async for each in answers(body, ctx)]
        return only

    about = MethodInfo(
        name=method.name,
        service_name=SERVICE.full_name,
        input=tuple,
        output=bytes,
        idempotency_level=IdempotencyLevel.UNKNOWN,
        stream_type=StreamType.SERVER_STREAM if method.server_streaming else StreamType.UNARY,
    )
    if method.server_streaming:
        return Endpoint.server_stream(about, answers)
    return Endpoint.unary(about, answer)
