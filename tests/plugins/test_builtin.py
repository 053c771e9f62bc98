"""The built-in designs' naive tables and checks, and their indifference to order and names."""

import numpy as np
import pytest

from jointdta import v1
from jointdta.plugin import TwoByTwo, cells
from jointdta.routing import list_designs, route
from tests.support.simulate import DESIGNS, counts_of, gate_first, make_study, simulate_dataset

EXAMPLES = {design.name: counts_of(design.example) for design in list_designs().designs}

# The examples all report one group of people, in whom these are the tables of the tests A and B.
A, B = TwoByTwo(71, 39, 29, 261), TwoByTwo(79, 20, 21, 280)
A_IN_SUBSET = TwoByTwo(71, 8, 29, 12)


def routing_of(design, changes=None, gate=""):
    study = make_study("One", EXAMPLES[design] | (changes or {}), design=design, gate=gate)
    return route(v1.Dataset(tests=["A", "B"], studies=[study]))


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        ("cross_classified", {0: A, 1: B}),
        ("marginal", {0: A, 1: B}),
        ("single_test", {0: A}),
        ("partly_cross_classified", {0: A, 1: B}),
        ("random_subset", {0: TwoByTwo(71 + 22, 39 + 11, 29 + 8, 261 + 79), 1: B}),
        ("marginal_with_overlap", {0: A, 1: B}),
        ("nonrandom_subset", {0: A_IN_SUBSET, 1: B}),
        ("nonrandom_subset_marginal", {0: A_IN_SUBSET, 1: B}),
        ("no_reference", {0: TwoByTwo(62 + 8, 9 + 31, 17 + 12, 12 + 249)}),
        ("check_negatives", {0: TwoByTwo(62 + 9 + 8, 31, 17 + 12 + 12, 249)}),
        ("check_negatives_composite", {0: TwoByTwo(62 + 9 + 8, 31, 17 + 12 + 12, 249)}),
        ("check_positives", {0: TwoByTwo(62, 9 + 8 + 31, 17, 12 + 12 + 249)}),
        ("check_positives_composite", {0: TwoByTwo(62, 9 + 8 + 31, 17, 12 + 12 + 249)}),
        ("discrepant_resolution", {0: TwoByTwo(62 + 8 + 9, 31, 17, 12 + 12 + 249)}),
        ("partial_verification", {0: TwoByTwo(56 + 7, 7 + 22, 13 + 3, 9 + 61), 1: TwoByTwo(69, 16, 10, 83)}),
        ("paired_marginal", {0: A, 1: B}),
        ("paired_marginal_with_overlap", {0: A, 1: B}),
        ("imperfect_reference", {0: TwoByTwo(65, 45, 31, 259), 1: TwoByTwo(71, 28, 25, 276)}),
    ],
)
def test_naive_tables(design, expected):
    (routed,) = routing_of(design).studies
    assert routed.design.naive_tables(routed.study) == expected


@pytest.mark.parametrize(
    ("design", "changes", "numbers"),
    [
        ("marginal_with_overlap", {"-.+": 30, "-.-": 260}, (101, 100)),
        ("marginal_with_overlap", {"--.": 250}, (400, 389)),
        ("marginal_with_overlap", {"+-.": 41, "--.": 260}, (110, 111)),
        ("marginal_with_overlap", {"-+.": 30, "--.": 260}, (99, 100)),
        ("marginal_with_overlap", {"++.": 95, "+-.": 15, "-+.": 4, "--.": 286}, (95, 91)),
        ("marginal_with_overlap", {"++.": 40, "+-.": 70, "-+.": 59, "--.": 231}, (40, 50)),
        ("nonrandom_subset_marginal", {"-.+": 25}, (96, 100)),
        ("nonrandom_subset_marginal", {"+.-": 10}, (22, 20)),
        ("nonrandom_subset_marginal", {"--.": 14}, (120, 122)),
        ("nonrandom_subset_marginal", {"++.": 79, "+-.": 0, "-+.": 21, "--.": 20}, (99, 100)),
    ],
)
def test_tables_that_disagree_warn_with_both_numbers(design, changes, numbers):
    routing = routing_of(design, changes)
    assert routing.studies
    assert {warning.code for warning in routing.warnings} == {"tables_disagree"}
    assert set(map(str, numbers)) <= set(routing.warnings[0].message.rstrip(".").replace(",", "").split())


@pytest.mark.parametrize(
    ("design", "changes"),
    [
        ("paired_marginal", {"-.-": 260}),
        ("paired_marginal_with_overlap", {"--.": 260}),
        ("paired_marginal_with_overlap", {"++.": 95, "+-.": 15, "-+.": 4, "--.": 286}),
    ],
)
def test_the_exact_likelihood_refuses_tables_that_disagree(design, changes):
    (problem,) = routing_of(design, changes).problems
    assert "exactly the same people" in problem.message


def test_marginal_totals_may_differ():
    routing = routing_of("marginal", {"-.-": 500})
    assert not routing.warnings
    assert routing.studies[0].size == 639


def test_a_subset_cannot_outnumber_its_study():
    (problem,) = routing_of("nonrandom_subset_marginal", gate="A").problems
    assert "number 300 in the table of B against the reference, but only 20" in problem.message


def test_swapping_tests_and_reordering_and_renaming_studies_only_relabels_the_tables():
    dataset = simulate_dataset(
        np.random.default_rng(1), [1, 2, -1, -2, 1, 2], [0.4] * 6, np.eye(6), DESIGNS * 2
    )
    other = v1.Dataset(tests=["B", "A"])
    for number, study in enumerate(reversed(dataset.studies)):
        counts = {gate_first(pattern, 1): n for pattern, n in counts_of(study).items()}
        other.studies.append(make_study(f"<{number}>", counts, design=study.design, gate=study.gate))

    def tables(routed, swap):
        return {
            frozenset(
                (cells(*(gate_first(cell, swap) for cell in outcome)), n)
                for outcome, n in table.outcomes.items()
            )
            for table in routed.tables
        }

    for before, after in zip(route(dataset).studies, reversed(route(other).studies), strict=True):
        assert tables(before, 0) == tables(after, 1)
        naive = after.design.naive_tables(after.study)
        assert before.design.naive_tables(before.study) == {1 - test: table for test, table in naive.items()}
        assert (before.size, before.reading().gate) == (after.size, after.reading().gate)
