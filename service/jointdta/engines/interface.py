"""What the rest of the core asks of a Stan engine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from jointdta import v1
from jointdta.draws import Floats

StanValues = Mapping[str, Any]
"""Stan variables by name: numbers, lists or numpy arrays. An array may have no elements."""

SAMPLER_STATISTICS = ("lp__", "divergent__", "treedepth__", "n_leapfrog__", "energy__")


@dataclass(frozen=True)
class Run:
    """One call of NUTS with a diagonal metric. With `warmup` 0 nothing adapts: it can extend a run."""

    seed: int
    warmup: int
    draws: int
    adapt_delta: float
    max_treedepth: int
    initial_values: Sequence[StanValues]
    """One for each chain, with every parameter. Other variables in it are ignored."""
    step_size: float = 1.0
    inverse_metric: Floats | None = None
    """The diagonal that all chains start from."""
    adapt_metric: bool = True
    """When False, a warm-up of under 150 iterations tunes the step size alone."""


@dataclass(frozen=True)
class Chains:
    """What a run leaves."""

    variables: Mapping[str, Floats]
    """Every variable that Stan writes, and SAMPLER_STATISTICS. The axes are chain, draw, then its own."""
    step_size: Floats
    """After warm-up, by chain."""
    inverse_metric: Floats
    """After warm-up, by chain and unconstrained parameter."""


class CompiledModel(Protocol):
    def bind(self, data: StanValues) -> None:
        """Do any compiling that needs the data, as `sample` otherwise would. Raises FitFailed."""

    def sample(self, data: StanValues, run: Run, on_iteration: Callable[[int, int], None]) -> Chains:
        """Sample, now and then calling `on_iteration(chain, iteration)`, both from 1, warm-up included.

        The draws do not depend on how many chains run at once. Raises FitFailed.
        """


class Engine(Protocol):
    @property
    def kind(self) -> "v1.Engine.ValueType": ...

    @property
    def version(self) -> str: ...

    def compile(self, program: str, on_start: Callable[[bool], None]) -> CompiledModel:
        """Compile a program or take it from the cache, first calling `on_start(cached)`. Raises FitFailed."""
