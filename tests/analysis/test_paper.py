"""The first results table of Hudak et al., from one request with default settings."""

import math

import pytest

from jointdta import analysis, v1
from tests.support.fits import by_name, codes, example, fit

MODELS = ("dependent", "independent", "separate")
ESTIMATES = {
    "sensitivity_1": [(0.352, 0.239, 0.477), (0.361, 0.246, 0.485), (0.355, 0.237, 0.483)],
    "sensitivity_2": [(0.338, 0.246, 0.445), (0.342, 0.249, 0.453), (0.345, 0.252, 0.461)],
    "specificity_1": [(0.927, 0.895, 0.950), (0.927, 0.895, 0.950), (0.926, 0.896, 0.949)],
    "specificity_2": [(0.950, 0.925, 0.968), (0.951, 0.925, 0.968), (0.951, 0.926, 0.968)],
    "odds_ratio_diseased": [(61.44, 16.24, 294.37), None, None],
    "odds_ratio_disease_free": [(21.83, 11.42, 44.89), None, None],
    "all_positive_sensitivity": [(0.283, 0.194, 0.379), (0.123, 0.070, 0.199), (0.122, 0.075, 0.185)],
    "all_positive_specificity": [(0.974, 0.958, 0.985), (0.996, 0.993, 0.998), (0.996, 0.994, 0.998)],
    "any_positive_sensitivity": [(0.407, 0.316, 0.517), (0.582, 0.462, 0.696), (0.581, 0.479, 0.682)],
    "any_positive_specificity": [(0.903, 0.870, 0.928), (0.880, 0.836, 0.913), (0.879, 0.845, 0.908)],
    "sensitivity_difference": [(0.014, -0.117, 0.138), (0.020, -0.114, 0.137), (0.010, -0.155, 0.166)],
    "specificity_difference": [(-0.023, -0.054, 0.004), (-0.024, -0.053, 0.003), (-0.025, -0.060, 0.008)],
}
PROBABILITIES = {
    "more_sensitive": (0.587, 0.627, 0.550),
    "more_specific": (0.041, 0.039, 0.067),
    "better_on_both": (0.016, 0.015, 0.015),
}


def assert_near(estimate, expected):
    """Within several Monte Carlo errors at an ESS of 2,500, as shares of the interval's width."""
    scale = math.log if estimate.name.startswith("odds_ratio") else float
    width = scale(expected[2]) - scale(expected[1])
    found = estimate.median, estimate.lower, estimate.upper
    for value, wanted, share in zip(found, expected, (0.04, 0.12, 0.12), strict=True):
        assert scale(value) == pytest.approx(scale(wanted), abs=share * width + 0.0006), estimate.name


@pytest.fixture(scope="module")
def fits():
    result = fit(example("ultrasound"), analyses=v1.Analyses(compare_models=True)).result
    assert analysis.all_converged(result)
    assert [related.label for related in result.related] == list(MODELS[1:])
    return [result, *result.related]


@pytest.mark.parametrize("column", range(3), ids=MODELS)
def test_the_published_table(fits, column):
    found = fits[column]
    expected = {name: row[column] for name, row in ESTIMATES.items() if row[column]}
    assert [estimate.name for estimate in found.estimates] == list(expected)
    for estimate in found.estimates:
        assert_near(estimate, expected[estimate.name])
    for name, row in PROBABILITIES.items():
        assert by_name(found.probabilities)[name].value == pytest.approx(row[column], abs=0.035)


def test_the_default_meets_the_papers_rule(fits):
    for found in fits:
        ruled = [*found.estimates, *(e for e in found.between_study if e.name.startswith("sd_"))]
        assert found.diagnostics.chains >= 4
        assert found.diagnostics.max_rhat == max(estimate.rhat for estimate in ruled) <= 1.01
        assert found.diagnostics.min_ess == min(estimate.ess_bulk for estimate in ruled) >= 2500


def test_swapping_the_tests_and_reversing_the_studies_mirrors_the_table():
    dataset = example("ultrasound")
    dataset.tests.reverse()
    dataset.studies.reverse()
    for row in (row for study in dataset.studies for row in study.counts):
        row.test_1, row.test_2 = row.test_2, row.test_1
    for estimate in fit(dataset).result.estimates:
        median, lower, upper = ESTIMATES[estimate.name.translate(str.maketrans("12", "21"))][0]
        flipped = estimate.name.endswith("difference")
        assert_near(estimate, (-median, -upper, -lower) if flipped else (median, lower, upper))


def test_renaming_the_studies_changes_no_number(fits):
    dataset = example("ultrasound")
    for number, study in enumerate(dataset.studies):
        study.id = f"Étude {99 - number}"
    assert fit(dataset).result.estimates == fits[0].estimates


@pytest.mark.slow
def test_the_second_case_study_as_printed():
    """Against the authors' own program on the printed data: see docs/model.md."""
    result = fit(example("strep")).result
    assert result.diagnostics.converged
    assert "tables_disagree" in codes(result)
    assert [e.median for e in result.estimates[:4]] == pytest.approx([0.760, 0.739, 0.494, 0.960], abs=0.015)
