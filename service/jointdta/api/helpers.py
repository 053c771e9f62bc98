"""Processes for work that would stall the server or leave it larger: files, plots and big data sets.

Run as a module, this is such a process. Tasks and their outcomes cross its pipes as pickles.
"""

import asyncio
import contextlib
import os
import pickle
import queue
import sys
import threading
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

from jointdta.api.refusals import Refusal
from jointdta.jobs.errors import LimitReached
from jointdta.running.process import SINGLE_THREADED

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")

_IDLE_SECONDS = 60.0
_HEADER_BYTES = 8


class Helpers:
    """Up to `size` processes, started when needed and ended when idle. A cancelled task's is killed."""

    def __init__(self, size: int, time_limit: float) -> None:
        self._places = asyncio.Semaphore(size)
        self._time_limit = time_limit
        self._idle: dict[Process, asyncio.TimerHandle] = {}

    async def run(
        self, task: Callable[_Arguments, _Value], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Value:
        async with self._places:
            process = await self._take()
            try:
                async with asyncio.timeout(self._time_limit):
                    outcome = await _exchange(process, pickle.dumps((task, args, kwargs)))
            except BaseException as error:
                self._end(process)
                if isinstance(error, TimeoutError):
                    message = f"The call passed the server's limit max_call_seconds, {self._time_limit:,}."
                    raise LimitReached(message) from None
                if isinstance(error, EOFError | ConnectionError):
                    message = "The process that was serving this call died, perhaps for lack of memory."
                    raise Refusal("ABORTED", message) from None
                raise
            self._idle[process] = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._end, process)
        if isinstance(outcome, Refusal):
            raise outcome
        return cast(_Value, outcome)

    async def _take(self) -> Process:
        while self._idle:
            process, retirement = self._idle.popitem()
            retirement.cancel()
            if process.returncode is None:
                return process
        environment = {**os.environ, **SINGLE_THREADED}
        command = sys.executable, "-P", "-m", __name__
        return await asyncio.create_subprocess_exec(
            *command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment, process_group=0
        )

    def _end(self, process: Process) -> None:
        self._idle.pop(process, None)
        with contextlib.suppress(ProcessLookupError):
            process.kill()


async def _exchange(process: Process, task: bytes) -> object:
    assert process.stdin is not None and process.stdout is not None
    process.stdin.write(_frame(task))
    await process.stdin.drain()
    length = int.from_bytes(await process.stdout.readexactly(_HEADER_BYTES))
    return pickle.loads(await process.stdout.readexactly(length))


def _frame(body: bytes) -> bytes:
    return len(body).to_bytes(_HEADER_BYTES) + body


def _serve() -> None:
    outcomes = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not reach the pipe
    os.nice(5)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        while header := sys.stdin.buffer.read(_HEADER_BYTES):
            tasks.put(sys.stdin.buffer.read(int.from_bytes(header)))
        os._exit(0)  # The pipe closes however the server dies.

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            task, args, kwargs = pickle.loads(tasks.get())
            outcome = task(*args, **kwargs)
        except Exception as error:
            outcome = Refusal.of(error)
        outcomes.write(_frame(pickle.dumps(outcome)))
        outcomes.flush()


if __name__ == "__main__":
    _serve()
