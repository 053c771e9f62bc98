"""Both of a network's programs, against its log density in plain Python."""

import json
from itertools import combinations, product

import numpy as np
import pytest
import stanli
from scipy import stats
from scipy.special import expit, logit

from jointdta import analysis, v1
from jointdta.analysis.priors import parse_prior
from jointdta.assembly import assemble
from jointdta.messages import marks_of
from jointdta.model.formulation import formulate
from tests.engines.test_stanc import stanc  # noqa: F401
from tests.support import plain_model
from tests.support.networks import Truth, simulate_network, two_by_two_network

# Every pair is seen together. The composite design does not need all of its effects.
PLAN = [
    ("cross_classified", [0, 1, 2, 3]),
    ("cross_classified", [0, 2, 3]),
    ("marginal", [1, 2, 3]),
    ("single_test", [2]),
    ("check_negatives", [3, 1]),
    ("check_positives_composite", [2, 0]),
    ("imperfect_reference", [1, 3]),
    ("paired_marginal", [0, 3]),
]
WITH_PREVALENCE = [4, 5, 6]
PAIRS = list(combinations(range(4), 2))
PRIORS = [
    "specificity_3=normal(1.5,0.7)",
    "odds_ratio_diseased=normal(1,2)",
    "odds_ratio_diseased_2_4=normal(0.5,1)",
    "sd_study_specificity=half_normal(0.4)",
    "sd_test_sensitivity=half_normal(0.6)",
    "sd_odds_ratio_disease_free=half_normal(0.7)",
    "sd_sensitivity_2=half_normal(0.3)",
    "correlation=lkj(2.5)",
    "prevalence=normal(-1,2)",
    "reference_sensitivity:culture=normal(2,0.5)",
    "reference_specificity:culture=normal(3,0.7)",
]
AGE = [v1.CovariateTerm(name="age")]
CASES = {
    "dependent": {"study_prevalences": v1.STUDY_PREVALENCES_UNIFORM},
    "pooled regression": {"study_prevalences": v1.STUDY_PREVALENCES_POOLED, "covariates": AGE},
    "independent": {"model": v1.MODEL_INDEPENDENT},
    "separate regression": {"model": v1.MODEL_SEPARATE, "covariates": AGE},
}


def request(**fields):
    dataset = simulate_network(np.random.default_rng(1), Truth.spread(4), PLAN, size=(60, 90))
    for number, study in enumerate(dataset.studies):
        study.covariates.add(name="age", value=str(number**2))
    return analysis.prepare(v1.FitSpec(dataset=dataset, priors=map(parse_prior, PRIORS), **fields))


def summed(study, tests):
    counts = {}
    for count in study.counts:
        marks = marks_of(count, 4)
        row = "".join(marks[test] for test in tests).ljust(2, ".") + marks[-1]
        counts[row] = counts.get(row, 0) + count.n * (row[:2] != "..")
    return {row: n for row, n in counts.items() if n}


def naive(design, study, test, tests):
    """A test's counts against the reference as the separate model takes it."""
    if design != "check_negatives" or test != tests[1]:
        return summed(study, [test]) if design != "check_negatives" else {}
    counts = dict.fromkeys(("+.+", "+.-", "-.+", "-.-"), 0)
    for (gate, other, reference), n in summed(study, tests).items():
        counts[f"{other}.{'+' if '+' in gate + reference else '-'}"] += n
    return counts


def log_likelihood(spec, x):
    total = 0
    for at, ((design, tests), study) in enumerate(zip(PLAN, spec.dataset.studies, strict=True)):
        own = sorted(tests)
        if spec.model == v1.MODEL_SEPARATE or design in ("marginal", "single_test"):
            for test in (test for test in own if ("theta", at, test, 0) in x):
                six = [x["theta", at, test, 0], 0, x["theta", at, test, 1], 0, 0, 0]
                total += plain_model.log_likelihood("single_test", naive(design, study, test, tests), six)
            continue
        for pair in combinations(own, 2):
            six = [x.get(("theta", at, test, status), 0) for status in (0, 1) for test in pair]
            six += [x.get(("psi", at, pair, status), 0) for status in (0, 1)]
            extra = (
                expit(x.get(("prevalence", at), 0)),
                own.index(tests[0]),
                expit([x["reference", s] for s in (0, 1)]),
            )
            total += plain_model.log_likelihood(design, summed(study, pair), six, *extra) / (len(own) - 1)
    return total


