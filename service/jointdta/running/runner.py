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

from jointdta.running.process import ChildEnded, ChildProcess

if TYPE_CHECKING:
    from jointdta import v1
    from jointdta.draws import Fitted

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
        """The id of the child, and on POSIX of its process group, while there is one."""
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
        from jointdta import v1
        from jointdta.draws import Fitted
        from jointdta.errors import FitCancelled, FitFailed, InvalidInput

        def reason_to_stop() -> Exception | None:
            if cancel is not None and cancel.is_set():
                return FitCancelled("The fit was cancelled.")
            if self._closed:
                return FitFailed("interrupted", "The fit was stopped because its runner was closed.")
            if time_limit is not None and time.monotonic() - started > time_limit:
                return FitFailed("time_limit", f"The fit passed its time limit of {time_limit:g} seconds.")
            return None

        with self._lock:
            started = time.monotonic()
            if reason := reason_to_stop():
                raise reason
            try:
                child = self._living_child()
            except OSError as error:
                message = f"The sampler could not be started: {error.strerror}."
                raise FitFailed("system_error", message) from None
            try:
                outcome, memory = child.ask((spec, part, self.cache_dir, self.threads), emit, reason_to_stop)
            except BaseException as error:
                reason = reason_to_stop()
                self._discard()
                if isinstance(error, Exception):  # An interrupted program is about to exit.
                    self._warm()
                if isinstance(error, ChildEnded):
                    raise reason or FitFailed("sampler_crashed", f"The sampler crashed ({error}).") from None
                raise
            if memory > _RECYCLE_BYTES:
                self._discard()
                self._warm()
        if isinstance(outcome, Fitted):
            return outcome
        if isinstance(outcome, v1.Problems):
            raise InvalidInput(outcome.problems)
        raise FitFailed(outcome.code, outcome.message)

    def _living_child(self) -> ChildProcess:
        if self._child is not None and self._child.has_ended():
            self._discard()
        if self._child is None:
            self._child = ChildProcess("jointdta.running.fitter")
        return self._child

    def _warm(self) -> None:
        if not self._closed:
            with contextlib.suppress(OSError):  # The next fit tries again, and reports it.
                self._living_child()

    def _discard(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.end()
