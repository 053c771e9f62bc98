"""The service's methods over gRPC."""

import contextlib
from typing import Any

import grpc
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import Message
from google.rpc import status_pb2

from jointdta.api.calls import Call, Gate
from jointdta.api.methods import Methods
from jointdta.api.refusals import Refusal
from jointdta.errors import InvalidInput
from jointdta.server import wire

# Clients drop metadata over 8 KB. On the wire a message may triple, and binary trailers grow by a third.
_MESSAGE_BYTES = 600
_TRAILER_BYTES = 4_200

_Context = grpc.aio.ServicerContext[bytes, bytes]
_Trailers = tuple[tuple[str, bytes], ...]


class Handler(grpc.GenericRpcHandler):
    def __init__(self, methods: Methods, gate: Gate) -> None:
        self._methods = methods
        self._gate = gate

    def service(self, details: grpc.HandlerCallDetails) -> "grpc.RpcMethodHandler[Any, Any] | None":
        if (method := wire.METHODS.get(details.method)) is None:
            return None

        async def handle(_: object, context: _Context) -> None:
            try:
                with self._gate.admit(method.name, dict(details.invocation_metadata or ())) as call:
                    await self._answer(method, call, context)
            except Refusal as refusal:
                if not context.done():
                    context.set_trailing_metadata(_trailers(refusal))
                    context.set_code(grpc.StatusCode[refusal.code])
                    context.set_details(wire.cut(refusal.message, _MESSAGE_BYTES))

        # On the wire every call is a stream each way. Taken so, a request is read only after its token is.
        return grpc.stream_stream_rpc_method_handler(handle)

    async def _answer(self, method: MethodDescriptor, call: Call, context: _Context) -> None:
        """A write waits for as long as the client does not read, holding one message and no thread."""
        try:
            answer = getattr(self._methods, method.name)(self._parse(method, await context.read()), call)
            if not method.server_streaming:
                return await context.write((await answer).SerializeToString())
            async with contextlib.aclosing(answer):
                async for response in answer:
                    await context.write(response.SerializeToString())
        except Exception as error:
            if context.done() or isinstance(error, grpc.aio.BaseError):
                raise Refusal("CANCELLED", "The client has gone.") from None
            raise

    def _parse(self, method: MethodDescriptor, body: object) -> Message:
        if not isinstance(body, bytes):
            raise InvalidInput.because("The call has no request.")
        self._gate.check_size(len(body))
        return wire.from_binary(method, body)


def _trailers(refusal: Refusal) -> _Trailers:
    """As many problems as fit, in the standard form and in ours."""
    trailers: _Trailers = ()
    for most in range(1, len(refusal.problems) + 1):
        ours, standard = wire.details(refusal, most)
        status = status_pb2.Status(code=3, message=wire.cut(refusal.message, _MESSAGE_BYTES))
        status.details.add().Pack(standard)
        encoded = status.SerializeToString(), ours.SerializeToString()
        if sum(map(len, encoded)) > _TRAILER_BYTES:
            break
        trailers = tuple(zip(("grpc-status-details-bin", "jointdta-problems-bin"), encoded, strict=True))
    return trailers