def log_prior(spec, x):
    """`x` has every parameter, by a key that says which it is."""
    ages = np.arange(len(PLAN)) ** 2
    ages = (ages - ages.mean()) / (2 * ages.std())
    special = {("mu", 2, 1): (-1.5, 0.7), ("m", (1, 3), 0): (0.5, 1), ("mean prevalence",): (-1, 2)}
    special |= {("reference", 0): (2, 0.5), ("reference", 1): (3, 0.7)}
    scales = {("sigma", None, 1): 0.4, ("sigma", 1, 0): 0.3, ("tau", 0): 0.6, ("omega", 1): 0.7}

    def expected(study, test, status):
        return x["mu", test, status] + ages[study] * x.get(("beta", test, status), 0)

    def bivariate(values, group):
        sds, rho = np.array([x["sigma", group, s] for s in (0, 1)]), x["rho", group]
        return stats.multivariate_normal.logpdf(values, cov=np.outer(sds, sds) * [[1, rho], [rho, 1]])

    total = 0
    for key, value in x.items():
        match key:
            case ("mu" | "m" | "beta" | "reference" | "mean prevalence", *rest):
                usual = (1, 2) if key[0] == "m" and rest[1] == 0 else (0, 2.5 if key[0] == "beta" else 5)
                total += stats.norm.logpdf(value, *special.get(key, usual))
            case ("sigma" | "tau" | "omega" | "sd prevalence", *_):
                total += stats.halfnorm.logpdf(value, scale=scales.get(key, 1))
            case ("rho", _):
                total += 1.5 * np.log(1 - value**2)
            case ("eta", study, 0):
                total += bivariate([value, x["eta", study, 1]], None)
            case ("theta", study, test, status) if spec.model != v1.MODEL_SEPARATE:
                total += stats.norm.logpdf(
                    value, expected(study, test, status) + x["eta", study, status], x["tau", status]
                )
            case ("theta", study, test, 0):
                total += bivariate(
                    [x["theta", study, test, s] - expected(study, test, s) for s in (0, 1)], test
                )
            case ("psi", _, pair, status):
                total += stats.norm.logpdf(value, x["m", pair, status], x["omega", status])
            case ("prevalence", _) if ("sd prevalence",) in x:
                total += stats.norm.logpdf(value, x["mean prevalence",], x["sd prevalence",])
            case ("prevalence", _):
                total += stats.logistic.logpdf(value)
    return total


def by_status(name, rows, values):
    """From an array with the axes row and status."""
    return {(name, *row, status): values[at][status] for at, row in enumerate(rows) for status in (0, 1)}


def of_fragments(values):
    if "imperfect_prevalence" not in values:
        return {}
    shares = [*values["logit_prevalence"], logit(values["imperfect_prevalence"][0])]
    accuracy = [logit(values[f"imperfect_{name}"][0]) for name in ("sensitivity", "specificity")]
    return by_status("reference", [()], [accuracy]) | {
        ("prevalence", at): p for at, p in zip(WITH_PREVALENCE, shares, strict=True)
    }


def fast(spec):
    assembled = assemble(formulate(spec))
    tests, groups = (
        [(test,) for test in range(4)],
        [(None,)] if spec.model != v1.MODEL_SEPARATE else [(t,) for t in range(4)],
    )

    def read(values):
        coefficient, tau = list(values["coefficient"]), list(values["tau"])

        def take(source, name, rows):
            return by_status(name, rows, np.reshape([source.pop(0) for _ in 2 * rows], (2, -1)).T)

        x = take(coefficient, "mu", tests) | take(tau, "sigma", groups)
        x |= {("rho", *group): rho for group, rho in zip(groups, values["rho"], strict=True)}
        x |= take(coefficient, "beta", tests) if spec.covariates else {}
        if spec.model != v1.MODEL_SEPARATE:
            x |= take(tau, "tau", [()]) | take(list(values["eta"]), "eta", [(at,) for at in range(len(PLAN))])
        if spec.model == v1.MODEL_DEPENDENT:
            x |= take(coefficient, "m", [(pair,) for pair in PAIRS]) | take(tau, "omega", [()])
        x |= {("mean prevalence",): coefficient[0], ("sd prevalence",): tau[0]} if tau else {}
        for (study, effect), value in zip(assembled.layout.effects, values["effect"], strict=False):
            own = tuple(test - 1 for test in effect.tests)
            key = ("psi", study, own) if effect.is_odds_ratio else ("theta", study, own[0])
            x[*key, "+-".index(effect.status)] = value
        return x | of_fragments(values)

    return assembled.program, assembled.data, read


