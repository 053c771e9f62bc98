"""The figures by which one chooses between a test alone and the two combined rules."""

from collections.abc import Iterator, Sequence

import numpy as np

from jointdta import v1
from jointdta.draws import Floats
from jointdta.model.cells import cell_probabilities
from jointdta.model.effects import DISEASE_FREE, DISEASED
from jointdta.model.support import Support
from jointdta.summary.estimates import intervals
from jointdta.summary.quantities import Quantity

# Which of ++, +-, -+ and -- each strategy calls positive, and its effects in each status.
_STRATEGIES = {
    "test_1": ([1, 1, 0, 0], (0,), (2,)),
    "test_2": ([1, 0, 1, 0], (1,), (3,)),
    "all_positive": ([1, 0, 0, 0], DISEASED, DISEASE_FREE),
    "any_positive": ([1, 1, 1, 0], DISEASED, DISEASE_FREE),
}
_LEAST = 1e-70  # keeps ratios finite under very wide priors


class _Strategy:
    def __init__(self, name: str, cells: Floats) -> None:
        positive, self.in_diseased, self.in_disease_free = _STRATEGIES[name]
        calls = np.array([positive, 1 - np.array(positive)], dtype=float)
        self.tpr, self.fnr = np.maximum(calls @ cells[:, :4].T, _LEAST)
        self.fpr, self.tnr = np.maximum(calls @ cells[:, 4:].T, _LEAST)
        self.columns = self.in_diseased + self.in_disease_free

    def ratios(self) -> Iterator[Quantity]:
        positive, negative = self.tpr / self.fpr, self.fnr / self.tnr
        yield Quantity("positive_likelihood_ratio", positive, self.columns)
        yield Quantity("negative_likelihood_ratio", negative, self.columns)
        yield Quantity("diagnostic_odds_ratio", positive / negative, self.columns)

    def outcomes(self, prevalence: float) -> Iterator[Quantity]:
        tp, fn = prevalence * self.tpr, prevalence * self.fnr
        fp, tn = (1 - prevalence) * self.fpr, (1 - prevalence) * self.tnr
        yield Quantity("positive_predictive_value", tp / (tp + fp), self.columns)
        yield Quantity("negative_predictive_value", tn / (tn + fn), self.columns)
        yield Quantity("true_positives_per_1000", 1000 * tp, self.in_diseased)
        yield Quantity("false_positives_per_1000", 1000 * fp, self.in_disease_free)
        yield Quantity("false_negatives_per_1000", 1000 * fn, self.in_diseased)
        yield Quantity("true_negatives_per_1000", 1000 * tn, self.in_disease_free)


def _second_test_shares(rule: str, tests: Sequence[_Strategy], prevalence: float) -> Iterator[Quantity]:
    """Under all-positive those positive on the first test need the second; under any-positive, the rest."""
    for number, first in enumerate(tests, start=1):
        positive = prevalence * first.tpr + (1 - prevalence) * first.fpr
        share = positive if rule == "all_positive" else 1 - positive
        yield Quantity(f"second_test_share_test_{number}_first", share, first.columns)


def decision_figures(
    mu: Floats, test_count: int, prevalences: Sequence[float], support: Support
) -> list[v1.DecisionFigure]:
    cells = cell_probabilities(mu.reshape(-1, 6))
    strategies = {name: _Strategy(name, cells) for name in (_STRATEGIES if test_count == 2 else ["test_1"])}
    tests = list(strategies.values())[:2]

    def figures(
        strategy: str, quantities: list[Quantity], at: float | None = None
    ) -> list[v1.DecisionFigure]:
        values = intervals(quantities, support)
        return [v1.DecisionFigure(strategy=strategy, prevalence=at, value=value) for value in values]

    found = [
        figure for name, strategy in strategies.items() for figure in figures(name, [*strategy.ratios()])
    ]
    if test_count == 2:
        relative = [
            Quantity("relative_sensitivity", tests[0].tpr / tests[1].tpr, (0, 1)),
            Quantity("relative_specificity", tests[0].tnr / tests[1].tnr, (2, 3)),
        ]
        found += figures("test_1_v_test_2", relative)
    for prevalence in dict.fromkeys(prevalences):
        for name, strategy in strategies.items():
            shares = [] if strategy in tests else _second_test_shares(name, tests, prevalence)
            found += figures(name, [*strategy.outcomes(prevalence), *shares], prevalence)
    return found
