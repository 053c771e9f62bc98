"""The plain program has the model's posterior, and can be read."""

import json

import numpy as np
import pytest
import stanli
from scipy import special, stats

from jointdta import analysis, v1
from jointdta.analysis.priors import parse_prior
from jointdta.model.cells import cell_probabilities
from jointdta.model.formulation import formulate
from jointdta.plugin import StudyDraws
from jointdta.plugin.likelihood import multinomial_log_likelihood, outcome_probabilities
from tests.engines.test_stanc import stanc  # noqa: F401
from tests.support import plain_model
from tests.support.fits import MU, by_name, example, fit
from tests.support.simulate import DESIGNS, counts_of, make_study, simulate_study

REFERENCE = ["reference_sensitivity:culture=0.8,0.98", "reference_specificity:culture=0.8,0.98"]
PRIORS = ["specificity_1=normal(1.5,0.7)", "sd_sensitivity_1=half_normal(0.4)", "correlation=lkj(2.5)"]


def every_design(**fields):
    rng = np.random.default_rng(1)
    studies = [
        simulate_study(rng, f"{design} {gate}", design, MU, 0.3, size, gate=gate)
        for design in DESIGNS
        for gate, size in ((0, 200), (1, 40))
    ]
    for number, study in enumerate(studies):
        study.covariates.add(name="age", value=str(number**2 % 17))
    priors = map(parse_prior, PRIORS + REFERENCE + ["prevalence=normal(-1,0.8)"])
    return v1.FitSpec(dataset=v1.Dataset(tests=["A", "B"], studies=studies), priors=priors, **fields)


def one_test():
    studies = [make_study(name, {"+.+": 9, "-.+": 2, "+.-": n, "-.-": 30}) for n, name in enumerate("abc")]
    return v1.FitSpec(dataset=v1.Dataset(tests=["A"], studies=studies), priors=map(parse_prior, PRIORS))


SPECS = {
    "dependent": every_design,
    "pooled regression": lambda: every_design(
        model=v1.MODEL_INDEPENDENT,
        study_prevalences=v1.STUDY_PREVALENCES_POOLED,
        covariates=[v1.CovariateTerm(name="age")],
    ),
    "separate": lambda: every_design(model=v1.MODEL_SEPARATE),
    "one test": one_test,
}


def compiled(spec):
    plain = analysis.stan_program(spec, plain=True)
    return stanli.Model(mir=stanli.stan_to_mir(plain.program), data=json.loads(plain.data_json))


def log_posterior(spec, values):
    """From the model's statement, on the natural scales, at the values that the program wrote."""
    model = formulate(spec)
    names = [effect.name for effect in model.structure.effects]
    special_mean = np.array([name == "specificity_1" for name in names])
    total = stats.norm.logpdf(values["mu"], -1.5 * special_mean, np.where(special_mean, 0.7, 5)).sum()
    total += stats.halfnorm.logpdf(values["tau"], scale=[0.4] + [1] * (len(names) - 1)).sum()
    total += stats.norm.logpdf(values["z"]).sum() + stats.norm.logpdf(values.get("beta", 0), 0, 2.5).sum()
    factors = [value for name, value in values.items() if name.startswith("L_Omega")]
    for factor in factors:
        total += np.log(factor.diagonal()) @ (np.arange(len(factor))[::-1] + 2 * 2.5 - 2)

    effects = np.zeros((len(model.studies), 6))
    order = ["sensitivity_1", "sensitivity_2", "specificity_1", "specificity_2"]
    columns = [(order + names[4:]).index(name) for name in names]
    factor = sum(np.kron(np.diag(np.eye(len(factors))[block]), own) for block, own in enumerate(factors))
    effects[:, columns] = values["mu"] + values["z"] @ (values["tau"][:, None] * factor).T
    if model.covariates:
        effects[:, :4] += np.array(model.covariates[0].rows) @ values["beta"]

    shared = sorted(model.with_prevalence - model.with_own_fragment)
    prevalence = dict(zip(shared, special.expit(values.get("logit_prevalence", [])), strict=True))
    own = [at for at, study in enumerate(spec.dataset.studies) if study.design == "imperfect_reference"]
    prevalence |= zip(own, values.get("imperfect_prevalence", []), strict=False)
    for study, p in prevalence.items():
        if "sd_prevalence" in values:
            total += stats.norm.logpdf(special.logit(p), values["mu_prevalence"], values["sd_prevalence"])
            total -= np.log(p * (1 - p))
        total += np.log(p * (1 - p)) * (study in shared)  # The program's parameter is the logit.
    if "sd_prevalence" in values:
        total += stats.norm.logpdf(values["mu_prevalence"], -1, 0.8) + stats.norm.logpdf(
            values["sd_prevalence"]
        )
    reference = [
        values[name][0] for name in ("imperfect_sensitivity", "imperfect_specificity") if name in values
    ]
    for accuracy in reference:
        lower, upper = special.logit([0.8, 0.98])
        total += stats.norm.logpdf(
            special.logit(accuracy), (lower + upper) / 2, (upper - lower) / 3.919927969
        )
        total -= np.log(accuracy * (1 - accuracy))

    for at, study in enumerate(spec.dataset.studies):
        if spec.model == v1.MODEL_SEPARATE or not study.design:
            draws = StudyDraws(cell_probabilities(effects[at]), np.array(0.5), {})
            shares = [outcome_probabilities(t, draws.cells, draws.prevalence) for t in model.tables[at]]
            total += multinomial_log_likelihood(model.tables[at], shares)
        else:
            arguments = (effects[at], prevalence.get(at, 0.5), int(study.gate == "B"), reference)
            total += plain_model.log_likelihood(study.design, counts_of(study), *arguments)
    return total


