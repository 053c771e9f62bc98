"""From Stan's variables, run by run, to a posterior."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from jointdta.assembly.layout import Layout
from jointdta.draws import Floats
from jointdta.engines.interface import SAMPLER_STATISTICS
from jointdta.model.cells import inv_logit
from jointdta.model.formulation import Formulation
from jointdta.sampling.diagnostics import Mixing, mixing
from jointdta.sampling.posterior import Posterior, is_mirrored

_MIRROR = [2, 3, 0, 1, 5, 4]
"""The effects as they would be if diseased and disease-free swapped names."""
_STUDY_VALUES = 16_000_000  # studies' draws are thinned to stay within this many numbers

Arrays = dict[str, Floats]


class Gatherer:
    """A `sampling.adaptive.Store`."""

    def __init__(
        self,
        model: Formulation,
        layout: Layout,
        ruled: Callable[[Posterior], Floats],
        rng: np.random.Generator,
    ) -> None:
        """`ruled` gives what the convergence rule applies to. `rng` draws the effects not sampled."""
        self._model, self._layout, self._ruled, self._rng = model, layout, ruled, rng
        self._mixing: Mixing | None = None
        self._reported = {name: at for use in model.fragments for name, at in use.inputs.reported.items()}
        self._rounds: list[Arrays] = []
        self._study_rounds: list[Arrays] = []
        self._draws, self._stride = 0, 1

    def add(self, variables: Mapping[str, Floats]) -> None:
        shared, self._mixing = self._shared(variables), None
        kept = slice(-self._draws % self._stride, None, self._stride)
        by_study = self._by_study({name: x[:, kept] for name, x in variables.items()})
        if self._model.spec.keep_study_draws or self._model.spec.analyses.model_checks:
            self._draw_the_rest(by_study, {name: x[:, kept] for name, x in shared.items()})
        if self._model.relabels:
            mirrored = is_mirrored(shared["mu"])
            for name in ("mu", "tau", "beta"):
                shared[name][mirrored] = shared[name][mirrored][..., _MIRROR]
            shared["factor"][mirrored] = shared["factor"][mirrored][:, _MIRROR]
            shared["prevalence_mu"][mirrored] *= -1
            mirrored = mirrored[:, kept]
            by_study["effect"][mirrored] = by_study["effect"][mirrored][..., _MIRROR]
            by_study["prevalence"][mirrored] = 1 - by_study["prevalence"][mirrored]
        self._rounds.append(shared)
        self._study_rounds.append(by_study)
        self._draws += shared["mu"].shape[1]
        size = sum(piece["effect"].size for piece in self._study_rounds)
        if size > _STUDY_VALUES and not self._model.spec.keep_study_draws:
            self._stride *= 2
            self._study_rounds = [{name: x[:, ::2].copy() for name, x in _joined(self._study_rounds).items()}]

    def mixing(self) -> Mixing:
        self._mixing = self._mixing or mixing(self._ruled(self.posterior()))
        return self._mixing

    def posterior(self) -> Posterior:
        self._rounds = [shared := _joined(self._rounds)]
        self._study_rounds = [by_study := _joined(self._study_rounds)]
        return Posterior(
            mu=shared["mu"],
            tau=shared["tau"],
            correlation_factor=shared["factor"],
            beta=shared["beta"],
            prevalence_mu=shared["prevalence_mu"],
            prevalence_tau=shared["prevalence_tau"],
            design_parameters={name: shared[f"own {name}"] for name in self._reported},
            sampler={name: shared[name] for name in SAMPLER_STATISTICS},
            stride=self._stride,
            effect=by_study["effect"],
            prevalence=by_study["prevalence"],
        )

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
            "prevalence_mu": coefficient[..., size].copy() if layout.pooled else np.zeros(shape),
            "prevalence_tau": tau[..., size].copy() if layout.pooled else np.zeros(shape),
            **{name: variables[name].copy() for name in SAMPLER_STATISTICS},
            **{
                f"own {name}": variables[at.variable][:, :, at.index].copy()
                for name, at in self._reported.items()
            },
        }

    def _by_study(self, variables: Mapping[str, Floats]) -> Arrays:
        layout, effect = self._layout, variables["effect"].take(self._layout.effect_at - 1, axis=-1)
        prevalence = np.full(effect.shape[:3], 0.5)
        prevalence[..., layout.with_prevalence] = inv_logit(variables["logit_prevalence"])
        for use in self._model.fragments:
            for study in use.studies:
                if at := use.inputs.prevalence.get(self._model.studies[study].study.id):
                    prevalence[:, :, study] = variables[at.variable][:, :, at.index]
        return {"effect": effect, "prevalence": prevalence}

    def _draw_the_rest(self, by_study: Arrays, shared: Arrays) -> None:
        """Each study's other effects, given those that were sampled.

        The effects are `expected + factor @ u`, with u standard normal. The sampled ones fix u in some
        directions, and it is drawn afresh in the others.
        """
        layout, effect = self._layout, by_study["effect"]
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


def _joined(rounds: Sequence[Arrays]) -> Arrays:
    if len(rounds) == 1:
        return rounds[0]
    return {name: np.concatenate([piece[name] for piece in rounds], axis=1) for name in rounds[0]}
