"""The draws of a model's parameters, laid out by a pair's six effects whatever the model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from jointdta.draws import Floats


@dataclass(frozen=True)
class Posterior:
    """Arrays start with the axes chain and draw."""

    mu: Floats
    tau: Floats
    """An effect that the model lacks is 0 with sd 0."""
    correlation_factor: Floats
    """Times its own transpose, the between-study correlation matrix."""
    beta: Floats
    """By regression column and effect."""
    prevalence_mu: Floats
    prevalence_tau: Floats
    """The mean and sd of the logit prevalences. Both are 0 unless they are pooled."""
    design_parameters: Mapping[str, Floats]
    sampler: Mapping[str, Floats]
    stride: int
    """The two below have only every `stride`th draw."""
    effect: Floats
    """By study and effect. Without study draws or model checks, one that a study never touches may be 0."""
    prevalence: Floats
    """By study; 0.5 for one that has none."""

    def thinned(self, values: Floats) -> Floats:
        """The draws that go with `effect`, with all chains on one axis."""
        return values[:, :: self.stride].reshape(
            self.effect.shape[0] * self.effect.shape[1], *values.shape[2:]
        )


def is_mirrored(mu: Floats) -> np.ndarray:
    """Whether the tests are, taken together, worse than chance."""
    return np.asarray(mu[..., 0] + mu[..., 1] < mu[..., 2] + mu[..., 3])
