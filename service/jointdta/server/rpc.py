"""The service's methods over gRPC."""

import contextlib
from typing import Any

import grpc
from google.protobuf.descriptor import MethodDescriptor
from google.rpc import status_pb2

from jointdta.api.calls import Call
from jointdta.api.refusals import Refusal
from jointdta.errors import InvalidInput
from jointdta.server import wire
from jointdta.server.calling import Calling

# Clients drop metadata over 8 KB. On the wire a message may triple, and binary trailers grow by a third.
_MESSAGE_BYTES = 600
_TRAILER_BYTES = 4_200

_Context = grpc.aio.ServicerContext[bytes, bytes]
_Trailers = tuple[tuple[str, bytes], ...]


class Handler(grpc.GenericRpcHandler):
    def __init__(self, calling: Calling) -> None:
        self._calling = calling

    def service(self, details: grpc.HandlerCallDetails) -> "grpc.RpcMethodHandler[Any, Any] | None":
        if (method := wire.METHODS.get(details.method)) is None:
            return None

        async def handle(_: object, context: _Context) -> None:
            try:
                with self._calling.gate.admit(method.name, dict(details.invocation_metadata or ())) as call:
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
            if not isinstance(body := await context.read(), bytes):
                raise InvalidInput.because("The call has no request.")
            async with contextlib.aclosing(self._calling.answers(method, body, False, call)) as answers:
                async for answer in answers:
                    await context.write(answer)
        except Exception as error:
            if context.done() or isinstance(error, grpc.aio.BaseError):
                raise Refusal("CANCELLED", "The client has gone.") from None
            raise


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
