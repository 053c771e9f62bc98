"""Child processes for work that would stall the server or leave it larger: files, plots and big data sets."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar, TypeVarTuple, cast

from jointdta import system
from jointdta.api.refusals import Refusal
from jointdta.api.shares import SharedThreads
from jointdta.jobs.errors import LimitReached
from jointdta.running.process import ChildEnded, ChildProcess

_Arguments = TypeVarTuple("_Arguments")
_Value = TypeVar("_Value")

_IDLE_SECONDS = 60.0


class Helpers:
    """Up to `size` processes, started when needed and ended when idle. A cancelled task's is killed."""

    def __init__(self, size: int, time_limit: int, low_priority: bool) -> None:
        self._threads = SharedThreads(size, "helper")
        self._time_limit = time_limit
        self._low_priority = low_priority
        self._idle: dict[ChildProcess, threading.Timer] = {}
        self._lock = threading.Lock()

    async def run(self, owner: str, task: Callable[[*_Arguments], _Value], *args: *_Arguments) -> _Value:
        abandoned = threading.Event()
        try:
            outcome = await self._threads.run(owner, self._ask, (task, args), abandoned)
        finally:
            abandoned.set()
        if isinstance(outcome, Refusal):
            raise outcome
        return cast(_Value, outcome)

    def _ask(self, work: object, abandoned: threading.Event) -> object:
        deadline = time.monotonic() + self._time_limit

        def give_up() -> bool:
            return abandoned.is_set() or time.monotonic() > deadline

        warm = self._take()
        child = warm or ChildProcess("jointdta.api.tasks")
        try:
            if self._low_priority and not warm:
                child.ask((system.lower_priority, ()), lambda _: None, give_up)
            outcome = child.ask(work, lambda _: None, give_up)
        except BaseException as error:
            child.end()
            if time.monotonic() > deadline:
                message = f"The call passed the server's limit max_call_seconds, {self._time_limit:,}."
                raise LimitReached(message) from None
            if isinstance(error, ChildEnded):
                raise Refusal("ABORTED", f"The process that was serving this call died ({error}).") from None
            raise
        with self._lock:
            retirement = self._idle[child] = threading.Timer(_IDLE_SECONDS, self._retire, [child])
            retirement.start()
        return outcome

    def _take(self) -> ChildProcess | None:
        with self._lock:
            while self._idle:
                child, retirement = self._idle.popitem()
                retirement.cancel()
                if not child.has_ended():
                    return child
                child.end()
        return None

    def _retire(self, child: ChildProcess) -> None:
        with self._lock:
            if self._idle.pop(child, None) is None:
                return
        child.end()
