"""The draws of the model of one test or two, and how they are gathered from stan/skeleton.stan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jointdta.assembly.layout import Layout
from jointdta.domain.effects import Effect
from jointdta.domain.quantities import Quantity, correlation_quantities, sd_quantities
from jointdta.draws import Floats
from jointdta.model.cells import by_effect, columns_of
from jointdta.sampling.gathering import Arrays, Gatherer
from jointdta.sampling.posterior import Posterior

_MIRROR = [2, 3, 0, 1, 5, 4]


@dataclass(frozen=True)
class PairPosterior(Posterior):
    """`tau` is by a pair's six effects, and `effect` by study and those. One that the model lacks is 0.

    Without study draws or model checks, so may one be that a study never touches.
    """

    correlation_factor: Floats
    """Times its own transpose, the between-study correlation matrix."""

    def sds(self) -> dict[Quantity, Floats]:
        tau = by_effect(self.tau, self.structure)
        return {sd: tau[sd.effects[0]] for sd in sd_quantities(self.structure)}

    def correlations(self) -> dict[Quantity, Floats]:
        return {each: self._correlation(*each.effects) for each in correlation_quantities(self.structure)}

    def _correlation(self, first: Effect, second: Effect) -> Floats:
        rows = (self.correlation_factor[..., row, :] for row in columns_of([first, second]))
        return np.asarray(first.sign * second.sign * np.vecdot(*rows))

    def new_studies(self, repeats: int, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal((*self.mu.shape[:2], repeats, 6))
        return self.mu[:, :, None] + self.tau[:, :, None] * (noise @ self.correlation_factor.mT)

    def of_study(self, study: int) -> dict[Effect, Floats]:
        return by_effect(self.effect[:, :, study], self.structure)


class PairGatherer(Gatherer[Layout]):
    def _shared(self, variables: Mapping[str, Floats]) -> Arrays:
        layout, coefficient, tau = self._layout, variables["coefficient"], variables["tau"]
        columns, size, shape = layout.columns, layout.size, tau.shape[:2]
        factor = np.zeros((*shape, 6, 6))
        factor[:, :, np.array(columns)[:, None], columns] = variables["L_Omega"]
        beta = coefficient[..., size + layout.pooled :].reshape(*shape, -1, layout.regressed)
        return {
            "mu": _as_pair(coefficient[..., :size], columns),
            "tau": _as_pair(tau[..., :size], columns),
            "beta": _as_pair(beta, columns[: layout.regressed]),
            "factor": factor,
        }

    def _effects(self, effect: Floats, shared: Arrays) -> Floats:
        effect = np.asarray(effect.take(self._layout.effect_at - 1, axis=-1))
        if self._model.spec.keep_study_draws or self._model.spec.analyses.model_checks:
            self._draw_the_rest(effect, shared)
        return effect

    def _mirrors(self) -> dict[str, Any]:
        return dict.fromkeys(("mu", "tau", "beta", "effect"), (..., _MIRROR)) | {"factor": np.s_[:, _MIRROR]}

    def _posterior(self, shared: Arrays, **common: Any) -> Posterior:
        return PairPosterior(**common, correlation_factor=shared["factor"])

    def _draw_the_rest(self, effect: Floats, shared: Arrays) -> None:
        """Each study's other effects, given those that were sampled.

        The effects are `expected + factor @ u`, with u standard normal. The sampled ones fix u in some
        directions, and it is drawn afresh in the others.
        """
        layout = self._layout
        factor = shared["tau"][..., None] * shared["factor"]
        untouched = sorted(set(range(len(layout.at))).difference(*layout.groups.values()))
        for effects, studies in (*layout.groups.items(), ((), untouched)):
            if studies and len(effects) < layout.size:
                known = [layout.columns[each] for each in effects]
                expected = shared["mu"][:, :, None] + layout.covariates[studies] @ shared["beta"]
                drawn = expected + self._rng.standard_normal(expected.shape) @ factor.mT
                gap = (effect[:, :, studies] - drawn)[..., known]
                effect[:, :, studies] = drawn + gap @ (factor @ np.linalg.pinv(factor[:, :, known])).mT


def _as_pair(values: Floats, columns: Sequence[int]) -> Floats:
    spread = np.zeros((*values.shape[:-1], 6))
    spread[..., columns] = values
    return spread
