"""Threads that owners share, so that no one of them can keep the others waiting."""

import asyncio
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

_Arguments = TypeVarTuple("_Arguments")
_Value = TypeVar("_Value")


class SharedThreads:
    """One owner has at most half of them. A free one goes to the waiting owner who has fewest."""

    def __init__(self, size: int, name: str) -> None:
        self._size = size
        self._threads = ThreadPoolExecutor(size, name)
        self._held: Counter[str] = Counter()
        self._waiting: dict[str, deque[asyncio.Future[None]]] = {}

    async def run(self, owner: str, work: Callable[[*_Arguments], _Value], *args: *_Arguments) -> _Value:
        """Work that has begun keeps its thread, and counts against its owner, even if this is cancelled."""
        loop = asyncio.get_running_loop()
        turn: asyncio.Future[None] = loop.create_future()
        self._waiting.setdefault(owner, deque()).append(turn)
        self._hand_out()
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():
                self._give_back(owner)
            raise
        working = self._threads.submit(work, *args)
        working.add_done_callback(lambda _: loop.call_soon_threadsafe(self._give_back, owner))
        return await asyncio.wrap_future(working)

    def _give_back(self, owner: str) -> None:
        self._held -= Counter([owner])
        self._hand_out()

    def _hand_out(self) -> None:
        while self._held.total() < self._size:
            owner = min(self._waiting, key=self._held.__getitem__, default=None)
            if owner is None or self._held[owner] >= self._size // 2:
                return
            turns = self._waiting.pop(owner)
            turn = turns.popleft()
            if turns:
                self._waiting[owner] = turns  # now behind the others
            if not turn.cancelled():
                self._held[owner] += 1
                turn.set_result(None)
