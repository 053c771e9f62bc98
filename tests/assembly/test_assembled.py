"""The program's prior and change of variables. tests/plugins checks its likelihoods."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import logit

from jointdta import analysis, v1
from jointdta.analysis.priors import parse_prior
from tests.support.density import Density
from tests.support.fits import example, simulated

PRIORS = [
    "specificity_1=normal(1.5,0.7)",
    "sd_sensitivity_1=half_normal(0.4)",
    "correlation=lkj(2.5)",
    "prevalence=normal(-1,2)",
    "sd_prevalence=half_normal(0.8)",
    "reference_sensitivity:culture=normal(2,0.5)",
    "reference_specificity:culture=normal(3,0.7)",
]
DESIGNS = ["cross_classified", "check_negatives", "nonrandom_subset", "imperfect_reference"]
UNIFORM, POOLED = v1.STUDY_PREVALENCES_UNIFORM, v1.STUDY_PREVALENCES_POOLED


def flat(density, unconstrained):
    """Everything that the model has a density on."""
    point = density.at(unconstrained)
    values, rows_and_columns = point.variables, tuple(np.transpose(density.assembled.layout.partials))
    correlations = (values["L_Omega"] @ values["L_Omega"].T)[rows_and_columns]
    shares = [*point.prevalence.values(), *point.reported.values()]
    return np.concatenate(
        [values["coefficient"], values["tau"], correlations, values["effect"][:-1], logit(shares)]
    )


def plain_log_prior(density, point):
    model, layout, values = density.model, density.assembled.layout, point.variables
    columns, size = np.array(layout.columns), layout.size
    mu, tau, omega = (
        values["coefficient"][:size],
        values["tau"][:size],
        values["L_Omega"] @ values["L_Omega"].T,
    )
    beta = values["coefficient"][size + layout.pooled :]
    total = (
        stats.norm.logpdf(mu, np.where(columns == 2, -1.5, 0), np.where(columns == 2, 0.7, 5)).sum()
        + stats.halfnorm.logpdf(tau, scale=np.where(columns == 0, 0.4, 1)).sum()
        + 1.5 * np.linalg.slogdet(omega)[1]
        + stats.norm.logpdf(beta, 0, 2.5).sum()
    )
    for study, effects in enumerate(point.effect[:, columns]):
        deviation, own = effects - mu, effects != 0
        for covariate in model.covariates:
            deviation[:4] -= covariate.rows[study][0] * beta
        total += stats.multivariate_normal.logpdf(
            deviation[own], cov=(np.outer(tau, tau) * omega)[own][:, own]
        )
    if point.reported:
        total += stats.norm.logpdf(logit(list(point.reported.values())), (2, 3), (0.5, 0.7)).sum()
    logits = logit(list(point.prevalence.values()))
    if model.study_prevalences == UNIFORM:
        return total + stats.logistic.logpdf(logits).sum()
    mean, sd = values["coefficient"][size], values["tau"][size]
    total += stats.norm.logpdf(mean, -1, 2) + stats.halfnorm.logpdf(sd, scale=0.8)
    return total + stats.norm.logpdf(logits, mean, sd).sum()


@pytest.mark.parametrize(
    ("model", "prevalences", "regression"),
    [
        (v1.MODEL_DEPENDENT, UNIFORM, False),
        (v1.MODEL_DEPENDENT, POOLED, True),
        (v1.MODEL_INDEPENDENT, POOLED, False),
        (v1.MODEL_SEPARATE, UNIFORM, True),
    ],
)
def test_the_priors_are_the_models_and_centring_is_an_exact_change_of_variables(
    model, prevalences, regression, monkeypatch
):
    monkeypatch.setattr("jointdta.assembly.layout._FEWEST_IN_GROUP", 1)
    dataset = simulated([*DESIGNS, "marginal", "single_test", "partly_cross_classified"])
    for number, study in enumerate(dataset.studies):
        study.covariates.add(name="age", value=str(30 + number**2))
    spec = v1.FitSpec(
        dataset=dataset, model=model, priors=map(parse_prior, PRIORS), study_prevalences=prevalences
    )
    spec.covariates.extend([v1.CovariateTerm(name="age")] if regression else [])
    density = Density(spec)
    assert len(density.assembled.layout.groups) > 1
    assert_has_the_plain_prior(density)


def test_straightening_a_ridge_is_exact_too(monkeypatch):
    monkeypatch.setattr("jointdta.assembly.ridge._NARROWEST_PRIOR", 0.1)
    dataset = simulated(["check_positives"] * 3, gate=1)
    density = Density(v1.FitSpec(dataset=dataset, priors=map(parse_prior, PRIORS[:5])))
    assert density.assembled.data["bent"]
    assert_has_the_plain_prior(density)


def assert_has_the_plain_prior(density):
    rng, gaps = np.random.default_rng(1), []
    for _ in range(3):
        at = 0.6 * rng.standard_normal(density.stan.n_unconstrained)
        jacobian = [(flat(density, at + h) - flat(density, at - h)) / 2e-5 for h in 1e-5 * np.eye(len(at))]
        point = density.at(at)
        plain = plain_log_prior(density, point) + np.linalg.slogdet(jacobian)[1]
        gaps.append(point.log_density - point.log_likelihood - plain)
    assert np.ptp(gaps) < 1e-5


def test_counts_names_priors_and_models_leave_the_program_as_it_is():
    hostile = example("strep")
    hostile.tests[0] = hostile.studies[0].id = '"} generated quantities { real injected; } //'
    specs = [
        v1.FitSpec(dataset=example("ultrasound")),
        v1.FitSpec(dataset=hostile, priors=map(parse_prior, PRIORS[:5]), model=v1.MODEL_SEPARATE),
        v1.FitSpec(dataset=example("strep"), study_prevalences=POOLED),
    ]
    shown = [analysis.stan_program(spec) for spec in specs]
    assert [response.program for response in shown] == analysis.standard_programs()[:1] * 3
    assert "injected" not in shown[1].data_json
    assert [json.loads(response.data_json)["N"] for response in shown] == [11, 8, 8]