def log_jacobian(values):
    """Of Stan's transforms of bounded parameters and Cholesky factors."""
    total = np.log(values["tau"]).sum() + np.log(values.get("sd_prevalence", 1))
    for name, value in values.items():
        if name.startswith("imperfect_"):
            total += np.log(value * (1 - value)).sum()
        if name.startswith("L_Omega"):
            for row, column in zip(*np.tril_indices_from(value, -1), strict=True):
                rest = 1 - (value[row, :column] ** 2).sum()
                total += np.log(1 - value[row, column] ** 2 / rest) + np.log(rest) / 2
    return total


@pytest.mark.parametrize("case", SPECS)
def test_the_log_density_is_the_models(case):
    spec, rng = SPECS[case](), np.random.default_rng(0)
    program, gaps = compiled(spec), []
    for _ in range(3):
        point = 0.7 * rng.standard_normal(program.n_unconstrained)
        still = {"warmup": 0, "samples": 1, "adapt_engaged": False, "step_size": 1e-300, "max_depth": 1}
        written = program.sample(chains=1, inits=point, refresh=0, **still)
        values = {name: written[name][0] for name in written.variables}
        gaps.append(program.log_prob_grad(point)[0] - log_jacobian(values) - log_posterior(spec, values))
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("case", SPECS)
def test_the_official_compiler_accepts_it(case, stanc):  # noqa: F811
    assert stanc(analysis.stan_program(SPECS[case](), plain=True).program) == ""


def test_it_is_short_and_has_only_this_reviews_designs():
    spec = v1.FitSpec(dataset=example("strep"))
    program = analysis.stan_program(spec, plain=True).program
    assert len(program.splitlines()) <= 130
    used = {study.design for study in analysis.validate(spec).studies}
    assert {design for design in DESIGNS if f"// {design}\n" in program or f"// {design}," in program} == used
    assert "~ binomial(" in program and "~ multinomial(" in program and "target +=" not in program
    assert not any(name in program for name in (*spec.dataset.tests, spec.dataset.studies[0].id))


@pytest.mark.slow
def test_sampling_it_gives_the_fits_estimates():
    draws = compiled(v1.FitSpec(dataset=example("ultrasound"))).sample(
        chains=2, warmup=400, samples=1000, seed=1, refresh=0
    )
    for name, estimate in by_name(fit(example("ultrasound")).result.estimates).items():
        scale = np.log if name.startswith("odds_ratio") else np.asarray
        lower, median, upper = scale([estimate.lower, estimate.median, estimate.upper])
        found = np.quantile(scale(draws[name]), [0.025, 0.5, 0.975])
        assert found == pytest.approx([lower, median, upper], abs=0.12 * (upper - lower)), name
