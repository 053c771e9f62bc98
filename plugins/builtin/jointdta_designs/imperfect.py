"""A reference that is itself a fallible test, independent of the index tests given disease status."""

# ruff: noqa: RUF012
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from jointdta.plugin import (
    ALL_CELLS,
    Design,
    Element,
    Fragment,
    FragmentInputs,
    NormalPrior,
    Study,
    StudyDraws,
    Table,
    cells,
)
from jointdta_designs.complete import CrossClassified, Marginal, PartlyCrossClassified, SingleTest
from jointdta_designs.margins import BINOMIALS, fewest_people
from jointdta_designs.references import Reference, prior_names_of, references

if TYPE_CHECKING:
    from jointdta.plugin import Floats

_OUTCOMES = [
    cells(pattern)
    for pattern in (*ALL_CELLS, "+.+", "-.+", ".++", ".-+", "..+", "+.-", "-.-", ".+-", ".--", "..-")
]
"""Every sum of cells that a study's tables can name, with the reference's result in place of status."""

_FRAGMENT = Fragment(
    name="imperfect",
    data="""
int<lower=1> imperfect_references;
array[imperfect_n] int<lower=1, upper=imperfect_references> imperfect_reference;
vector[2 * imperfect_references] imperfect_prior_mean;  // of the logits
vector<lower=0>[2 * imperfect_references] imperfect_prior_sd;
int<lower=1> imperfect_outcomes;
matrix[8, imperfect_outcomes] imperfect_member;         // the cells that each outcome sums
matrix[imperfect_n, imperfect_outcomes] imperfect_power; // its count, less the total conditioned on it
""",
    parameters="""
vector<lower=0, upper=1>[imperfect_references] imperfect_sensitivity;
vector<lower=0, upper=1>[imperfect_references] imperfect_specificity;
vector<lower=0, upper=1>[imperfect_n] imperfect_prevalence;
""",
    priors="""
vector[2 * imperfect_references] imperfect_accuracy
  = append_row(imperfect_sensitivity, imperfect_specificity);
target += normal_lpdf(logit(imperfect_accuracy) | imperfect_prior_mean, imperfect_prior_sd);
target += -sum(log(imperfect_accuracy) + log1m(imperfect_accuracy));  // the Jacobian of the logit
""",
    likelihood="""
matrix[imperfect_n, 4] imperfect_diseased
  = joint_cells(imperfect_effect[ : , 1], imperfect_effect[ : , 2], imperfect_effect[ : , 5]);
matrix[imperfect_n, 4] imperfect_disease_free
  = joint_cells(imperfect_effect[ : , 3], imperfect_effect[ : , 4], imperfect_effect[ : , 6]);
vector[imperfect_n] imperfect_se = imperfect_sensitivity[imperfect_reference];
vector[imperfect_n] imperfect_sp = imperfect_specificity[imperfect_reference];
// The tests' four pairs of results with the reference positive, then with it negative.
matrix[imperfect_n, 8] imperfect_seen = append_col(
  rep_matrix(imperfect_prevalence .* imperfect_se, 4) .* imperfect_diseased
    + rep_matrix((1 - imperfect_prevalence) .* (1 - imperfect_sp), 4) .* imperfect_disease_free,
  rep_matrix(imperfect_prevalence .* (1 - imperfect_se), 4) .* imperfect_diseased
    + rep_matrix((1 - imperfect_prevalence) .* imperfect_sp, 4) .* imperfect_disease_free);
target += sum(imperfect_power .* log(imperfect_seen * imperfect_member));
""",
)


