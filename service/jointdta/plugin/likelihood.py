"""The likelihood of tables in numpy, for everything outside the sampler."""

from collections.abc import Sequence

import numpy as np

from jointdta.draws import Floats
from jointdta.plugin.study import ALL_CELLS, Table


def membership(table: Table) -> Floats:
    """1 where a cell (column) belongs to an outcome (row)."""
    return np.array([[cell in outcome for cell in ALL_CELLS] for outcome in table.outcomes], dtype=float)


def outcome_probabilities(table: Table, cells: Floats, prevalence: Floats) -> Floats:
    share = np.repeat(np.stack([prevalence, 1 - prevalence], axis=-1), 4, axis=-1)
    sums: Floats = (cells * share) @ membership(table).T
    total: Floats = sums.sum(axis=-1, keepdims=True)
    return sums / total


def multinomial_log_likelihood(tables: Sequence[Table], probabilities: Sequence[Floats]) -> Floats:
    terms = [
        np.log(np.maximum(probability, np.finfo(float).tiny)) @ np.array(list(table.outcomes.values()), float)
        for table, probability in zip(tables, probabilities, strict=True)
    ]
    return np.asarray(sum(terms))
