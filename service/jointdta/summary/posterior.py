"""The sampler's output, gathered round by round and laid out by the six effects whatever the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jointdta.assembly import Assembled
from jointdta.domain.effects import Effect
from jointdta.domain.quantities import summary_quantities
from jointdta.draws import Floats
from jointdta.engines.interface import SAMPLER_STATISTICS, Chains
from jointdta.model.cells import by_effect, columns_of, inv_logit
from jointdta.model.formulation import Formulation
from jointdta.sampling.diagnostics import Mixing, mixing
from jointdta.summary.quantities import values_of

_MIRROR = [2, 3, 0, 1, 5, 4]
"""The effects as they would be if diseased and disease-free swapped names."""
_STUDY_VALUES = 16_000_000  # studies' draws are thinned to stay within this many numbers

Arrays = dict[str, Floats]


@dataclass(frozen=True)
class Posterior:
    """Arrays start with the axes chain and draw. An effect that the model lacks is 0 with sd 0."""

    mu: Floats
    tau: Floats
    correlation_factor: Floats
    """Times its own transpose, the between-study correlation matrix."""
    beta: Floats
    """By regression column and effect."""
    design_parameters: Mapping[str, Floats]
    sampler: Mapping[str, Floats]
    mixing: Mixing
    """Of the summary estimates, then the between-study sds, then the rest that the rule applies to."""
    stride: int
    """The two below have only every `stride`th draw."""
    effect: Floats
    """By study and effect."""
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


def relabels(model: Formulation) -> bool:
    """Whether the posterior has two exact mirror images, of which the one better than chance is reported."""
    return not model.anchored and model.priors_ignore_status and not model.spec.prior_only


class Gatherer:
    """A `sampling.adaptive.Store`."""

    def __init__(self, model: Formulation, assembled: Assembled) -> None:
        self._model = model
        self._with_prevalence = [study - 1 for study in assembled.data["prevalence_study"]]
        self._reported = {name: at for use in model.fragments for name, at in use.inputs.reported.items()}
        self._rounds: list[Arrays] = []
        self._study_rounds: list[Arrays] = []
        self._draws, self._stride = 0, 1
        self._mixing: Mixing | None = None

    def add(self, chains: Chains) -> None:
        variables, self._mixing = chains.variables, None
        overall = self._overall(variables)
        first = -self._draws % self._stride
        by_study = self._by_study({name: x[:, first :: self._stride] for name, x in variables.items()})
        if relabels(self._model):
            mirrored = is_mirrored(overall["mu"])
            for name in ("mu", "tau", "beta"):
                overall[name][mirrored] = overall[name][mirrored][..., _MIRROR]
            overall["factor"][mirrored] = overall["factor"][mirrored][:, _MIRROR]
            mirrored = mirrored[:, first :: self._stride]
            by_study["effect"][mirrored] = by_study["effect"][mirrored][..., _MIRROR]
            by_study["prevalence"][mirrored] = 1 - by_study["prevalence"][mirrored]
        self._rounds.append(overall)
        self._study_rounds.append(by_study)
        self._draws += overall["mu"].shape[1]
        kept = sum(piece["effect"].size for piece in self._study_rounds)
        if kept > _STUDY_VALUES and not self._model.spec.keep_study_draws:
            self._stride *= 2
            self._study_rounds = [{name: x[:, ::2].copy() for name, x in _joined(self._study_rounds).items()}]

    def mixing(self) -> Mixing:
        if self._mixing is None:
            self._mixing = mixing(self._monitored())
        return self._mixing

    def _monitored(self) -> Floats:
        self._rounds = [overall := _joined(self._rounds)]
        structure = self._model.structure
        values = list(values_of(summary_quantities(structure), by_effect(overall["mu"])).values())
        values += [overall["tau"][..., column] for column in sorted(columns_of(structure.effects))]
        values += [overall[f"own {name}"] for name in self._reported]
        values += [
            x for c in columns_of(structure.rates) for x in np.moveaxis(overall["beta"][..., c], -1, 0)
        ]
        return np.stack(values)

    def posterior(self) -> Posterior:
        self._rounds = [overall := _joined(self._rounds)]
        self._study_rounds = [by_study := _joined(self._study_rounds)]
        return Posterior(
            mu=overall["mu"],
            tau=overall["tau"],
            correlation_factor=overall["factor"],
            beta=overall["beta"],
            design_parameters={name: overall[f"own {name}"] for name in self._reported},
            sampler={name: overall[name] for name in SAMPLER_STATISTICS},
            mixing=self.mixing(),
            stride=self._stride,
            effect=by_study["effect"],
            prevalence=by_study["prevalence"],
        )

    def _overall(self, variables: Mapping[str, Floats]) -> Arrays:
        structure = self._model.structure
        shape = variables["mu"].shape[:2]
        factor = np.zeros((*shape, 6, 6))
        for number, block in enumerate(map(columns_of, structure.blocks)):
            factor[:, :, np.array(block)[:, None], block] = variables["L_Omega"][:, :, number]
        arrays = {
            "mu": _as_pair(variables["mu"], structure.effects),
            "tau": _as_pair(variables["tau"], structure.effects),
            "beta": _as_pair(variables["beta"], structure.rates),
            "factor": factor,
        }
        arrays |= {name: variables[name].copy() for name in SAMPLER_STATISTICS}
        return arrays | {
            f"own {name}": variables[at.variable][:, :, at.index].copy()
            for name, at in self._reported.items()
        }

    def _by_study(self, variables: Mapping[str, Floats]) -> Arrays:
        effect = variables["effect"].copy()
        prevalence = np.full(effect.shape[:3], 0.5)
        prevalence[:, :, self._with_prevalence] = inv_logit(variables["logit_prevalence"])
        for use in self._model.fragments:
            for study in use.studies:
                if at := use.inputs.prevalence.get(self._model.studies[study].study.id):
                    prevalence[:, :, study] = variables[at.variable][:, :, at.index]
        return {"effect": effect, "prevalence": prevalence}


def _as_pair(values: Floats, effects: Sequence[Effect]) -> Floats:
    spread = np.zeros((*values.shape[:-1], 6))
    spread[..., columns_of(effects)] = values
    return spread


def _joined(rounds: Sequence[Arrays]) -> Arrays:
    if len(rounds) == 1:
        return rounds[0]
    return {name: np.concatenate([piece[name] for piece in rounds], axis=1) for name in rounds[0]}
