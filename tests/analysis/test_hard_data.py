"""Default settings must converge where samplers usually struggle."""

import numpy as np
import pytest
from scipy.special import expit

from jointdta import v1
from tests.support.fits import MU, by_name, codes, covers, fit, simulated

pytestmark = pytest.mark.slow


def converged(dataset, **fields):
    fitted = fit(dataset, **fields)
    assert fitted.result.diagnostics.converged, fitted.result.warnings[0].message
    return fitted, by_name([*fitted.result.estimates, *fitted.result.between_study])


@pytest.mark.parametrize("count", [1, 2])
def test_very_few_studies(count):
    fitted, estimates = converged(simulated(["cross_classified"] * count))
    assert covers(estimates["sensitivity_1"], expit(MU[0]))
    assert "few_studies" in codes(fitted.result)


def test_no_false_positives_anywhere():
    mu = np.array([1.2, 1.6, -30, -30, 1.5, 0])
    _, estimates = converged(simulated(["cross_classified", "marginal"] * 3, mu=mu))
    assert estimates["specificity_1"].lower > 0.99


def test_ten_thousand_people_in_each_study():
    designs = ["cross_classified", "marginal", "nonrandom_subset", "partial_verification"] * 2
    _, estimates = converged(simulated(designs, size=(10_000, 10_000)))
    assert covers(estimates["specificity_2"], expit(-MU[3]))


def test_a_correlation_near_minus_one():
    correlation = np.eye(6)
    correlation[0, 2] = correlation[2, 0] = 0.995
    dataset = simulated(["marginal"] * 25, tau=1.2, correlation=correlation, size=(2000, 5000))
    _, estimates = converged(dataset, model=v1.MODEL_INDEPENDENT)
    assert estimates["correlation_sensitivity_1_specificity_1"].median < -0.95


def test_mostly_without_a_reference():
    fitted, estimates = converged(simulated(["no_reference"] * 5 + ["cross_classified"] * 2))
    assert covers(estimates["sensitivity_2"], expit(MU[1]))
    assert "mirrored_mode" not in codes(fitted.result)


@pytest.mark.parametrize("model", [v1.MODEL_DEPENDENT, v1.MODEL_INDEPENDENT])
def test_with_no_reference_at_all_the_mirror_image_is_never_reported(model):
    fitted, estimates = converged(simulated(["no_reference"] * 4, size=(100, 300)), model=model)
    youden = sum(
        fitted.draws[f"mu_{name}_{test}"] for name in ("sensitivity", "specificity") for test in (1, 2)
    )
    assert youden.min() > 0
    assert all("no_reference_standard" in estimate.warnings for estimate in estimates.values())
