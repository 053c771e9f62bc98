"""Warm up, then sample in rounds until the rule is met, starting again with smaller steps if need be."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from jointdta import v1
from jointdta.assembly import Assembled
from jointdta.draws import Floats
from jointdta.engines.interface import Chains, CompiledModel, Run, StanValues
from jointdta.sampling.diagnostics import mixing
from jointdta.sampling.progress import Reporter
from jointdta.sampling.settings import MAX_DIVERGENT_SHARE, MAX_RHAT, MIN_ESS, Settings

_FIRST_LOOK = 1.2 * MIN_ESS
_VALUES_PER_RUN = 6_000_000  # bounds the memory that an engine's output takes


class Store(Protocol):
    def add(self, chains: Chains) -> None: ...

    def monitored(self) -> Floats:
        """The quantities that the rule applies to, with the axes quantity, chain and draw."""


S = TypeVar("S", bound=Store)


@dataclass
class _Sampler(Generic[S]):
    compiled: CompiledModel
    assembled: Assembled
    settings: Settings
    rng: np.random.Generator
    reporter: Reporter
    positions: Sequence[StanValues]

    def attempt(self, retry: int, store: S) -> v1.Diagnostics | None:
        """None if it is given up for one with smaller steps."""
        settings = self.settings
        found = v1.Diagnostics(
            chains=settings.chains,
            warmup=settings.warmup_of(retry),
            adapt_delta=settings.adapt_deltas[retry],
            retries=retry,
        )
        goal = settings.draws or min(max(math.ceil(_FIRST_LOOK / settings.chains), 250), settings.max_draws)
        self.reporter.restart(found.warmup)
        self.reporter.plan(
            goal, 0.95 if settings.draws else 0.6, "retrying with smaller steps" if retry else ""
        )

        run = Run(0, found.warmup, 1, found.adapt_delta, settings.max_treedepth, ())
        warm = self._run(run, store, found)
        # Together the chains know the scales better than any one of them.
        run = replace(
            run,
            warmup=0,
            step_size=float(np.exp(np.log(warm.step_size).mean())),
            inverse_metric=warm.inverse_metric.mean(axis=0),
        )
        longest_run = max(1, _VALUES_PER_RUN // sum(values.size for values in warm.variables.values()))
        while True:
            while found.draws < goal:
                self._run(replace(run, draws=min(goal - found.draws, longest_run)), store, found)
            mixed = mixing(store.monitored())
            found.max_rhat, found.min_ess = mixed.rhat.max(), mixed.ess_bulk.min()
            found.converged = not unmet(found)
            if not _few_diverged(found) and retry + 1 < len(settings.adapt_deltas):
                return None
            if _has_mixed(found) or found.draws >= settings.max_draws:
                return found
            goal = min(_draws_needed(found), settings.max_draws)
            self.reporter.plan(goal, 0.8, "sampling on to converge", found.min_ess)

    def _run(self, run: Run, store: S, found: v1.Diagnostics) -> Chains:
        run = replace(run, seed=int(self.rng.integers(1, 2**31 - 1)), initial_values=self.positions)
        chains = self.compiled.sample(self.assembled.data, run, self.reporter.on_iteration)
        self.reporter.end_run(run.warmup + run.draws)
        self.positions = [
            {name: chains.variables[name][chain, -1].copy() for name in self.assembled.centre}
            for chain in range(self.settings.chains)
        ]
        store.add(chains)
        found.draws += run.draws
        found.divergences += int(chains.variables["divergent__"].sum())
        found.treedepth_hits += int((chains.variables["treedepth__"] >= run.max_treedepth).sum())
        return chains


def _has_mixed(found: v1.Diagnostics) -> bool:
    return found.max_rhat <= MAX_RHAT and found.min_ess >= MIN_ESS


def _few_diverged(found: v1.Diagnostics) -> bool:
    return found.divergences <= MAX_DIVERGENT_SHARE * found.chains * found.draws


def _draws_needed(found: v1.Diagnostics) -> int:
    growth = max(1.08 * MIN_ESS / max(found.min_ess, 1), 1.5 if found.max_rhat > MAX_RHAT else 1.1)
    return math.ceil(found.draws * min(growth, 3))


def unmet(found: v1.Diagnostics) -> list[str]:
    """The parts of the convergence rule that are not met, in words."""
    transitions = found.chains * found.draws
    failures = {
        "one chain cannot show convergence": found.chains < 2,
        f"the greatest R-hat is {found.max_rhat:.4f}, above {MAX_RHAT}": not found.max_rhat <= MAX_RHAT,
        f"the least bulk ESS is {int(found.min_ess):,}, below {MIN_ESS:,}": not found.min_ess >= MIN_ESS,
        f"{found.divergences:,} of {transitions:,} transitions diverged, above {MAX_DIVERGENT_SHARE:.1%}": (
            not _few_diverged(found)
        ),
    }
    return [words for words, failed in failures.items() if failed]


def sample(
    compiled: CompiledModel,
    assembled: Assembled,
    settings: Settings,
    rng: np.random.Generator,
    new_store: Callable[[], S],
    emit: Callable[[v1.Progress], None],
) -> tuple[S, v1.Diagnostics]:
    """Only the last attempt's draws are kept."""
    starts = [assembled.starting_point(rng) for _ in range(settings.chains)]
    reporter = Reporter(settings.chains, emit)
    sampler = _Sampler[S](compiled, assembled, settings, rng, reporter, starts)
    retry = 0
    while (found := sampler.attempt(retry, store := new_store())) is None:
        retry += 1
    reporter.finish(found.min_ess)
    return store, found
