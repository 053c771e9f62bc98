"""Child processes for work that would stall the server or leave it larger: files, plots and big data sets."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple, cast

from jointdta.api.refusals import Refusal
from jointdta.jobs.errors import LimitReached
from jointdta.running.process import ChildEnded, ChildProcess

_Arguments = TypeVarTuple("_Arguments")
_Value = TypeVar("_Value")

_IDLE_SECONDS = 60.0


class Helpers:
    """Up to `size` processes, started when needed and ended when idle. A cancelled task's is killed."""

    def __init__(self, size: int, time_limit: float) -> None:
        self._places = asyncio.Semaphore(size)
        self._threads = ThreadPoolExecutor(size, "helper")
        self._time_limit = time_limit
        self._idle: dict[ChildProcess, asyncio.TimerHandle] = {}

    async def run(self, task: Callable[[*_Arguments], _Value], *args: *_Arguments) -> _Value:
        loop, abandoned = asyncio.get_running_loop(), threading.Event()
        async with self._places:
            asking = loop.run_in_executor(self._threads, _ask, self._take(), (task, args), abandoned)
            asking.add_done_callback(self._keep)
            try:
                _, outcome = await asyncio.wait_for(asyncio.shield(asking), self._time_limit)
            except TimeoutError:
                message = f"The call passed the server's limit max_call_seconds, {self._time_limit:,}."
                raise LimitReached(message) from None
            except ChildEnded as how:
                raise Refusal("ABORTED", f"The process that was serving this call died ({how}).") from None
            finally:
                abandoned.set()
        if isinstance(outcome, Refusal):
            raise outcome
        return cast(_Value, outcome)

    def _take(self) -> ChildProcess | None:
        if not self._idle:
            return None
        child, retirement = self._idle.popitem()
        retirement.cancel()
        return child

    def _keep(self, asked: asyncio.Future[tuple[ChildProcess, object]]) -> None:
        if asked.exception() is None:
            child, _ = asked.result()
            self._idle[child] = asked.get_loop().call_later(_IDLE_SECONDS, self._retire, child)

    def _retire(self, child: ChildProcess) -> None:
        del self._idle[child]
        self._threads.submit(child.end)


def _ask(child: ChildProcess | None, work: object, abandoned: threading.Event) -> tuple[ChildProcess, object]:
    if child is not None and child.has_ended():
        child.end()
        child = None
    child = child or ChildProcess("jointdta.api.tasks")
    try:
        return child, child.ask(work, lambda _: None, abandoned.is_set)
    except BaseException:
        child.end()
        raise
