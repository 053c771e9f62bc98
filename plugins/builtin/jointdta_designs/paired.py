"""The exact likelihood of two tests' margins in the same people.

Within one status, moving one person from each discordant cell to each concordant one keeps the margins and
multiplies the multinomial's probability by the odds ratio, and by a ratio of factorials. So the likelihood is

    (product of cell probabilities, at the table with fewest both-positives) * sum over j of c[j] * psi^j

whose coefficients depend on the counts alone. The test 1 v test 2 table fixes the both-positives of the two
statuses together, so that a move in the diseased is a move back in the disease-free: there is then one sum,
in the ratio of the two odds ratios. Every term is summed, so nothing is approximated.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import lgamma
from typing import TYPE_CHECKING

from jointdta.plugin import Finding, Fragment, FragmentInputs, InvalidInput, NormalPrior, Study, StudyDraws
from jointdta_designs.complete import Marginal, MarginalWithOverlap
from jointdta_designs.margins import Margins, check_same_people

if TYPE_CHECKING:
    from jointdta.plugin import Floats

MOST_TERMS = 500_000
"""In all of a data set's sums together. Each is computed at every step of the sampler."""

_MOVE = (1, -1, -1, 1)

_FRAGMENT = Fragment(
    name="paired",
    data="""
matrix[paired_n, 4] paired_diseased;      // one table that has the margins: ++, +-, -+, --
matrix[paired_n, 4] paired_disease_free;
int<lower=0> paired_sums;                 // sums over the other such tables
array[paired_sums] int<lower=1, upper=paired_n> paired_row;
vector[paired_sums] paired_diseased_step; // both-positives gained from each term to the next
vector[paired_sums] paired_disease_free_step;
array[paired_sums] int<lower=1> paired_first;
array[paired_sums] int<lower=1> paired_length;
int<lower=0> paired_terms;
vector[paired_terms] paired_power;
vector[paired_terms] paired_log_coefficient;
""",
    likelihood="""
target += sum(paired_diseased
              .* log(joint_cells(paired_effect[ : , 1], paired_effect[ : , 2], paired_effect[ : , 5])));
target += sum(paired_disease_free
              .* log(joint_cells(paired_effect[ : , 3], paired_effect[ : , 4], paired_effect[ : , 6])));
for (paired_s in 1 : paired_sums) {
  real paired_log_ratio = paired_diseased_step[paired_s] * paired_effect[paired_row[paired_s], 5]
                          + paired_disease_free_step[paired_s] * paired_effect[paired_row[paired_s], 6];
  target += log_sum_exp(segment(paired_log_coefficient, paired_first[paired_s], paired_length[paired_s])
                        + segment(paired_power, paired_first[paired_s], paired_length[paired_s])
                          * paired_log_ratio);
}
""",
)


@dataclass(frozen=True)
class _Sum:
    """A run of tables, each one move on from the last."""

    steps: tuple[int, int]
    """Both-positives gained by a move, in the diseased and in the disease-free."""
    length: int

    def log_coefficients(self, table: Sequence[int]) -> list[float]:
        """Each table's multinomial coefficient, relative to that of the first."""
        changes = [step * change for step in self.steps for change in _MOVE]
        moving = [(n, change) for n, change in zip(table, changes, strict=True) if change]
        logs = [-sum(lgamma(n + change * j + 1) for n, change in moving) for j in range(self.length)]
        return [value - logs[0] for value in logs]


