"""What every call goes through: the token, limits, errors, metrics and the log."""

import contextlib
import contextvars
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import grpc
from google.protobuf import message_factory
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError, Message

from jointdta.errors import InvalidInput
from jointdta.jobs import metrics
from jointdta.jobs.errors import LimitReached
from jointdta.server.refusals import Refusal
from jointdta.server.security import Tokens
from jointdta.server.settings import Limits
from jointdta.v1 import service_pb2

log = logging.getLogger(__name__)

SERVICE = service_pb2.DESCRIPTOR.services_by_name["JointDtaService"]

fit_in_question: contextvars.ContextVar[str] = contextvars.ContextVar("fit_in_question", default="")
"""Set by a call once it has found its fit, for the log. An id that names no fit may be anything."""

_Context = grpc.aio.ServicerContext[bytes, bytes]


class Dispatcher(grpc.GenericRpcHandler):
    """Calls `service.Method(request, owner)`, a coroutine or, for a stream, an asynchronous generator."""

    def __init__(self, service: object, tokens: Tokens, limits: Limits) -> None:
        self._service = service
        self._tokens = tokens
        self._limits = limits
        self._methods = {f"/{SERVICE.full_name}/{method.name}": method for method in SERVICE.methods}
        self._open: Counter[str] = Counter()

    @property
    def idle(self) -> bool:
        return not self._open.total()

    def service(self, details: grpc.HandlerCallDetails) -> "grpc.RpcMethodHandler[Any, Any] | None":
        method = self._methods.get(details.method)
        if method is None:
            return None
        owner = self._tokens.owner(details.invocation_metadata or ())

        async def handle(_: object, context: _Context) -> None:
            await self._handle(method, owner, context)

        # On the wire every call is a stream each way. Taken so, a request is read only after its token is.
        return grpc.stream_stream_rpc_method_handler(handle)

    async def _handle(self, method: MethodDescriptor, owner: str | None, context: _Context) -> None:
        started = time.monotonic()
        end = Refusal("CANCELLED", "")
        try:
            if owner is None:
                raise Refusal("UNAUTHENTICATED", 'Send a known token as "authorization: Bearer TOKEN".')
            with self._place(owner):
                await self._answer(method, owner, context)
            end = Refusal("OK", "")
        except Exception as error:
            if not context.done():
                end = Refusal.of(error)
                context.set_trailing_metadata(end.trailers())
                context.set_code(grpc.StatusCode[end.code])
                context.set_details(end.details())
        finally:
            seconds = time.monotonic() - started
            metrics.RPCS.labels(method.name, end.code).inc()
            metrics.RPC_SECONDS.labels(method.name).observe(seconds)
            about = {"method": method.name, "code": end.code, "fit_id": fit_in_question.get(), **end.fault}
            level = logging.ERROR if end.fault else logging.INFO
            log.log(level, "call ended", extra={**about, "seconds": round(seconds, 3)})

    @contextlib.contextmanager
    def _place(self, owner: str) -> Iterator[None]:
        if self._open[owner] >= (limit := self._limits.max_open_calls):
            raise LimitReached(f"You have {limit:,} calls open, which is the limit max_open_calls.")
        self._open[owner] += 1
        try:
            yield
        finally:
            self._open[owner] -= 1

    async def _answer(self, method: MethodDescriptor, owner: str, context: _Context) -> None:
        answer: Callable[[Message, str], Any] = getattr(self._service, method.name)
        request = self._parse(method, await context.read())
        if not method.server_streaming:
            await _send(await answer(request, owner), context)
            return
        async with contextlib.aclosing(answer(request, owner)) as responses:
            async for response in responses:
                await _send(response, context)

    def _parse(self, method: MethodDescriptor, body: object) -> Message:
        if not isinstance(body, bytes):
            raise InvalidInput.because("The call has no request.")
        if len(body) > (limit := self._limits.max_message_bytes):
            raise LimitReached(
                f"The request has {len(body):,} bytes. The limit max_message_bytes is {limit:,}."
            )
        try:
            return message_factory.GetMessageClass(method.input_type).FromString(body)
        except DecodeError:
            message = f"The request is not a valid {method.input_type.name}. Its text must be UTF-8."
            raise InvalidInput.because(message) from None


async def _send(response: Message, context: _Context) -> None:
    """Waits for as long as the client does not read. The call then holds one message, and no thread."""
    try:
        await context.write(response.SerializeToString())
    except grpc.aio.BaseError:
        raise Refusal("CANCELLED", "The client has gone.") from None
