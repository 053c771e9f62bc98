"""From Stan's variables, run by run, to a posterior."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from jointdta import v1
from jointdta.draws import Floats
from jointdta.engines.interface import SAMPLER_STATISTICS
from jointdta.model.cells import inv_logit
from jointdta.model.formulation import Formulation
from jointdta.sampling.diagnostics import Mixing, mixing
from jointdta.sampling.posterior import Posterior, is_mirrored

_STUDY_VALUES = 16_000_000  # studies' draws are thinned to stay within this many numbers

Arrays = dict[str, Floats]
_Layout = TypeVar("_Layout")
_Drawn = TypeVar("_Drawn")


class Rounds(ABC, Generic[_Drawn]):
    """A `sampling.adaptive.Store`. Of the studies' own arrays it keeps only every `_stride`th draw."""

    def __init__(self, spec: v1.FitSpec, ruled: Callable[[_Drawn], Floats], study_values: int) -> None:
        """`ruled` gives what the convergence rule applies to. `study_values` bounds the studies' effects."""
        self._ruled, self._most = ruled, math.inf if spec.keep_study_draws else study_values
        self._mixing: Mixing | None = None
        self._rounds: list[Arrays] = []
        self._study_rounds: list[Arrays] = []
        self._draws, self._stride = 0, 1

    def add(self, variables: Mapping[str, Floats]) -> None:
        shared, by_study = self._take(variables, slice(-self._draws % self._stride, None, self._stride))
        self._rounds.append(shared)
        self._study_rounds.append(by_study)
        self._mixing, self._draws = None, self._draws + shared["mu"].shape[1]
        if sum(piece["effect"].size for piece in self._study_rounds) > self._most:
            self._stride *= 2
            self._study_rounds = [{name: x[:, ::2].copy() for name, x in _joined(self._study_rounds).items()}]

    def mixing(self) -> Mixing:
        self._mixing = self._mixing or mixing(self._ruled(self.posterior()))
        return self._mixing

    def posterior(self) -> _Drawn:
        self._rounds, self._study_rounds = [_joined(self._rounds)], [_joined(self._study_rounds)]
        return self._drawn(self._rounds[0], self._study_rounds[0])

    @abstractmethod
    def _take(self, variables: Mapping[str, Floats], kept: slice) -> tuple[Arrays, Arrays]:
        """Copies of what the studies share, `mu` among it, and of the `kept` draws of their own `effect`."""

    @abstractmethod
    def _drawn(self, shared: Arrays, by_study: Arrays) -> _Drawn: ...


class Gatherer(Rounds[Posterior], Generic[_Layout]):
    """Of a pair or a network."""

    def __init__(
        self,
        model: Formulation,
        layout: _Layout,
        ruled: Callable[[Posterior], Floats],
        rng: np.random.Generator,
    ) -> None:
        """`rng` draws the effects that are not sampled."""
        super().__init__(model.spec, ruled, _STUDY_VALUES)
        self._model, self._layout, self._rng = model, layout, rng
        self._reported = {name: at for use in model.fragments for name, at in use.inputs.reported.items()}

    def _take(self, variables: Mapping[str, Floats], kept: slice) -> tuple[Arrays, Arrays]:
        shared = self._shared(variables)
        shared |= {
            name: variables[name].copy() for name in (*SAMPLER_STATISTICS, "prevalence_mu", "prevalence_tau")
        }
        shared |= {
            f"own {name}": variables[at.variable][:, :, at.index].copy()
            for name, at in self._reported.items()
        }
        by_study = self._by_study(
            *({name: x[:, kept] for name, x in own.items()} for own in (variables, shared))
        )
        if self._model.relabels:
            mirrored = is_mirrored(shared["mu"], self._model)
            for name, index in self._mirrors().items():
                values, draws = (
                    (shared[name], mirrored) if name in shared else (by_study[name], mirrored[:, kept])
                )
                values[draws] = values[draws][index]
            shared["prevalence_mu"][mirrored] *= -1
            by_study["prevalence"][mirrored[:, kept]] = 1 - by_study["prevalence"][mirrored[:, kept]]
        return shared, by_study

    def _drawn(self, shared: Arrays, by_study: Arrays) -> Posterior:
        return self._posterior(
            shared,
            structure=self._model.structure,
            mu=shared["mu"],
            tau=shared["tau"],
            beta=shared["beta"],
            prevalence_mu=shared["prevalence_mu"],
            prevalence_tau=shared["prevalence_tau"],
            design_parameters={name: shared[f"own {name}"] for name in self._reported},
            sampler={name: shared[name] for name in SAMPLER_STATISTICS},
            stride=self._stride,
            effect=by_study["effect"],
            prevalence=by_study["prevalence"],
        )

    def _by_study(self, variables: Mapping[str, Floats], shared: Arrays) -> Arrays:
        model, effect = self._model, self._effects(variables["effect"], shared)
        prevalence = np.full((*effect.shape[:2], len(model.studies)), 0.5)
        prevalence[..., model.with_sampled_prevalence] = inv_logit(variables["logit_prevalence"])
        for use in model.fragments:
            for study in use.studies:
                if at := use.inputs.prevalence.get(model.studies[study].study.id):
                    prevalence[:, :, study] = variables[at.variable][:, :, at.index]
        return {"effect": effect, "prevalence": prevalence}

    @abstractmethod
    def _shared(self, variables: Mapping[str, Floats]) -> Arrays:
        """`mu`, `tau` and `beta`, and whatever else describes the distribution between studies."""

    @abstractmethod
    def _effects(self, effect: Floats, shared: Arrays) -> Floats:
        """The posterior's `effect`, from the program's."""

    @abstractmethod
    def _mirrors(self) -> dict[str, Any]:
        """For each array, the index that swaps the diseased and the disease-free in some of its draws."""

    @abstractmethod
    def _posterior(self, shared: Arrays, **common: Any) -> Posterior: ...


def _joined(rounds: Sequence[Arrays]) -> Arrays:
    if len(rounds) == 1:
        return rounds[0]
    return {name: np.concatenate([piece[name] for piece in rounds], axis=1) for name in rounds[0]}
