"""The checks that hold whatever the design."""

import subprocess
import sys

import pytest

from jointdta import v1
from jointdta.routing import route
from tests.support.simulate import make_study

TABLE = {"+.+": 18, "-.+": 2, "+.-": 10, "-.-": 40}


def dataset_with(study, tests=("A", "B")):
    return v1.Dataset(tests=tests, studies=[make_study("Good", TABLE), study])


def odd(counts=TABLE, extra=(), **fields):
    study = make_study("Odd 2001", counts, **fields)
    study.counts.extend(extra)
    return study


@pytest.mark.parametrize(
    ("study", "field", "words"),
    [
        (odd(TABLE | {"-.+": -2}), "counts[1].n", "negative: -2"),
        (odd(extra=[v1.Count(test_1=7, reference=1, n=1)]), "counts[4].test_1", "is 7"),
        (odd(TABLE | {"...": 3}), "counts[4]", "no result"),
        (odd(extra=odd().counts[:1]), "counts[4]", "listed twice"),
        (odd({}), "counts", "no people"),
        (odd(dict.fromkeys(TABLE, 0)), "counts", "no people"),
        (odd(dict.fromkeys(TABLE, 2**30)), "counts", "4,294,967,296"),
        (odd(design="singel_test"), "design", "Did you mean single_test"),
        (odd(design="cohort"), "design", "The designs are check_negatives,"),
        (odd(gate="C"), "gate", '"A" or "B"'),
        (odd(covariates=[v1.Covariate(name="age"), v1.Covariate(name="Age")]), "covariates[1].name", "twice"),
        (odd(covariates=[v1.Covariate(value="3")]), "covariates[0].name", "no name"),
        (odd(judgements=[v1.Judgement(domain="rob_PS", rating=9)]), "judgements[0].rating", "is 9"),
        (
            odd(judgements=[v1.Judgement(domain=d) for d in ("rob_PS", "ROB_ps")]),
            "judgements[1].domain",
            "twice",
        ),
    ],
)
def test_a_bad_study_is_named_with_its_field_and_spares_the_others(study, field, words):
    routing = route(dataset_with(study))
    (problem,) = routing.problems
    assert (problem.study, problem.field) == ("Odd 2001", f"dataset.studies[1].{field}")
    assert "Odd 2001" in problem.message
    assert words in problem.message
    assert [routed.study.id for routed in routing.studies] == ["Good"]


@pytest.mark.parametrize(("name", "words"), [(" ", "Study number 2"), ("Good ", "1 and 2")])
def test_a_study_needs_a_name_of_its_own(name, words):
    (problem,) = route(dataset_with(make_study(name, TABLE))).problems
    assert problem.field == "dataset.studies[1].id"
    assert words in problem.message


@pytest.mark.parametrize(
    ("tests", "field"),
    [
        ([], "tests"),
        ([*"AB", *map(str, range(29))], "tests"),
        (["A", "B", "b"], "tests[2]"),
        (["A", " "], "tests[1]"),
        (["A", "a"], "tests[1]"),
    ],
)
def test_the_tests_need_distinct_names(tests, field):
    assert [problem.field for problem in route(dataset_with(odd(), tests)).problems] == [f"dataset.{field}"]


def test_a_data_set_needs_studies():
    assert [problem.field for problem in route(v1.Dataset(tests=["A"])).problems] == ["dataset.studies"]


def test_a_second_test_needs_a_name():
    (problem,) = route(dataset_with(odd(TABLE | {"++.": 1}), ["A"])).problems
    assert problem.field == "dataset.studies[1].counts[4].test_2"


def test_rows_with_nobody_in_them_are_harmless():
    routing = route(dataset_with(odd(TABLE | {"...": 0, "++.": 0}), ["A"]))
    assert (routing.problems, routing.warnings) == ([], [])


def test_all_problems_come_at_once():
    studies = [odd(TABLE | {"-.+": -2, "+.-": -1}, design="x", gate="y"), odd({"+..": 1})]
    fields = [problem.field for problem in route(v1.Dataset(tests=["A", ""], studies=studies)).problems]
    assert [field.removeprefix("dataset.") for field in fields] == [
        "tests[1]",
        *(f"studies[0].{name}" for name in ("counts[1].n", "counts[2].n", "design", "gate")),
        *(f"studies[1].{name}" for name in ("id", "counts")),
    ]


def test_checking_every_design_loads_no_numerical_library():
    script = """
import sys
from jointdta import analysis, routing, v1
studies = [design.example for design in routing.list_designs().designs]
spec = v1.FitSpec(dataset={"tests": ["A", "B"], "studies": studies})
for name in ("reference_sensitivity", "reference_specificity"):
    spec.priors.add(parameter=name, interval={"lower": 0.9, "upper": 0.99})
print(len(analysis.validate(spec).problems), "numpy" in sys.modules)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert output.stdout.split() == ["0", "False"]
