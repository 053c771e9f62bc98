"""A warm, reusable child process for fits.

Protobuf and numpy are imported only when a fit is run, so that a caller can start the child first and do
its own importing while the child does too.
"""

import contextlib
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Self

from jointdta.running.frames import Kind
from jointdta.running.process import ChildProcess

if TYPE_CHECKING:
    from jointdta import v1
    from jointdta.draws import Fitted
    from jointdta.running.exchange import Reply

# A child that holds more than this after a fit is replaced, which hands its memory back to the system.
_RECYCLE_BYTES = 300 * 2**20


class Runner:
    """Runs one fit at a time, with up to `threads` chains at once (by default one for each processor)."""

    def __init__(self, cache_dir: Path | None = None, threads: int | None = None) -> None:
        self.cache_dir = cache_dir
        self.threads = threads
        self._child: ChildProcess | None = None
        self._closed = False
        self._lock = threading.RLock()

    @property
    def pid(self) -> int | None:
        """The id of the child and of its process group, while there is one."""
        child = self._child
        return child.pid if child else None

    def start(self) -> None:
        """Start the child, without waiting for it to be ready."""
        with self._lock:
            self._closed = False
            self._warm()

    def close(self) -> None:
        """End the child. A fit that another thread is running fails with the code "interrupted"."""
        self._closed = True
        with self._lock:
            self._discard()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def run(
        self,
        spec: "v1.FitSpec",
        part: int,
        emit: "Callable[[v1.FitEvent], None]",
        cancel: threading.Event | None = None,
        time_limit: float | None = None,
    ) -> "Fitted":
        """Fit one part of a prepared spec, calling `emit` in this thread.

        Raises FitCancelled once `cancel` is set, and FitFailed after `time_limit` seconds or a crash.
        """
        from jointdta.errors import FitCancelled, FitFailed

        with self._lock:
            started = time.monotonic()

            def check() -> None:
                if cancel is not None and cancel.is_set():
                    raise FitCancelled("The fit was cancelled.")
                if self._closed:
                    raise FitFailed("interrupted", "The fit was stopped because its runner was closed.")
                if time_limit is not None and time.monotonic() - started > time_limit:
                    raise FitFailed("time_limit", f"The fit passed its time limit of {time_limit:g} seconds.")

            check()
            try:
                reply = self._ask(spec, part, emit, check)
            except BaseException as error:
                self._discard()
                if isinstance(error, Exception):  # An interrupted program is about to exit.
                    self._warm()
                raise
            if reply.child_memory > _RECYCLE_BYTES:
                self._discard()
                self._warm()
        if isinstance(reply.outcome, Exception):
            raise reply.outcome
        return reply.outcome

    def _ask(
        self, spec: "v1.FitSpec", part: int, emit: "Callable[[v1.FitEvent], None]", check: Callable[[], None]
    ) -> "Reply":
        from jointdta.errors import FitFailed

        try:
            child = self._living_child()
        except OSError as error:
            raise FitFailed("system_error", f"The sampler could not be started: {error.strerror}.") from None
        try:
            child.channel.send(Kind.PART, b"%d" % part, check)
            child.channel.send(Kind.SPEC, spec.SerializeToString(), check)
            from jointdta.running.exchange import read_reply

            return read_reply(child.channel, emit, check)
        except EOFError:
            raise FitFailed("sampler_crashed", f"The sampler crashed ({child.cause_of_death()}).") from None

    def _living_child(self) -> ChildProcess:
        if self._child is not None and self._child.has_ended():
            self._discard()
        if self._child is None:
            self._child = ChildProcess(self.cache_dir, self.threads)
        return self._child

    def _warm(self) -> None:
        if not self._closed:
            with contextlib.suppress(OSError):  # The next fit tries again, and reports it.
                self._living_child()

    def _discard(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.end()
