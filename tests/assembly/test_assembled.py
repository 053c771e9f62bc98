"""The program's prior and change of variables. tests/plugins checks its likelihoods."""

import json

import numpy as np
import pytest
from scipy import stats

from jointdta import analysis, v1
from jointdta.analysis.priors import parse_prior
from tests.support.density import Density
from tests.support.fits import example, simulated

PRIORS = ["specificity_1=normal(1.5,0.7)", "sd_sensitivity_1=half_normal(0.4)", "correlation=lkj(2.5)"]


def natural(density, point):
    """mu, tau, the blocks of Omega, beta, the effects and the prevalences."""
    values = point.variables
    return (
        values["mu"],
        values["tau"],
        [factor @ factor.T for factor in values["L_Omega"]],
        values.get("beta", np.zeros((0, density.assembled.data["K_regressed"]))),
        point.effect[:, density.model.structure.columns],
        np.array(list(point.prevalence.values())),
    )


def flat(density, unconstrained):
    mu, tau, blocks, beta, effects, prevalences = natural(density, density.at(unconstrained))
    correlations = [block[np.tril_indices_from(block, -1)] for block in blocks]
    return np.concatenate([mu, tau, *correlations, beta.ravel(), effects.ravel(), prevalences])


def plain_log_prior(density, point):
    mu, tau, blocks, beta, effects, _ = natural(density, point)
    columns = np.array(density.model.structure.columns)
    covariance = np.outer(tau, tau) * sum(
        np.kron(np.diag(np.eye(len(blocks))[b]), x) for b, x in enumerate(blocks)
    )
    expected = np.tile(mu, (len(effects), 1))
    expected[:, : beta.shape[1]] += density.assembled.data["covariates"] @ beta
    return (
        stats.norm.logpdf(mu, np.where(columns == 2, -1.5, 0), np.where(columns == 2, 0.7, 5)).sum()
        + stats.halfnorm.logpdf(tau, scale=np.where(columns == 0, 0.4, 1)).sum()
        + sum(1.5 * np.linalg.slogdet(block)[1] for block in blocks)
        + stats.norm.logpdf(beta, 0, 2.5).sum()
        + stats.multivariate_normal.logpdf(effects - expected, cov=covariance).sum()
    )


@pytest.mark.parametrize("covariates", [[], [v1.CovariateTerm(name="age")]], ids=["plain", "regression"])
@pytest.mark.parametrize("model", [v1.MODEL_DEPENDENT, v1.MODEL_INDEPENDENT, v1.MODEL_SEPARATE])
def test_centring_is_an_exact_change_of_variables(model, covariates):
    dataset = simulated(["cross_classified", "check_negatives", "nonrandom_subset", "single_test"])
    for study, age in zip(dataset.studies, ["30", "41", "58", "44"], strict=True):
        study.covariates.add(name="age", value=age)
    priors = map(parse_prior, PRIORS)
    density = Density(v1.FitSpec(dataset=dataset, model=model, priors=priors, covariates=covariates))
    rng, gaps = np.random.default_rng(1), []
    for _ in range(3):
        at = 0.6 * rng.standard_normal(density.stan.n_unconstrained)
        jacobian = [(flat(density, at + h) - flat(density, at - h)) / 2e-5 for h in 1e-5 * np.eye(len(at))]
        point = density.at(at)
        plain = plain_log_prior(density, point) + np.linalg.slogdet(jacobian)[1]
        gaps.append(point.log_density - point.log_likelihood - plain)
    assert np.ptp(gaps) < 1e-5
    assert (
        len(density.assembled.inverse_metric)
        == density.stan.n_unconstrained
        == density.assembled.standardised.stop
    )


def test_counts_names_priors_and_models_leave_the_program_as_it_is():
    hostile = example("strep")
    hostile.tests[0] = hostile.studies[0].id = '"} generated quantities { real injected; } //'
    specs = [
        v1.FitSpec(dataset=example("ultrasound")),
        v1.FitSpec(dataset=hostile, priors=map(parse_prior, PRIORS), model=v1.MODEL_SEPARATE),
    ]
    shown = [analysis.stan_program(spec) for spec in specs]
    assert [response.program for response in shown] == analysis.standard_programs() * 2
    assert "injected" not in shown[1].data_json
    assert [json.loads(response.data_json)["N"] for response in shown] == [11, 8]
