"""The named quantities of a result, draw by draw."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from jointdta.draws import Floats
from jointdta.model.cells import cell_probabilities, inv_logit
from jointdta.model.effects import DISEASE_FREE, DISEASED, EFFECTS, ODDS_RATIOS, SIGNS, Structure


@dataclass(frozen=True)
class Quantity:
    name: str
    values: Floats
    columns: tuple[int, ...]
    """The effects that it depends on. A combined rule has its odds ratio even where that is fixed at 1."""


def natural_scale(effect: Floats, column: int) -> Floats:
    """A sensitivity, specificity or odds ratio, from the model's scale."""
    return np.exp(np.minimum(effect, 700)) if column in ODDS_RATIOS else inv_logit(SIGNS[column] * effect)


def summary_estimates(effects: Floats, structure: Structure) -> list[Quantity]:
    """The quantities of `FitResult.estimates`, from the six effects on the last axis."""
    own = {column: natural_scale(effects[..., column], column) for column in sorted(structure.columns)}
    quantities = [Quantity(EFFECTS[column], values, (column,)) for column, values in own.items()]
    if len(structure.accuracy_columns) == 2:
        return quantities
    cells = cell_probabilities(effects)
    return [
        *quantities,
        Quantity("all_positive_sensitivity", cells[..., 0], DISEASED),
        Quantity("all_positive_specificity", 1 - cells[..., 4], DISEASE_FREE),
        Quantity("any_positive_sensitivity", 1 - cells[..., 3], DISEASED),
        Quantity("any_positive_specificity", cells[..., 7], DISEASE_FREE),
        Quantity("sensitivity_difference", own[0] - own[1], (0, 1)),
        Quantity("specificity_difference", own[2] - own[3], (2, 3)),
    ]


def on_logit_scale(prefix: str, effects: Floats, columns: Iterable[int]) -> list[Quantity]:
    """As logit sensitivity, logit specificity and log odds ratio."""
    return [Quantity(prefix + EFFECTS[c], SIGNS[c] * effects[..., c], (c,)) for c in sorted(columns)]


def between_study_sds(tau: Floats, structure: Structure) -> list[Quantity]:
    return [
        Quantity(f"sd_{EFFECTS[column]}", tau[..., column], (column,)) for column in sorted(structure.columns)
    ]


def between_study_correlations(factor: Floats, structure: Structure) -> Iterator[Quantity]:
    for block in structure.blocks:
        for a, b in combinations(block, 2):
            values = SIGNS[a] * SIGNS[b] * np.vecdot(factor[..., a, :], factor[..., b, :])
            yield Quantity(f"correlation_{EFFECTS[a]}_{EFFECTS[b]}", values, (a, b))
