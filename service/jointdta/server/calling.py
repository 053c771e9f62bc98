"""A method of the service, from bytes to bytes, for every transport."""

import contextlib
from collections.abc import AsyncGenerator, Callable
from typing import Any, TypeVar

from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import Message

from jointdta.api.calls import Call, Gate
from jointdta.api.methods import Methods
from jointdta.api.shares import SharedThreads
from jointdta.server import wire

_Value = TypeVar("_Value")

# JSON is converted in Python, so a larger message would hold up every other call.
_SMALL_BYTES = 4_000


class Calling:
    def __init__(self, methods: Methods, gate: Gate) -> None:
        self.methods = methods
        self.gate = gate
        self._threads = SharedThreads(2, "json")

    async def answers(
        self, method: MethodDescriptor, body: bytes, is_json: bool, call: Call
    ) -> AsyncGenerator[bytes, None]:
        """One for a unary method. The gate must have admitted the call."""

        async def convert(size: int, work: Callable[..., _Value], *args: Any) -> _Value:
            return work(*args) if size <= _SMALL_BYTES else await self._threads.run(call.owner, work, *args)

        async def encode(response: Message) -> bytes:
            if is_json:
                return await convert(response.ByteSize(), wire.to_json, response)
            return response.SerializeToString()

        self.gate.check_size(len(body))
        if is_json:
            request = await convert(len(body), wire.from_json, method, body)
        else:
            request = wire.from_binary(method, body)
        answer = getattr(self.methods, method.name)(request, call)
        if not method.server_streaming:
            yield await encode(await answer)
            return
        async with contextlib.aclosing(answer):
            async for response in answer:
                yield await encode(response)