def _unseen_tables(study: Study) -> tuple[list[int], list[_Sum]]:
    """One table of the eight cells that agrees with the study, and the sums that reach all the others."""
    diseased, disease_free = statuses = [Margins.of(study, status) for status in "+-"]
    if study.count("**."):
        both = study.count("++.")
        fewest = max(diseased.fewest_both_positive, both - disease_free.most_both_positive)
        most = min(diseased.most_both_positive, both - disease_free.fewest_both_positive)
        starts = [fewest, both - fewest]
        sums = [_Sum((1, -1), most - fewest + 1)]
    else:
        starts = [margins.fewest_both_positive for margins in statuses]
        sums = [
            _Sum(steps, margins.most_both_positive - margins.fewest_both_positive + 1)
            for steps, margins in zip(((1, 0), (0, 1)), statuses, strict=True)
        ]
    table = [
        n
        for k, each in zip(starts, statuses, strict=True)
        for n in (k, each.first - k, each.second - k, each.people - each.first - each.second + k)
    ]
    return table, [each for each in sums if each.length > 1]


class PairedMarginalWithOverlap(MarginalWithOverlap):
    name = "paired_marginal_with_overlap"
    description = (
        "Each test was compared with the reference standard, and the tests with each other, in three tables "
        "of exactly the same people, whose likelihood is exact."
    )
    fragment = _FRAGMENT

    def check(self, study: Study) -> list[Finding]:
        advice = f" The design {self.name} needs tables of exactly the same people."
        return [replace(each, message=each.message + advice) for each in check_same_people(study, "error")]

    def fragment_inputs(self, studies: Sequence[Study], priors: Mapping[str, NormalPrior]) -> FragmentInputs:
        unseen = [_unseen_tables(study) for study in studies]
        sums = [(index, each) for index, (_, own) in enumerate(unseen) for each in own]
        terms = sum(each.length for _, each in sums)
        if terms > MOST_TERMS:
            largest = studies[max(sums, key=lambda entry: entry[1].length)[0]].id
            raise InvalidInput.because(
                f"The exact paired likelihood would sum {terms:,} terms, and the most is {MOST_TERMS:,}. "
                f'Give the largest studies, such as "{largest}", the design marginal or '
                "marginal_with_overlap.",
                "dataset.studies",
                largest,
            )
        firsts: list[int] = []
        powers: list[int] = []
        log_coefficients: list[float] = []
        for index, each in sums:
            firsts.append(len(powers) + 1)
            powers += range(each.length)
            log_coefficients += each.log_coefficients(unseen[index][0])
        return FragmentInputs(
            {
                "paired_diseased": [table[:4] for table, _ in unseen],
                "paired_disease_free": [table[4:] for table, _ in unseen],
                "paired_sums": len(sums),
                "paired_row": [index + 1 for index, _ in sums],
                "paired_diseased_step": [each.steps[0] for _, each in sums],
                "paired_disease_free_step": [each.steps[1] for _, each in sums],
                "paired_first": firsts,
                "paired_length": [each.length for _, each in sums],
                "paired_terms": terms,
                "paired_power": powers,
                "paired_log_coefficient": log_coefficients,
            }
        )

    def probabilities(self, study: Study, draws: StudyDraws) -> "Sequence[Floats]":
        import numpy as np

        # The likelihood is conditional on how many were diseased, so their share stands for the prevalence.
        share = np.full(draws.cells.shape[:-1], study.count("*.+") / study.count("*.*"))
        return super().probabilities(study, replace(draws, prevalence=share))

    def log_likelihood(self, study: Study, draws: StudyDraws) -> "Floats":
        import numpy as np

        from jointdta_designs.polynomial import log_polynomial

        table, sums = _unseen_tables(study)
        log_cells = np.log(np.maximum(draws.cells, np.finfo(float).tiny))
        total: Floats = log_cells @ np.array(table, float)
        for each in sums:
            log_ratio = log_cells @ np.outer(each.steps, _MOVE).ravel()
            total = total + log_polynomial(np.array(each.log_coefficients(table)), log_ratio)
        return total


class PairedMarginal(PairedMarginalWithOverlap):
    name = "paired_marginal"
    description = (
        "Each test was compared with the reference standard in a table of its own, in exactly the same "
        "people, whose likelihood is exact."
    )
    layouts = (*Marginal.layouts, *MarginalWithOverlap.layouts)
    example = Marginal.example