class ImperfectReference(Design):
    name = "imperfect_reference"
    description = (
        "The reference standard was itself fallible. Its errors were assumed to be independent of the tests'"
        " given disease status, and its accuracy was estimated from priors and the counts."
    )
    layouts = (
        *CrossClassified.layouts,
        *SingleTest.layouts,
        *Marginal.layouts,
        *PartlyCrossClassified.layouts,
    )
    example = {"+++": 56, "+-+": 9, "-++": 15, "--+": 16, "++-": 14, "+--": 31, "-+-": 14, "---": 245}
    must_be_named = True
    perfect_reference = False
    fragment = _FRAGMENT

    def tables(self, study: Study) -> list[Table]:
        """Exact once the cells are read as those of the reference's result: see `probabilities`."""
        positive, negative = _reference_results(study)
        return [
            Table({cells("..+"): positive, cells("..-"): negative}),
            *study.tables("**+", "**-", *BINOMIALS),
        ]

    def size(self, study: Study) -> int:
        return fewest_people(study)

    def prior_names(self, studies: Sequence[Study]) -> list[str]:
        names = sorted({study.reference_name for study in studies})
        return [parameter for name in names for parameter in prior_names_of(name)]

    def fragment_inputs(self, studies: Sequence[Study], priors: Mapping[str, NormalPrior]) -> FragmentInputs:
        known = references(studies, priors)
        position = {reference.name: index for index, reference in enumerate(known)}
        own = [known[position[study.reference_name]] for study in studies]
        logits = [each.sensitivity for each in known] + [each.specificity for each in known]
        variables = ("imperfect_sensitivity", "imperfect_specificity")
        return FragmentInputs(
            data={
                "imperfect_references": len(known),
                "imperfect_reference": [position[study.reference_name] + 1 for study in studies],
                "imperfect_prior_mean": [prior.mean for prior in logits],
                "imperfect_prior_sd": [prior.sd for prior in logits],
                "imperfect_outcomes": len(_OUTCOMES),
                "imperfect_member": [[int(cell in outcome) for outcome in _OUTCOMES] for cell in ALL_CELLS],
                "imperfect_power": [self._powers(study) for study in studies],
            },
            initial_values={
                "imperfect_sensitivity": [each.medians[0] for each in known],
                "imperfect_specificity": [each.medians[1] for each in known],
                "imperfect_prevalence": list(map(_rough_prevalence, studies, own)),
            },
            reported={
                name: Element(variable, index)
                for index, reference in enumerate(known)
                for name, variable in zip(prior_names_of(reference.name), variables, strict=True)
            },
            prevalence={
                study.id: Element("imperfect_prevalence", index) for index, study in enumerate(studies)
            },
            warnings=[
                *(warning for reference in known for warning in reference.warnings()),
                *(
                    warning
                    for study, reference in zip(studies, own, strict=True)
                    for warning in reference.conflicts(study.id, *_reference_results(study))
                ),
            ],
        )

    def probabilities(self, study: Study, draws: StudyDraws) -> "Sequence[Floats]":
        import numpy as np

        sensitivity, specificity = (
            np.asarray(draws.parameters[name])[..., None] for name in prior_names_of(study.reference_name)
        )
        prevalence = np.asarray(draws.prevalence)[..., None]
        diseased, disease_free = prevalence * draws.cells[..., :4], (1 - prevalence) * draws.cells[..., 4:]
        positive = diseased * sensitivity + disease_free * (1 - specificity)
        negative = diseased * (1 - sensitivity) + disease_free * specificity
        share, rest = positive.sum(axis=-1, keepdims=True), negative.sum(axis=-1, keepdims=True)
        seen = StudyDraws(np.concatenate([positive / share, negative / rest], axis=-1), share[..., 0], {})
        return super().probabilities(study, seen)

    def _powers(self, study: Study) -> list[int]:
        powers: Counter[frozenset[str]] = Counter()
        for table in self.tables(study):
            powers.update(table.outcomes)
            powers[table.given] -= table.total
        return [powers[outcome] for outcome in _OUTCOMES]


def _reference_results(study: Study) -> tuple[int, int]:
    """People positive and negative on the reference. Two tables may share people: only the larger counts."""
    tables = [(study.count(f"**+ {rows}+"), study.count(f"**- {rows}-")) for rows in ("*.", ".*")]
    return max(tables, key=lambda table: (sum(table), table))


def _rough_prevalence(study: Study, reference: Reference) -> float:
    """Rogan and Gladen's estimate, kept away from 0 and 1."""
    positive, negative = _reference_results(study)
    sensitivity, specificity = reference.medians
    estimate = ((positive + 1) / (positive + negative + 2) + specificity - 1) / (
        sensitivity + specificity - 1
    )
    return min(max(estimate, 0.02), 0.98)