def plain(spec):
    found = analysis.stan_program(spec, plain=True)
    data, tests = json.loads(found.data_json), [(test,) for test in range(4)]
    arms = [(study - 1, test - 1) for study, test in zip(data["arm_study"], data["arm_test"], strict=True)]
    seen = [
        (at, pair)
        for at, (design, own) in enumerate(PLAN)
        if design != "marginal"
        for pair in combinations(sorted(own), 2)
    ]

    def read(values):
        x = by_status("mu", tests, values["mu"]) | by_status("theta", arms, values["logit_rate"])
        x |= by_status("beta", tests, values["beta"].reshape(2, 4).T) if spec.covariates else {}
        if spec.model == v1.MODEL_SEPARATE:
            return (
                x
                | by_status("sigma", tests, values["sigma"])
                | {("rho", t): values["rho"][t] for t in range(4)}
            )
        x |= by_status("sigma", [(None,)], [values["sigma"]]) | by_status("tau", [()], [values["tau"]])
        eta = (
            values["logit_rate"] - values["mu"][[test for _, test in arms]] - values["tau"] * values["z_arm"]
        )
        if spec.covariates:
            eta -= [
                data["covariates"][study][0] * values["beta"][0, [test, 4 + test]] for study, test in arms
            ]
        x |= by_status("eta", [(study,) for study, _ in arms], eta) | {("rho", None): values["rho"]}
        if spec.model == v1.MODEL_DEPENDENT:
            x |= by_status("m", [(pair,) for pair in PAIRS], values["m"]) | by_status(
                "omega", [()], [values["omega"]]
            )
            x |= by_status("psi", seen, values["log_odds_ratio"])
        if "sd_prevalence" in values:
            x |= {("mean prevalence",): values["mu_prevalence"], ("sd prevalence",): values["sd_prevalence"]}
        return x | of_fragments(values)

    return found.program, data, read


@pytest.mark.parametrize(
    ("build", "case"),
    [
        pytest.param(*each, marks=() if each == (fast, "pooled regression") else pytest.mark.slow)
        for each in product([fast, plain], CASES)
    ],
)
def test_the_log_density_is_the_models_after_an_exact_change_of_variables(build, case):
    spec, rng, step = request(**CASES[case]), np.random.default_rng(0), 1e-5
    program, data, read = build(spec)
    stan = stanli.Model(mir=stanli.stan_to_mir(program), data=data)
    size, gaps = stan.n_unconstrained, []
    for _ in range(3):
        point = 0.6 * rng.standard_normal(size)
        points = point + step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        still = {"warmup": 0, "samples": 1, "adapt_engaged": False, "step_size": 1e-300, "max_depth": 1}
        written = stan.sample(chains=len(points), parallel_chains=1, inits=points, refresh=0, **still)
        columns = {name: written[name] for name in written.variables}
        x, *moved = (read({name: own[at] for name, own in columns.items()}) for at in range(len(points)))
        forward, back = np.split(np.array([list(each.values()) for each in moved]), 2)
        log_jacobian = np.linalg.slogdet((forward - back) / (2 * step))[1]
        gaps.append(
            stan.log_prob_grad(point)[0] - log_jacobian - log_prior(spec, x) - log_likelihood(spec, x)
        )
    assert np.ptp(gaps) < 1e-5


def test_one_program_serves_every_network_and_model():
    programs = {
        analysis.stan_program(v1.FitSpec(dataset=dataset, model=model)).program
        for dataset in (two_by_two_network(3, [1, 2, 3]), two_by_two_network(30, [2] * 30))
        for model in (v1.MODEL_DEPENDENT, v1.MODEL_SEPARATE)
    }
    assert len(programs) == 1 and programs <= set(analysis.standard_programs())


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_official_compiler_accepts_both_programs(case, stanc):  # noqa: F811
    for is_plain in (False, True) if case == "dependent" else (True,):
        assert stanc(analysis.stan_program(request(**CASES[case]), plain=is_plain).program) == ""
