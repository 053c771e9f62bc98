"""Real fits, made once. Only `converged` samples for long enough to converge."""

import csv
import io
import subprocess
import sys

import numpy as np
import pytest

from jointdta import publish, readers, running, v1
from jointdta.resources import EXAMPLES
from tests.support.simulate import make_study, simulate_study

SHORT = v1.Sampler(chains=2, warmup=100, draws=100, adapt_delta=0.8, max_treedepth=6)
TYPICAL = [1.4, 0.8, -1.8, -2.6, 1.5, 1.5]


def ultrasound(*positions):
    dataset = readers.read_file(EXAMPLES / "ultrasound.csv").dataset
    return v1.Dataset(tests=dataset.tests, studies=[dataset.studies[i] for i in positions or range(11)])


@pytest.fixture(scope="package")
def fit():
    with running.Runner() as runner:

        def fit(dataset, sampler=SHORT, **fields):
            spec = v1.FitSpec(dataset=dataset, sampler=sampler, seed=1, engine=v1.ENGINE_EMBEDDED, **fields)
            return running.fit(spec, runner=runner)

        yield fit


@pytest.fixture(scope="session")
def export():
    return lambda fitted, name: publish.export(fitted.result, fitted.draws, name).content


@pytest.fixture(scope="session")
def records(export):
    return lambda fitted, table: list(
        csv.DictReader(io.StringIO(export(fitted, f"{table}.csv").decode("utf-8-sig")))
    )


@pytest.fixture(scope="session")
def modules_loaded_by():
    """The modules that a new process holds after it runs `code`, which may use `publish` and `result`."""

    def run(code, fitted):
        opening = "import sys; from jointdta import publish, v1;"
        opening += "result = v1.FitResult.FromString(sys.stdin.buffer.read())"
        command = [sys.executable, "-c", f"{opening}; {code}; print(*sys.modules)"]
        return set(subprocess.check_output(command, input=fitted.result.SerializeToString()).decode().split())

    return run


@pytest.fixture(scope="package")
def converged(fit):
    """The paper's first case study, under all three models."""
    return fit(ultrasound(), v1.Sampler(), prevalences=[0.01, 0.2], analyses=v1.Analyses(compare_models=True))


@pytest.fixture(scope="package")
def uninformed(fit):
    """Three studies, none of which shows the tests together."""
    return fit(ultrasound(5, 8, 9), prevalences=[0.1], analyses=v1.Analyses(compare_models=True))


@pytest.fixture(scope="package")
def prior_only(fit):
    prior = v1.Prior(parameter="sensitivity_1", interval=v1.Range(lower=0.6, upper=0.9))
    return fit(ultrasound(0, 5), prior_only=True, priors=[prior])


@pytest.fixture(scope="package")
def one_test(fit):
    tables = [(20, 5, 0, 40), (31, 9, 4, 66), (12, 0, 3, 50), (14, 2, 0, 0)]
    studies = [
        make_study(f"Study {number}", dict(zip(("+.+", "-.+", "+.-", "-.-"), table, strict=True)))
        for number, table in enumerate(tables, start=1)
    ]
    return fit(v1.Dataset(tests=["scan"], studies=studies), prevalences=[0.3])


@pytest.fixture(scope="package")
def analysed(fit):
    """Every further analysis but the model checks, with a subgroup of one, which fails."""
    dataset = ultrasound(0, 1, 4, 5, 8)
    for study, setting, rating in zip(dataset.studies, "aabbc", (1, 2, 3, 1, 1), strict=True):
        study.covariates.add(name="setting", value=setting)
        study.judgements.add(domain="rob_PS", rating=rating)
    analyses = v1.Analyses(
        subgroups=["setting"],
        exclusions=[v1.Exclusion(designs=["marginal"])],
        leave_one_out=True,
        prior_sensitivity=True,
    )
    return fit(dataset, analyses=analyses)


@pytest.fixture(scope="package")
def regression(fit):
    dataset = ultrasound()
    for position, study in enumerate(dataset.studies):
        study.covariates.add(name="year", value=study.id[-4:])
        study.covariates.add(name="setting", value=("clinic", "hospital")[position % 2])
    covariates = [v1.CovariateTerm(name="year", at=[1992, 1997]), v1.CovariateTerm(name="setting")]
    return fit(dataset, covariates=covariates)


@pytest.fixture(scope="package")
def checked(fit):
    return fit(ultrasound(0, 1, 4), analyses=v1.Analyses(model_checks=True))


@pytest.fixture(scope="session")
def awkward_names():
    return [
        "<script>alert(1)</script>",
        "=1+1",
        "$\\alpha",
        "_under $x^2$ {0} %s",
        "red\x1b[31m\nline\u202e",
        "王伟 2010 \U0010fffd",
        "The Collaborative Group for the Study of Very Long Names in Prenatal Medicine 2019a",
    ]


@pytest.fixture(scope="package")
def awkward(fit, awkward_names):
    """Names that could be taken for markup, and studies that did not observe what is modelled for them."""
    rng = np.random.default_rng(1)
    tests = ("_$\\beta$ <b>", "@SUM(1) {1}")
    designs = ["cross_classified"] * 4 + ["no_reference", "check_negatives", "imperfect_reference"]
    studies = [
        simulate_study(rng, name, design, TYPICAL, 0.4, 150, tests=tests)
        for name, design in zip(awkward_names, designs, strict=True)
    ]
    studies[-1].reference_name = "a/b <i>"
    priors = [
        v1.Prior(parameter=f"reference_{measure}:a/b <i>", interval=v1.Range(lower=0.85, upper=0.97))
        for measure in ("sensitivity", "specificity")
    ]
    return fit(v1.Dataset(tests=tests, studies=studies), priors=priors, keep_study_draws=True)
