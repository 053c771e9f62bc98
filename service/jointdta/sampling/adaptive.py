"""Warm up, then sample in rounds until the rule is met, starting again with smaller steps if need be."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from jointdta import v1
from jointdta.assembly import Assembled
from jointdta.domain.convergence import MAX_DIVERGENT_SHARE, MAX_RHAT, MIN_ESS, RULE
from jointdta.engines.interface import Chains, CompiledModel, Run, StanValues
from jointdta.sampling.diagnostics import Mixing
from jointdta.sampling.progress import Reporter
from jointdta.sampling.settings import Settings

_METRIC_WARMUP = 150  # the fewest iterations in which Stan adapts the metric
_STEP_WARMUP = 75
_FIRST_LOOK = 1.1 * MIN_ESS
_VALUES_PER_RUN = 6_000_000  # bounds the memory that an engine's output takes


class Store(Protocol):
    def add(self, chains: Chains) -> None: ...

    def mixing(self) -> Mixing:
        """Of the quantities that the rule applies to, over all the draws so far."""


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
            rule=RULE,
        )
        goal = settings.draws or min(max(math.ceil(_FIRST_LOOK / settings.chains), 250), settings.max_draws)
        self.reporter.restart(found.warmup)
        self.reporter.plan(
            goal, 0.95 if settings.draws else 0.6, "retrying with smaller steps" if retry else ""
        )

        run, first = self._warm_up(found)
        _keep(first, run, store, found)
        longest_run = max(1, _VALUES_PER_RUN // sum(values.size for values in first.variables.values()))
        while True:
            while found.draws < goal:
                _keep(self._run(replace(run, draws=min(goal - found.draws, longest_run))), run, store, found)
            mixed = store.mixing()
            found.max_rhat, found.min_ess = mixed.rhat.max(), mixed.ess_bulk.min()
            found.converged = not unmet(found)
            goal = found.draws if _has_mixed(found) else min(_draws_needed(found), settings.max_draws)
            if found.divergences > _divergences_allowed(found, goal) and retry + 1 < len(
                settings.adapt_deltas
            ):
                return None
            if goal == found.draws:
                return found
            self.reporter.plan(goal, 0.8, "sampling on to converge", found.min_ess)

    def _warm_up(self, found: v1.Diagnostics) -> tuple[Run, Chains]:
        """The run with which to carry on, and the first draw.

        Together the chains know the scales better than any one of them, so they pool what they learn.
        """
        run = Run(0, found.warmup, 1, found.adapt_delta, self.settings.max_treedepth, ())
        run = replace(run, inverse_metric=self.assembled.inverse_metric)
        if found.warmup >= _METRIC_WARMUP + _STEP_WARMUP:
            chains = self._run(replace(run, warmup=found.warmup - _STEP_WARMUP))
            # A study's effect that spreads wider than its unit lies along a narrow ridge. Scaling it up to
            # its spread would force small steps on every parameter.
            run = _pooled(run, chains, capped=self.assembled.standardised)
            run = replace(run, warmup=_STEP_WARMUP - 1, adapt_metric=False)
        chains = self._run(run)
        return replace(_pooled(run, chains), warmup=0), chains

    def _run(self, run: Run) -> Chains:
        run = replace(run, seed=int(self.rng.integers(1, 2**31 - 1)), initial_values=self.positions)
        chains = self.compiled.sample(self.assembled.data, run, self.reporter.on_iteration)
        self.reporter.end_run(run.warmup + run.draws)
        self.positions = [
            {name: chains.variables[name][chain, -1].copy() for name in self.assembled.centre}
            for chain in range(self.settings.chains)
        ]
        return chains


def _pooled(run: Run, chains: Chains, capped: slice = slice(0)) -> Run:
    inverse_metric = chains.inverse_metric.mean(axis=0)
    inverse_metric[capped] = np.minimum(inverse_metric[capped], 1)
    # The median, so that one chain that is stuck does not stop the others.
    return replace(run, step_size=float(np.median(chains.step_size)), inverse_metric=inverse_metric)


def _keep(chains: Chains, run: Run, store: Store, found: v1.Diagnostics) -> None:
    store.add(chains)
    found.draws += chains.variables["lp__"].shape[1]
    found.divergences += int(chains.variables["divergent__"].sum())
    found.treedepth_hits += int((chains.variables["treedepth__"] >= run.max_treedepth).sum())


def _has_mixed(found: v1.Diagnostics) -> bool:
    return found.max_rhat <= MAX_RHAT and found.min_ess >= MIN_ESS


def _divergences_allowed(found: v1.Diagnostics, draws: int) -> float:
    return MAX_DIVERGENT_SHARE * found.chains * draws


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
            found.divergences > _divergences_allowed(found, found.draws)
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
