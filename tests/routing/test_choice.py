"""Which design and gate a study gets, and when routing refuses to choose."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jointdta import v1
from jointdta.readers import read_file
from jointdta.resources import EXAMPLES
from jointdta.routing import list_designs, route
from jointdta.routing.registry import installed
from tests.support.simulate import DESIGNS, GATED, counts_of, gate_first, make_study, simulate_study

PATTERNS = ["".join(marks) for marks in product("+-.", repeat=3)][:-1]
INFERRED = (
    "cross_classified",
    "marginal",
    "single_test",
    "partly_cross_classified",
    "nonrandom_subset",
    "no_reference",
    "check_negatives",
    "check_positives",
    "discrepant_resolution",
    "partial_verification",
)
SYMMETRIC = ("no_reference", "discrepant_resolution")


def simulated(design, gate=0):
    effects = [1.0, 1.3, -1.2, -1.6, 1.0, 1.0]
    return counts_of(simulate_study(np.random.default_rng(1), "", design, effects, 0.4, 1000, gate))


def routing_of(counts, tests=("A", "B"), registry=None, **fields):
    return route(v1.Dataset(tests=tests, studies=[make_study("Odd 2001", counts, **fields)]), registry)


def reading_of(counts, **fields):
    routing = routing_of(counts, **fields)
    assert not routing.problems
    return routing.studies[0].reading()


def problem_of(counts, **fields):
    routing = routing_of(counts, **fields)
    assert not routing.studies
    (problem,) = routing.problems
    assert problem.study == "Odd 2001"
    assert problem.message.startswith('Study "Odd 2001": ')
    return problem


def codes(routing):
    return [warning.code for warning in routing.warnings]


@pytest.mark.parametrize("gate", [0, 1])
@pytest.mark.parametrize("design", INFERRED)
@pytest.mark.parametrize("padding", [{}, dict.fromkeys(PATTERNS, 0)], ids=["plain", "padded"])
def test_a_design_is_inferred_with_its_gate(design, gate, padding):
    routing = routing_of(padding | simulated(design, gate))
    assert not routing.problems
    assert not routing.warnings
    expected_gate = "B" if design in SYMMETRIC else "AB"[gate] if design in GATED else ""
    assert routing.studies[0].reading() == v1.StudyReading(
        id="Odd 2001", design=design, design_inferred=True, gate=expected_gate, size=1000
    )


@pytest.mark.parametrize("gate", [0, 1])
@pytest.mark.parametrize("design", DESIGNS)
def test_a_named_design_finds_its_gate_and_size(design, gate):
    routing = routing_of(simulated(design, gate), design=design)
    assert not routing.warnings
    expected_gate = "B" if design in SYMMETRIC else "AB"[gate] if design in GATED else ""
    assert routing.studies[0].reading() == v1.StudyReading(
        id="Odd 2001", design=design, gate=expected_gate, size=1000
    )


def test_the_other_designs_say_that_they_must_be_named():
    assert {design.name for design in list_designs().designs if not design.must_be_named} == set(INFERRED)


@pytest.mark.parametrize("design", SYMMETRIC)
@pytest.mark.parametrize("named", [True, False])
def test_a_named_gate_overrides_the_default(design, named):
    assert reading_of(simulated(design), gate="A", design=design * named).gate == "A"


@pytest.mark.parametrize(
    ("design", "offered"),
    [
        ("random_subset", ["random_subset"]),
        ("marginal_with_overlap", ["marginal_with_overlap", "paired_marginal_with_overlap"]),
        ("nonrandom_subset_marginal", ["marginal_with_overlap", "nonrandom_subset_marginal"]),
    ],
)
def test_tables_that_may_share_people_are_refused_with_the_designs_that_fit(design, offered):
    problem = problem_of(simulated(design))
    assert problem.field == "dataset.studies[0].design"
    assert set(offered) <= set(problem.message.replace(",", " ").replace(".", " ").split())


def test_margins_in_one_status_beside_joint_rows_are_refused():
    assert "random_subset" in problem_of(simulated("cross_classified") | {"+.-": 3, "-.-": 40}).message


def test_margins_that_look_like_a_selected_subset_are_not_taken_as_marginal():
    counts = {
        pattern: n for pattern, n in simulated("nonrandom_subset_marginal").items() if pattern[2] != "."
    }
    assert "nonrandom_subset_marginal" in problem_of(counts).message
    assert codes(routing_of(counts, design="marginal")) == ["design_in_doubt"]


def test_a_summary_beside_its_own_rows_is_not_counted_twice_unnoticed():
    joint = simulated("cross_classified")
    summary = {pair + ".": joint[pair + "+"] + joint[pair + "-"] for pair in ("++", "+-", "-+", "--")}
    assert "counted twice" in problem_of(joint | summary).message
    assert codes(routing_of(joint | simulated("single_test"), design="random_subset")) == ["design_in_doubt"]


def test_a_gate_on_rows_that_look_like_one_test_asks_which_composite():
    message = problem_of(simulated("single_test"), gate="B").message
    assert "check_negatives_composite" in message
    assert "check_positives_composite" in message


def test_a_gate_with_no_use_is_reported():
    for fields in ({}, {"design": "cross_classified"}):
        routing = routing_of(simulated("cross_classified"), gate="A", **fields)
        assert codes(routing) == ["gate_ignored"]
        assert routing.studies[0].study.gate is None


def test_a_gate_that_the_rows_contradict_is_refused():
    problem = problem_of(simulated("check_negatives", 1), design="check_negatives", gate="A")
    assert problem.field == "dataset.studies[0].gate"
    assert 'fit the gate "B"' in problem.message


def test_a_gate_that_the_rows_do_not_show_is_asked_for():
    problem = problem_of(simulated("marginal"), design="nonrandom_subset_marginal")
    assert problem.field == "dataset.studies[0].gate"


def test_rows_of_zeros_can_show_the_gate():
    concordant = {"++.": 30, "--+": 2, "---": 40}
    assert "gate" in problem_of(concordant, design="check_negatives").field
    assert reading_of(concordant | {"+-.": 0, "-++": 0, "-+-": 0}, design="check_negatives").gate == "A"


def test_rows_of_zeros_can_show_the_design():
    agreeing = {"++.": 30, "--.": 40}
    assert reading_of(agreeing).design == "no_reference"
    assert (
        reading_of(agreeing | dict.fromkeys(["+-+", "+--", "-++", "-+-"], 0)).design
        == "discrepant_resolution"
    )


def test_a_named_design_is_checked_against_the_rows():
    problem = problem_of(simulated("marginal"), design="cross_classified")
    message = problem.message
    assert problem.designs[:2] == ["imperfect_reference", "marginal"]
    assert "(A +, B blank, reference +)" in message
    assert "would fit: imperfect_reference, marginal, " in message


def test_rows_that_no_design_has_are_named():
    message = problem_of(simulated("cross_classified") | {"+..": 4}).message
    assert "cross_classified, has no place for the people in (A +, B blank, reference blank)" in message


@pytest.mark.parametrize("design", [design for design in INFERRED if design != "partial_verification"])
def test_any_one_forgotten_row_keeps_the_design_and_warns(design):
    counts = simulated(design)
    for forgotten in set(counts) - {"-.-"} if design == "nonrandom_subset" else counts:
        routing = routing_of({pattern: n for pattern, n in counts.items() if pattern != forgotten})
        assert routing.studies[0].design.name == design
        assert codes(routing) == ["incomplete_table"]
        first, second, reference = (mark.replace(".", "blank") for mark in forgotten)
        assert f"(A {first}, B {second}, reference {reference})" in routing.warnings[0].message


def test_partial_verification_may_verify_all_or_none_of_a_group():
    either_positive = {
        pattern: n for pattern, n in simulated("cross_classified").items() if "+" in pattern[:2]
    }
    routing = routing_of(either_positive | {"--.": 400})
    assert routing.studies[0].design.name == "partial_verification"
    assert not routing.warnings
    assert codes(routing_of(either_positive | {"--.": 400, "---": 20})) == ["incomplete_table"]


@pytest.mark.parametrize("status", "+-")
@pytest.mark.parametrize("design", ["cross_classified", "marginal", "single_test"])
def test_a_study_may_have_people_of_only_one_status(design, status):
    counts = {pattern: n * (pattern[2] == status) for pattern, n in simulated(design).items()}
    listed, unlisted = routing_of(counts), routing_of({pattern: n for pattern, n in counts.items() if n})
    assert listed.studies[0].design.name == unlisted.studies[0].design.name == design
    assert listed.studies[0].tables == unlisted.studies[0].tables
    assert all(table.total for table in listed.studies[0].tables)
    assert (codes(listed), codes(unlisted)) == ([], ["incomplete_table"])


@pytest.mark.parametrize("design", sorted(set(DESIGNS) - {"single_test", "imperfect_reference"}))
def test_one_test_is_too_few_for_most_designs(design):
    assert "needs two tests" in problem_of(simulated("single_test"), tests=["A"], design=design).message


def test_one_test_is_inferred():
    assert reading_of(simulated("single_test"), tests=["A"]).design == "single_test"


def test_names_are_forgiving_of_case_and_spacing():
    reading = reading_of(simulated("no_reference"), design=" No-reference ", gate="a ")
    assert (reading.design, reading.gate) == ("no_reference", "A")


def test_the_strep_example_warns_with_both_numbers():
    routing = route(read_file(EXAMPLES / "strep.csv").dataset)
    assert not routing.problems
    assert [study.reading().gate for study in routing.studies] == [""] * 4 + ["RADT"] * 4
    assert set(codes(routing)) == {"tables_disagree"}
    for study, numbers in (("Abd El-Ghany 2015", {"302", "142"}), ("Felsenstein 2014", {"3", "23"})):
        assert any(each.study == study and numbers <= set(each.message.split()) for each in routing.warnings)


def test_the_example_of_every_design_routes_cleanly():
    routing = route(read_file(EXAMPLES / "every_design.csv").dataset)
    assert (routing.problems, routing.warnings) == ([], [])
    assert len({study.design.name for study in routing.studies}) == 15


@st.composite
def any_rows(draw):
    """Some of a design's rows, perhaps with strays."""
    rows = sorted(simulated(draw(st.sampled_from(DESIGNS)), draw(st.integers(0, 1))))
    counts = draw(st.dictionaries(st.sampled_from(rows), st.integers(0, 4), min_size=1))
    return counts | draw(st.dictionaries(st.sampled_from(PATTERNS), st.integers(0, 1), max_size=1))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(any_rows(), st.sampled_from(["", *DESIGNS]) | st.just(""), st.sampled_from(["", "A", "B"]))
def test_routing_ignores_the_order_of_tests_rows_and_plugins(counts, design, gate):
    def outcome(routing):
        assert bool(routing.problems) != bool(routing.studies)
        assert not any("plugin" in problem.message for problem in routing.problems)
        return [(study.design.name, study.size) for study in routing.studies]

    fields = {"design": design, "gate": gate}
    routing = routing_of(counts, **fields)
    swapped = {gate_first(pattern, 1): n for pattern, n in counts.items()}
    assert outcome(routing_of(swapped, tests=("B", "A"), **fields)) == outcome(routing)
    backwards = replace(installed(), designs=dict(reversed(installed().designs.items())))
    again = routing_of(dict(reversed(counts.items())), registry=backwards, **fields)
    assert [study.reading() for study in again.studies] == [study.reading() for study in routing.studies]
