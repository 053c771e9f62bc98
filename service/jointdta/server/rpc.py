"""The service's methods over gRPC."""

import contextlib
from typing import Any

import grpc
from google.protobuf import message_factory
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError, Message
from google.rpc import error_details_pb2, status_pb2

from jointdta import v1
from jointdta.api.calls import SERVICE, Call, Gate
from jointdta.api.methods import Methods
from jointdta.api.refusals import Refusal
from jointdta.errors import InvalidInput

_METHODS = {f"/{SERVICE.full_name}/{method.name}": method for method in SERVICE.methods}
# Clients drop metadata over 8 KB. On the wire a message may triple, and binary trailers grow by a third.
_MESSAGE_BYTES = 600
_TRAILER_BYTES = 4_200
_PROBLEM_BYTES = 1_000
_NAME_BYTES = 300

_Context = grpc.aio.ServicerContext[bytes, bytes]
_Trailers = tuple[tuple[str, bytes], ...]


class Handler(grpc.GenericRpcHandler):
    def __init__(self, methods: Methods, gate: Gate) -> None:
        self._methods = methods
        self._gate = gate

    def service(self, details: grpc.HandlerCallDetails) -> "grpc.RpcMethodHandler[Any, Any] | None":
        if (method := _METHODS.get(details.method)) is None:
            return None

        async def handle(_: object, context: _Context) -> None:
            try:
                with self._gate.admit(method.name, dict(details.invocation_metadata or ())) as call:
                    await self._answer(method, call, context)
            except Refusal as refusal:
                if not context.done():
                    context.set_trailing_metadata(_trailers(refusal))
                    context.set_code(grpc.StatusCode[refusal.code])
                    context.set_details(_cut(refusal.message, _MESSAGE_BYTES))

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
        try:
            return message_factory.GetMessageClass(method.input_type).FromString(body)
        except DecodeError:
            message = f"The request is not a valid {method.input_type.name}. Its text must be UTF-8."
            raise InvalidInput.because(message) from None


def _trailers(refusal: Refusal) -> _Trailers:
    """As many problems as fit, in the standard form and in ours."""
    trailers: _Trailers = ()
    ours, standard = v1.Problems(), error_details_pb2.BadRequest()
    for problem in refusal.problems:
        path, message = _cut(problem.field, _NAME_BYTES), _cut(problem.message, _PROBLEM_BYTES)
        ours.problems.add(study=_cut(problem.study, _NAME_BYTES), field=path, message=message)
        ours.omitted = len(refusal.problems) - len(ours.problems)
        standard.field_violations.add(field=path, description=message)
        status = status_pb2.Status(code=3, message=_cut(refusal.message, _MESSAGE_BYTES))
        status.details.add().Pack(standard)
        encoded = status.SerializeToString(), ours.SerializeToString()
        if sum(map(len, encoded)) > _TRAILER_BYTES:
            break
        trailers = tuple(zip(("grpc-status-details-bin", "jointdta-problems-bin"), encoded, strict=True))
    return trailers


def _cut(text: str, size: int) -> str:
    # A NUL would end the message early in a client written in C.
    encoded = text.replace("\0", "\ufffd").encode(errors="replace")
    return encoded.decode() if len(encoded) <= size else encoded[: size - 3].decode(errors="ignore") + "..."
