"""The draws of a model's parameters, whatever its distribution between studies."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jointdta.domain.effects import Effect, Structure
from jointdta.domain.quantities import Quantity
from jointdta.draws import Floats
from jointdta.model.cells import by_effect
from jointdta.model.formulation import Formulation
from jointdta.routing import View


@dataclass(frozen=True)
class Posterior(ABC):
    """Arrays start with the axes chain and draw."""

    structure: Structure
    mu: Floats
    """By the structure's `columns`."""
    tau: Floats
    beta: Floats
    """By regression column, and then as `mu`."""
    prevalence_mu: Floats
    prevalence_tau: Floats
    """The mean and sd of the logit prevalences. Both are 0 unless they are pooled."""
    design_parameters: Mapping[str, Floats]
    sampler: Mapping[str, Floats]
    stride: int
    """The two below have only every `stride`th draw."""
    effect: Floats
    prevalence: Floats
    """By study; 0.5 for one that has none."""

    @cached_property
    def means(self) -> dict[Effect, Floats]:
        return by_effect(self.mu, self.structure)

    @abstractmethod
    def sds(self) -> dict[Quantity, Floats]:
        """Those of `sd_quantities`."""

    @abstractmethod
    def correlations(self) -> dict[Quantity, Floats]:
        """Those of `correlation_quantities`."""

    def implied(self) -> dict[Quantity, Floats]:
        """Each test's own sds and correlation, where those are not parameters of the model."""
        return {}

    @abstractmethod
    def new_studies(self, repeats: int, rng: np.random.Generator) -> Floats:
        """The effects of so many for each draw, laid out as `mu` is."""

    @abstractmethod
    def of_study(self, study: int) -> dict[Effect, Floats]:
        """At least the effects on which it bears."""

    def of_view(self, study: int, view: View) -> Floats:
        """A pair's six effects, on the last axis. Those that the study lacks are 0."""
        own, none = self.of_study(study), np.zeros(self.effect.shape[:2])
        return np.stack([own.get(effect, none) for effect in view.effects], axis=-1)

    def thinned(self, values: Floats) -> Floats:
        """The draws that go with `effect`, with all chains on one axis."""
        return values[:, :: self.stride].reshape(
            self.effect.shape[0] * self.effect.shape[1], *values.shape[2:]
        )


def is_mirrored(mu: Floats, model: Formulation) -> np.ndarray:
    """Whether the tests are, taken together, worse than chance. One with no data has no say."""
    signs = [e.sign * (e in model.informed and not e.is_odds_ratio) for e in model.structure.columns]
    return np.asarray(mu @ signs < 0)
