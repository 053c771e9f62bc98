"""The embedded engine: stanli, which carries Stan's compiler and sampler and needs no C++ toolchain."""

import contextlib
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import stanli

from jointdta import v1
from jointdta.engines.cache import ModelCache
from jointdta.engines.console import reading_progress, report_interval
from jointdta.engines.interface import SAMPLER_STATISTICS, Chains, Run, StanValues
from jointdta.engines.variables import Declarations
from jointdta.errors import FitFailed

# How stanli says that a program is valid Stan which it cannot run, as opposed to the data being wrong.
_BEYOND_STANLI = re.compile(r"stanli compile:|stanli \w+: unsupported")


class EmbeddedEngine:
    kind = v1.ENGINE_EMBEDDED
    version = f"stanli {stanli.__version__}"

    def __init__(self, cache: ModelCache, threads: int) -> None:
        self._cache = cache
        self._threads = threads

    def compile(self, program: str, on_start: Callable[[bool], None]) -> "EmbeddedModel":
        def build() -> bytes:
            with _failing_as("compile_failed", "Stan could not compile the model"):
                return str(stanli.stan_to_mir(program)).encode()

        mir = self._cache.get([self.version, stanli.build_id(), program], build, on_start)
        return EmbeddedModel(mir.decode(), Declarations.of(program), self._threads)


class EmbeddedModel:
    """A program in stanli's intermediate form. It is bound to data once for each `data` object."""

    def __init__(self, mir: str, declarations: Declarations, threads: int) -> None:
        self._mir = mir
        self._declarations = declarations
        self._threads = threads
        self._data: StanValues | None = None
        self._bound: Any = None

    def bind(self, data: StanValues) -> None:
        if data is self._data:
            return
        try:
            with warnings.catch_warnings():
                # Or it would go on, and leave the transformed parameters out of the draws.
                warnings.filterwarnings("error", "(?s).*generated quantities are unavailable")
                self._bound, self._data = stanli.Model(mir=self._mir, data=dict(data)), data
        except (RuntimeError, RuntimeWarning) as error:
            if not _BEYOND_STANLI.search(str(error)):
                raise FitFailed("sampler_failed", f"Stan could not sample: {error}") from None
            message = f"The embedded engine cannot compile the model, though CmdStan may: {error}"
            raise FitFailed("compile_failed", message) from None

    def sample(self, data: StanValues, run: Run, on_iteration: Callable[[int, int], None]) -> Chains:
        starts = [self._declarations.starting_point(values) for values in run.initial_values]
        with reading_progress(on_iteration), _failing_as("sampler_failed", "Stan could not sample"):
            self.bind(data)
            fit = self._bound.sample(
                chains=len(starts),
                parallel_chains=min(len(starts), self._threads),
                seed=run.seed,
                warmup=run.warmup,
                samples=run.draws,
                delta=run.adapt_delta,
                max_depth=run.max_treedepth,
                inits=np.array([self._bound.unconstrain(start) for start in starts]),
                step_size=float(run.step_size),
                inv_metric=run.inverse_metric,
                adapt_engaged=run.warmup > 0,
                refresh=report_interval(run, self._bound.n_unconstrained),
            )
        variables = self._declarations.fold(fit.names, fit.draws(), starts[0])
        for name in SAMPLER_STATISTICS:
            variables[name] = fit.sampler_stats[:, :, stanli.SAMPLER_COLUMNS.index(name)]
        return Chains(variables, fit.step_size, np.array(fit.inv_metric))


@contextlib.contextmanager
def _failing_as(code: str, summary: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError) as error:
        raise FitFailed(code, f"{summary}: {error}") from None
