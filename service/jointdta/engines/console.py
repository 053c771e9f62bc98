"""Progress, read from what the engines print. Neither has a callback."""

import contextlib
import io
import re
import threading
from collections.abc import Callable, Iterator

from jointdta.engines.interface import Run

_ITERATION = re.compile(r"Chain \[(\d+)\] Iteration: +(\d+) ")

# A process has one sys.stdout, so its samplers take turns.
_STDOUT = threading.Lock()


def report_interval(run: Run, parameters: int) -> int:
    """Iterations between reports: fewer where each iteration is slow."""
    return max(1, min(100, (run.warmup + run.draws) // 10, 20_000 // max(1, parameters)))


@contextlib.contextmanager
def reading_progress(on_iteration: Callable[[int, int], None]) -> Iterator[None]:
    """Swallow what is printed, and call `on_iteration` for each line of progress, one call at a time.

    Its first exception is raised at the end, since the engines cannot be left half way.
    """
    reader = _Reader(on_iteration)
    with _STDOUT, contextlib.redirect_stdout(reader):
        yield
    if reader.error is not None:
        raise reader.error


class _Reader(io.StringIO):
    def __init__(self, on_iteration: Callable[[int, int], None]) -> None:
        super().__init__()
        self._on_iteration = on_iteration
        self._calling = threading.Lock()
        self.error: Exception | None = None

    def write(self, text: str) -> int:
        if self.error is None and (found := _ITERATION.match(text)):
            with self._calling:
                try:
                    self._on_iteration(int(found[1]), int(found[2]))
                except Exception as error:
                    self.error = error
        return len(text)
