"""The embedded engine: stanli, which carries Stan's compiler and sampler and needs no C++ toolchain."""

import contextlib
import io
import re
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import stanli

from jointdta import v1
from jointdta.engines.interface import SAMPLER_STATISTICS, Chains, Run, StanValues
from jointdta.engines.variables import Declarations
from jointdta.errors import FitFailed

_PROGRESS = re.compile(r"Chain \[(\d+)\] Iteration: +(\d+) ")

# stanli reports progress on sys.stdout, of which a process has one.
_STDOUT = threading.Lock()


class EmbeddedEngine:
    kind = v1.ENGINE_EMBEDDED
    version = f"stanli {stanli.__version__}"

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._compiled: dict[str, str] = {}

    def compile(self, program: str, on_start: Callable[[bool], None]) -> "EmbeddedModel":
        on_start(program in self._compiled)
        if program not in self._compiled:
            try:
                self._compiled[program] = stanli.stan_to_mir(program)
            except RuntimeError as error:
                raise FitFailed("compile_failed", f"Stan could not compile the model: {error}") from None
        return EmbeddedModel(self._compiled[program], Declarations.of(program), self._threads)


class EmbeddedModel:
    def __init__(self, mir: str, declarations: Declarations, threads: int) -> None:
        self._mir = mir
        self._declarations = declarations
        self._threads = threads
        self._data: StanValues | None = None
        self._model: Any = None

    def sample(self, data: StanValues, run: Run, on_iteration: Callable[[int, int], None]) -> Chains:
        starts = [self._declarations.starting_point(values) for values in run.initial_values]
        progress = _ProgressReader(on_iteration)
        try:
            if data is not self._data:
                self._model, self._data = stanli.Model(mir=self._mir, data=dict(data)), data
            inits = np.array([self._model.unconstrain(start) for start in starts])
            with _STDOUT, contextlib.redirect_stdout(progress):
                fit = self._model.sample(
                    chains=len(starts),
                    parallel_chains=min(len(starts), self._threads),
                    seed=run.seed,
                    warmup=run.warmup,
                    samples=run.draws,
                    delta=run.adapt_delta,
                    max_depth=run.max_treedepth,
                    inits=inits,
                    step_size=float(run.step_size),
                    inv_metric=run.inverse_metric,
                    adapt_engaged=run.warmup > 0,
                    refresh=progress_interval(run, inits.shape[1]),
                )
        except (RuntimeError, ValueError) as error:
            if error is progress.error:
                raise
            raise FitFailed("sampler_failed", f"Stan could not sample: {error}") from None
        variables = self._declarations.fold(fit.names, fit.draws(), starts[0])
        for name in SAMPLER_STATISTICS:
            variables[name] = fit.sampler_stats[:, :, stanli.SAMPLER_COLUMNS.index(name)]
        return Chains(variables, fit.step_size, np.array(fit.inv_metric))


def progress_interval(run: Run, parameters: int) -> int:
    """Iterations between reports: fewer where each is slow."""
    return max(1, min(100, (run.warmup + run.draws) // 10, 20_000 // max(1, parameters)))


class _ProgressReader(io.StringIO):
    def __init__(self, on_iteration: Callable[[int, int], None]) -> None:
        super().__init__()
        self._on_iteration = on_iteration
        self.error: Exception | None = None

    def write(self, text: str) -> int:
        if found := _PROGRESS.match(text):
            try:
                self._on_iteration(int(found[1]), int(found[2]))
            except Exception as error:
                self.error = error
                raise
        return len(text)
