"""Which of the studies' values the program samples, and where each value is in its vectors.

A study's values are numbered from 0: the model's effects, and then its logit prevalence. Places in the
program's vectors are numbered from 1.
"""

from collections import Counter
from itertools import accumulate, combinations
from typing import Any

import numpy as np

from jointdta.assembly.approximation import pools
from jointdta.draws import Floats
from jointdta.model.cells import columns_of
from jointdta.model.formulation import Formulation

_FEWEST_IN_GROUP = 12  # with fewer studies, a group costs more time than it saves


def _needed_effects(model: Formulation) -> list[tuple[int, ...]]:
    effects = model.structure.effects
    # A fragment sees every effect, whatever its tables say.
    needed = [
        tuple(at for at, effect in enumerate(effects) if effect in own or study in model.with_own_fragment)
        for study, own in enumerate(model.borne_on)
    ]
    counts, widest = Counter(needed), tuple(sorted(set().union(*needed)))
    needed = [widest if own and counts[own] < _FEWEST_IN_GROUP else own for own in needed]
    # The program has no code for an odd number.
    return [tuple(sorted([*own, min(set(range(6)) - set(own))])) if len(own) % 2 else own for own in needed]


class Layout:
    def __init__(self, model: Formulation) -> None:
        structure, n = model.structure, len(model.studies)
        self.columns = columns_of(structure.effects)
        self.size = size = len(self.columns)
        self.pooled = pools(model)
        needed = _needed_effects(model)
        self.groups: dict[tuple[int, ...], list[int]] = {}
        """The studies that have the same effects sampled."""
        for study, effects in enumerate(needed):
            if effects:
                self.groups.setdefault(effects, []).append(study)
        self.with_prevalence = model.with_sampled_prevalence
        self.sampled = [(s, e) for effects, studies in self.groups.items() for e in effects for s in studies]
        self.at = np.full((n, size), len(self.sampled) + 1)
        """By study and effect, its place in [sampled, 0]."""
        for at, each in enumerate(self.sampled, start=1):
            self.at[each] = at

        self.covariates = np.array(model.covariate_rows)
        means, self.regressed = size + self.pooled, len(structure.rates)
        self.coefficient_of = np.append(
            np.arange(means), np.tile(np.arange(self.regressed), self.covariates.shape[1])
        )
        """The value on which each acts: the means, and then beta, one regression column after another."""
        multipliers = np.hstack([np.ones((n, means)), np.repeat(self.covariates, self.regressed, axis=1)])
        self.predictors = multipliers[:, None] * (np.arange(size + 1)[:, None] == self.coefficient_of)
        """By study, value and coefficient."""

        blocks = [[structure.effects.index(effect) for effect in block] for block in structure.blocks]
        self.partials = [(row, column) for block in blocks for column, row in combinations(block, 2)]
        """The row and column of each partial correlation in the correlation matrix's Cholesky factor."""
        self.correlated = np.eye(size + 1, dtype=bool)
        for block in blocks:
            self.correlated[np.ix_(block, block)] = True

    def of_sampled(self, values: Floats) -> Floats:
        """From the axes study and value to one axis, as in `sampled`."""
        return np.asarray(values[tuple(np.array(self.sampled, int).reshape(-1, 2).T)])

    @property
    def effect_at(self) -> np.ndarray:
        """As `at`, by study and a pair's six effects."""
        at = np.full((len(self.at), 6), len(self.sampled) + 1)
        at[:, self.columns] = self.at
        return at

    def data(self) -> dict[str, Any]:
        size, groups = self.size, self.groups
        partial_at = len(self.partials) + 1 + np.eye(size, dtype=int)
        for at, partial in enumerate(self.partials, start=1):
            partial_at[partial] = at
        return {
            "N": len(self.at),
            "K": size,
            "pooled": int(self.pooled),
            "n_coefficients": len(self.coefficient_of),
            "n_partials": len(self.partials),
            "partial_at": partial_at.T.ravel(),
            "n_sampled": len(self.sampled),
            "predictors": self.of_sampled(self.predictors),
            "effect_at": self.effect_at.T.ravel(),
            "n_prevalences": len(self.with_prevalence),
            "n_groups": len(groups),
            "group_studies": [len(studies) for studies in groups.values()],
            "group_size": [len(effects) for effects in groups],
            "group_effects": [[e + 1 for e in effects] + [0] * (size - len(effects)) for effects in groups],
            "group_offset": list(
                accumulate((len(e) * len(studies) for e, studies in groups.items()), initial=0)
            ),
        }
