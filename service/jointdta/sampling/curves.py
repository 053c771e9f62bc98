"""The posterior of curves across thresholds, gathered run by run from Stan's variables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from jointdta.domain.effects import Effect, rates_of
from jointdta.draws import Floats
from jointdta.engines.interface import SAMPLER_STATISTICS
from jointdta.model.curves import Curve, CurveModel
from jointdta.sampling.gathering import Arrays, Rounds

_SHARED = ("mu", "tau", "L_Omega", "lambda")
_STUDY_VALUES = 4_000_000  # studies' draws are thinned to stay within this many numbers


@dataclass(frozen=True)
class Effects:
    """Draws of one test's curves, for the summary or for studies."""

    curve: Curve
    values: Floats
    """The two locations and then the two log scales, on the last axis."""
    power: Floats | None
    """Box-Cox's lambda."""

    def logits(self, x: float | Floats) -> dict[Effect, Floats]:
        """Of the two positive rates, at a value of `Curve.x`."""
        if self.power is not None:
            power = self.curve.sign * self.power
            x = np.expm1(np.minimum(power * x, 300)) / power
        slopes = np.exp(np.minimum(-self.values[..., 2:], 300))
        rates = rates_of(self.curve.test)
        return {rate: (self.values[..., at] - x) * slopes[..., at] for at, rate in enumerate(rates)}

    def at(self, threshold: float) -> dict[Effect, Floats]:
        return self.logits(self.curve.x(threshold))


@dataclass(frozen=True)
class CurveDraws:
    """One test's. Arrays start with the axes chain and draw."""

    means: Effects
    tau: Floats
    correlation_factor: Floats
    studies: Mapping[int, Effects]
    """By position. They may have fewer draws."""


@dataclass(frozen=True)
class CurvePosterior:
    tests: list[CurveDraws]
    sampler: Mapping[str, Floats]


class CurveGatherer(Rounds[CurvePosterior]):
    def __init__(self, model: CurveModel, ruled: Callable[[CurvePosterior], Floats]) -> None:
        super().__init__(model.spec, ruled, _STUDY_VALUES)
        self._model = model

    def _take(self, variables: Mapping[str, Floats], kept: slice) -> tuple[Arrays, Arrays]:
        shared = {name: variables[name].copy() for name in (*_SHARED, *SAMPLER_STATISTICS)}
        return shared, {"effect": variables["effect"][:, kept].copy()}

    def _drawn(self, shared: Arrays, by_study: Arrays) -> CurvePosterior:
        series, tests = iter(np.moveaxis(by_study["effect"], 2, 0)), []
        for at, curve in enumerate(self._model.curves):
            mu, tau, factor, power = (shared[name][:, :, at] for name in _SHARED)
            powers = (power, power[:, :: self._stride]) if self._model.is_box_cox else (None, None)
            studies = {study: Effects(curve, next(series), powers[1]) for study in curve.series}
            tests.append(CurveDraws(Effects(curve, mu, powers[0]), tau, factor, studies))
        return CurvePosterior(tests, {name: shared[name] for name in SAMPLER_STATISTICS})
