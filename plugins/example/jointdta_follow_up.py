"""An example design, with a parameter and Stan of its own. docs/plugins.md walks through it.

People who are positive on the gate have the reference. The rest are followed up, which finds only a share of
those who are diseased, and raises no false alarms. The reference column holds whichever of the two was done.
"""

# ruff: noqa: RUF012
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from jointdta.plugin import (
    ALL_CELLS,
    Design,
    Element,
    Finding,
    Fragment,
    FragmentInputs,
    InvalidInput,
    NormalPrior,
    Study,
    StudyDraws,
    Table,
)

if TYPE_CHECKING:
    from jointdta.plugin import Floats

SENSITIVITY = "follow_up_sensitivity"

FRAGMENT = Fragment(
    name="follow_up",
    data="""
        matrix[follow_up_n, 4] follow_up_positive;  // people by the tests' results: ++, +-, -+, --
        matrix[follow_up_n, 4] follow_up_negative;
        matrix[follow_up_n, 4] follow_up_followed;  // 1 where the gate is negative
        real follow_up_prior_mean;
        real<lower=0> follow_up_prior_sd;
    """,
    parameters="""
        vector<lower=0, upper=1>[1] follow_up_sensitivity;
        vector<lower=0, upper=1>[follow_up_n] follow_up_prevalence;
    """,
    priors="""
        target += normal_lpdf(logit(follow_up_sensitivity) | follow_up_prior_mean, follow_up_prior_sd);
        target += -sum(log(follow_up_sensitivity) + log1m(follow_up_sensitivity));  // the logit's Jacobian
    """,
    likelihood="""
        matrix[follow_up_n, 4] follow_up_diseased = rep_matrix(follow_up_prevalence, 4)
            .* joint_cells(follow_up_effect[:, 1], follow_up_effect[:, 2], follow_up_effect[:, 5]);
        matrix[follow_up_n, 4] follow_up_disease_free = rep_matrix(1 - follow_up_prevalence, 4)
            .* joint_cells(follow_up_effect[:, 3], follow_up_effect[:, 4], follow_up_effect[:, 6]);
        matrix[follow_up_n, 4] follow_up_missed = (1 - follow_up_sensitivity[1]) * follow_up_followed;
        target += sum(follow_up_positive .* log(follow_up_diseased .* (1 - follow_up_missed)));
        target += sum(follow_up_negative
                      .* log(follow_up_disease_free + follow_up_diseased .* follow_up_missed));
    """,
)


class FollowUp(Design):
    name = "follow_up"
    description = "The reference was done if the gate was positive. The rest had follow-up, which can miss."
    layouts = ("***",)
    example = {"+++": 62, "+-+": 17, "-++": 7, "--+": 9, "++-": 8, "+--": 12, "-+-": 33, "---": 252}
    has_gate = True
    must_be_named = True  # the rows look like cross_classified
    perfect_reference = False
    fragment = FRAGMENT

    def tables(self, study: Study) -> list[Table]:
        return study.tables("***")

    def check(self, study: Study) -> Iterator[Finding]:
        if not study.count("-**"):
            yield Finding(
                "warning", "nobody was negative on the gate, so nobody had follow-up.", "no_follow_up"
            )

    def prior_names(self, studies: Sequence[Study]) -> list[str]:
        return [SENSITIVITY]

    def fragment_inputs(self, studies: Sequence[Study], priors: Mapping[str, NormalPrior]) -> FragmentInputs:
        if SENSITIVITY not in priors:
            raise InvalidInput.because(f'The design follow_up needs a prior for "{SENSITIVITY}".', "priors")
        return FragmentInputs(
            data={
                "follow_up_positive": [
                    [each.counts.get(cell, 0) for cell in ALL_CELLS[:4]] for each in studies
                ],
                "follow_up_negative": [
                    [each.counts.get(cell, 0) for cell in ALL_CELLS[4:]] for each in studies
                ],
                "follow_up_followed": [followed(study) for study in studies],
                "follow_up_prior_mean": priors[SENSITIVITY].mean,
                "follow_up_prior_sd": priors[SENSITIVITY].sd,
            },
            initial_values={
                "follow_up_sensitivity": [0.8],
                "follow_up_prevalence": [
                    (each.count("**+") + 1) / (each.count("***") + 2) for each in studies
                ],
            },
            reported={SENSITIVITY: Element("follow_up_sensitivity", 0)},
            prevalence={
                each.id: Element("follow_up_prevalence", index) for index, each in enumerate(studies)
            },
        )

    def probabilities(self, study: Study, draws: StudyDraws) -> "list[Floats]":
        import numpy as np  # here, so that commands which only read a file stay quick

        prevalence = draws.prevalence[..., None]
        diseased, disease_free = prevalence * draws.cells[..., :4], (1 - prevalence) * draws.cells[..., 4:]
        missed = diseased * (1 - draws.parameters[SENSITIVITY][..., None]) * followed(study)
        seen = np.concatenate([diseased - missed, disease_free + missed], axis=-1)
        (table,) = self.tables(study)
        return [seen[..., [ALL_CELLS.index(cell) for (cell,) in table.outcomes]]]


def followed(study: Study) -> list[int]:
    """For each pair of results, test 1 first: 1 where the gate is negative."""
    return [int(cell in study.cells("-..")) for cell in ALL_CELLS[:4]]
