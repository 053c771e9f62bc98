"""Progress events for sampling whose length is not known in advance."""

from collections.abc import Callable

from jointdta import v1

_BARELY_BEGUN = 0.15


class Reporter:
    """Numbers iterations across runs.

    When the plan grows, `fraction` only slows down, unless the work turns out to have barely begun.
    """

    def __init__(self, chains: int, emit: Callable[[v1.Progress], None]) -> None:
        self._emit = emit
        self._iterations = [0] * chains
        self._offset = self._warmup = self._total = self._planned_at = 0
        self._fraction = self._base = self._span = self._min_ess = 0.0
        self._note = ""

    def restart(self) -> None:
        self._iterations = [0] * len(self._iterations)
        self._offset = 0

    def plan(self, warmup: int, draws: int, share: float, note: str = "", min_ess: float = 0.0) -> None:
        """Reaching `draws` a chain after `warmup` is thought to be `share` of the work that is left."""
        self._warmup, self._total, self._note, self._min_ess = warmup, warmup + draws, note, min_ess
        self._planned_at = self._offset
        if (done := self._offset / self._total) < _BARELY_BEGUN:
            self._fraction = min(self._fraction, done)
        self._base, self._span = self._fraction, share * (1 - self._fraction)

    def on_iteration(self, chain: int, iteration: int) -> None:
        self._iterations[chain - 1] = self._offset + iteration
        done = sum(self._iterations) / len(self._iterations) - self._planned_at
        self._fraction = self._base + self._span * done / (self._total - self._planned_at)
        self._send(chain)

    def end_run(self, iterations: int) -> None:
        self._offset += iterations
        self._iterations = [self._offset] * len(self._iterations)

    def finish(self, min_ess: float) -> None:
        self._fraction, self._min_ess, self._note, self._total = 1.0, min_ess, "", self._offset
        for chain in range(1, len(self._iterations) + 1):
            self._send(chain)

    def _send(self, chain: int) -> None:
        iteration = self._iterations[chain - 1]
        self._emit(
            v1.Progress(
                chain=chain,
                iteration=iteration,
                total=self._total,
                warmup=iteration <= self._warmup,
                fraction=min(self._fraction, 1.0),
                min_ess=self._min_ess,
                note=self._note,
            )
        )
