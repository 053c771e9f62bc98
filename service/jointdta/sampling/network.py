"""The draws of a network's parameters, and how they are gathered from stan/network.stan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jointdta.assembly.network_layout import NetworkLayout, own_sd
from jointdta.domain.effects import Effect, Status, rates_of
from jointdta.domain.quantities import Form, Quantity, accuracy_of, correlation_of, correlation_quantities
from jointdta.draws import Floats
from jointdta.sampling.gathering import Arrays, Gatherer
from jointdta.sampling.posterior import Posterior


@dataclass(frozen=True)
class NetworkPosterior(Posterior):
    """`tau` is by the layout's `sds`, and `effect` by its `effects`."""

    layout: NetworkLayout
    rho: Floats
    """The correlations of the etas, which are of logit sensitivity and logit false positive rate."""

    def sds(self) -> dict[Quantity, Floats]:
        return dict(zip(self.layout.sds, np.moveaxis(self.tau, -1, 0), strict=False))

    def correlations(self) -> dict[Quantity, Floats]:
        return dict(zip(correlation_quantities(self.structure), np.moveaxis(-self.rho, -1, 0), strict=True))

    def implied(self) -> dict[Quantity, Floats]:
        """A test's variance is the sum of the study's and its own, and is the same for every test."""
        if not self.layout.shares:
            return {}
        study, own = self.tau[..., :2], self.tau[..., 2:4]
        total = np.hypot(study, own)
        correlation = -self.rho[..., 0] * (study / total).prod(axis=-1)
        return {
            quantity: values
            for test in self.structure.tests
            for quantity, values in zip(
                [*accuracy_of(test, form=Form.SD), correlation_of(*rates_of(test))],
                [total[..., 0], total[..., 1], correlation],
                strict=True,
            )
        }

    def of_study(self, study: int) -> dict[Effect, Floats]:
        return {effect: self.effect[:, :, at] for effect, at in self.layout.by_study[study].items()}

    def factor(self, effects: Sequence[Effect], draws: slice = slice(None)) -> tuple[Floats, Floats]:
        """How these effects of one study vary: their loadings, and their own sds.

        The loadings are on the standard normals behind the etas, two for each correlation.
        """
        layout, tau, rho = self.layout, self.tau[:, draws], self.rho[:, draws]
        loadings = np.zeros((*rho.shape[:2], len(effects), rho.shape[2], 2))
        own = np.zeros(loadings.shape[:3])
        for at, effect in enumerate(effects):
            if not effect.is_odds_ratio:
                group, free = (
                    0 if layout.shares else effect.tests[0] - 1,
                    effect.status == Status.DISEASE_FREE,
                )
                first = rho[..., group] if free else np.ones(rho.shape[:2])
                sd = tau[..., layout.group_tau[group, int(free)], None]
                loadings[:, :, at, group] = sd * np.stack([first, np.sqrt(1 - first**2)], axis=-1)
            if own_sd(effect) in layout.sds:
                own[..., at] = tau[..., layout.sds.index(own_sd(effect))]
        return loadings.reshape(*own.shape, -1), own

    def new_studies(self, repeats: int, rng: np.random.Generator) -> Floats:
        shape = (*self.mu.shape[:2], repeats)
        noise = rng.standard_normal((*shape, 2 * self.rho.shape[2]))
        # One effect at a time, since under the separate model all their loadings would be a vast array.
        values = []
        for effect, mean in self.means.items():
            loadings, own = self.factor([effect])
            values.append(mean[..., None] + (noise @ loadings.mT)[..., 0] + own * rng.standard_normal(shape))
        return np.stack(values, axis=-1)


class NetworkGatherer(Gatherer[NetworkLayout]):
    def _shared(self, variables: Mapping[str, Floats]) -> Arrays:
        layout, coefficient, columns = self._layout, variables["coefficient"], self._model.structure.columns
        rates, shape = len(layout.rates), coefficient.shape[:2]
        regression = np.zeros((*shape, layout.n_of_rates // rates, len(columns)))
        regression[..., :rates] = coefficient[..., : layout.n_of_rates].reshape(*shape, -1, rates)
        odds_ratios = len(layout.odds_ratios)
        regression[:, :, 0, rates : rates + odds_ratios] = coefficient[..., layout.n_of_rates :][
            ..., :odds_ratios
        ]
        return {
            "mu": regression[:, :, 0],
            "beta": regression[:, :, 1:],
            "tau": variables["tau"][..., : len(layout.sds)].copy(),
            "rho": variables["rho"].copy(),
        }

    def _effects(self, effect: Floats, shared: Arrays) -> Floats:
        return effect[..., :-1].copy()

    def _mirrors(self) -> dict[str, Any]:
        layout, columns = self._layout, self._model.structure.columns
        at = [columns.index(effect.mirrored) for effect in columns]
        sds = np.arange(len(layout.sds))  # Those of the diseased, then as many of the disease-free.
        sds = sds ^ 1 if layout.shares else np.roll(sds, len(sds) // 2)
        effects = [layout.by_study[study][effect.mirrored] for study, effect in layout.effects]
        return {"mu": (..., at), "beta": (..., at), "tau": (..., sds), "effect": (..., effects)}

    def _posterior(self, shared: Arrays, **common: Any) -> Posterior:
        return NetworkPosterior(**common, layout=self._layout, rho=shared["rho"])
