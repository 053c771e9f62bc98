"""Very short fits of networks that are odd, but possible."""

import pytest

from jointdta import v1
from tests.network.test_fits import BRIEF, network
from tests.support.fits import by_name, codes, fit
from tests.support.networks import Truth, make_study


@pytest.mark.parametrize("place", [0, 3])
def test_the_separate_model_passes_over_a_study_that_verified_nobody(place):
    dataset = network([("marginal", pair) for pair in ([0, 1], [0, 2], [1, 2])], Truth.spread(3))
    counts = {"++..": 20, "+-..": 5, "-+..": 7, "--..": 50}
    dataset.studies.insert(place, make_study("U", counts, design="partial_verification"))
    result = fit(dataset, sampler=BRIEF, model=v1.MODEL_SEPARATE, analyses={"model_checks": True}).result
    assert by_name(result.estimates)["sensitivity_1"].study_count == 2 and result.network.consistency


def test_a_test_with_no_data_is_no_sign_that_the_statuses_are_swapped():
    dataset = network([("marginal", [0, 1])] * 3 + [("no_reference", [0, 1])])
    found = codes(fit(dataset, sampler=v1.Sampler(chains=2, warmup=60, draws=100, max_treedepth=5)).result)
    assert "test_not_informed" in found and "mirrored_mode" not in found


def test_on_the_priors_alone_no_strategy_is_beaten():
    strategies = fit(network(), sampler=BRIEF, prior_only=True).result.network.strategies
    assert {strategy.beaten_by for strategy in strategies} == {""}
