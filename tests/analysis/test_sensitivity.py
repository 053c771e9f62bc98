import numpy as np
import pytest
from scipy.special import expit

from jointdta import analysis, v1
from tests.support.fits import MU, QUICK, by_name, codes, covers, fit, simulated
from tests.support.simulate import simulate_study

HIGH_RISK = v1.Judgement(domain="rob", rating=v1.RATING_HIGH)


@pytest.fixture(scope="module")
def dataset():
    """Five sound studies, and a biased one of test A alone."""
    dataset = simulated(["cross_classified"] * 4 + ["marginal"], tau=0.1, size=(800, 1000))
    biased = simulate_study(np.random.default_rng(1), "Biased", "single_test", MU - 3, 0.5, 1000)
    biased.judgements.add(domain="rob_PS", rating=v1.RATING_HIGH)
    dataset.studies[0].judgements.add(domain="ac_PS", rating=v1.RATING_HIGH)
    dataset.studies.append(biased)
    return dataset


def sensitivity(found):
    return by_name(found.estimates)["sensitivity_1"]


def test_each_way_of_excluding_a_biased_study_recovers_the_truth(dataset):
    ways = [{"studies": ["Biased"]}, {"designs": ["single_test"]}, {"judgements": [HIGH_RISK]}]
    result = fit(dataset, sampler=QUICK, analyses=v1.Analyses(exclusions=ways, comparative_only=True)).result
    assert [related.excluded_studies for related in result.related] == [["Biased"]] * 4
    alone = fit(v1.Dataset(tests=dataset.tests, studies=dataset.studies[:-1]), sampler=QUICK).result
    assert all(related.estimates == alone.estimates for related in result.related)
    assert covers(sensitivity(alone), expit(MU[0]))
    assert sensitivity(result).median < sensitivity(alone).lower


def test_leave_one_out_finds_the_influential_study(dataset):
    result = fit(
        dataset, sampler=QUICK, model=v1.MODEL_SEPARATE, analyses=v1.Analyses(leave_one_out=True)
    ).result
    assert [related.label for related in result.related] == [
        f"without {study.id}" for study in dataset.studies
    ]
    assert max(result.related, key=lambda related: sensitivity(related).median).label == "without Biased"
    assert codes(result)[:2] == ["not_converged", "refit_not_converged"]


def test_wider_and_narrower_priors_move_what_the_data_leave_open():
    analyses = v1.Analyses(prior_sensitivity=True)
    result = fit(
        simulated(["marginal"] * 4), sampler=v1.Sampler(chains=2, draws=600), analyses=analyses
    ).result
    ratios = [by_name(found.estimates)["odds_ratio_diseased"] for found in (result, *result.related)]
    sds = [np.log(ratio.upper / ratio.lower) / 3.92 for ratio in ratios]
    assert sds == pytest.approx([5, 10, 2.5], rel=0.12)


def test_a_refit_that_fails_is_shown_and_spares_the_main_result(dataset):
    main = fit(dataset, sampler=QUICK).result
    spec = v1.FitSpec(dataset=dataset, analyses=v1.Analyses(comparative_only=True))
    result = analysis.combine(spec, [main, v1.Failure(code="time_limit", message="Out of time.")])
    assert result.estimates == main.estimates
    assert (result.related[0].label, result.related[0].failure) == (
        "comparative studies only",
        "Out of time.",
    )
    assert "refit_failed" in codes(result)


@pytest.mark.parametrize(
    ("exclusion", "words"),
    [
        ({}, "names no study"),
        ({"studies": ["Nobody 1999"]}, "no study 'Nobody 1999'"),
        ({"designs": ["cohort"]}, "no design 'cohort'"),
        ({"judgements": [{"domain": "rob_FT", "rating": v1.RATING_HIGH}]}, "judgement 'rob_FT'"),
        ({"judgements": [{"domain": "rob_PS"}]}, "give a rating"),
        ({"designs": ["cross_classified", "marginal", "single_test"]}, "No study is left"),
    ],
)
def test_an_exclusion_that_cannot_be_meant_is_refused(dataset, exclusion, words):
    (problem,) = analysis.validate(v1.FitSpec(dataset=dataset, analyses={"exclusions": [exclusion]})).problems
    assert problem.field == "analyses.exclusions[0]"
    assert words in problem.message
