"""Whole fits with the embedded engine, in the test's own process."""

from functools import cache

import numpy as np

from jointdta import analysis, engines, readers, v1
from jointdta.analysis.fitting import fit_part
from jointdta.draws import Fitted
from jointdta.resources import EXAMPLES
from tests.support.simulate import make_study, simulate_dataset

QUICK = v1.Sampler(chains=2, warmup=150, draws=250, adapt_delta=0.85)
MU = np.array([1.2, 1.6, -1.8, -2.2, 1.5, 1.0])


@cache
def engine():
    return engines.create(v1.ENGINE_EMBEDDED)


def example(name):
    return readers.read_file(EXAMPLES / f"{name}.csv").dataset


def simulated(designs, seed=1, mu=MU, tau=0.3, correlation=None, **options):
    correlation = np.eye(6) if correlation is None else correlation
    return simulate_dataset(np.random.default_rng(seed), mu, np.full(6, tau), correlation, designs, **options)


def fit(dataset, emit=lambda event: None, seed=1, **fields):
    spec = analysis.prepare(v1.FitSpec(dataset=dataset, seed=seed, **fields))
    main, *further = (fit_part(spec, part, engine(), emit) for part in range(analysis.count_parts(spec)))
    return Fitted(analysis.combine(spec, [main.result, *(part.result for part in further)]), main.draws)


def by_name(messages):
    return {message.name: message for message in messages}


def codes(result):
    return [warning.code for warning in result.warnings]


def covers(estimate, truth):
    return estimate.lower < truth < estimate.upper


def screening(positives_only, verified=0):
    """Studies that verify only those positive on either test, and others that verify everyone."""
    seen = {"+++": 37, "+-+": 12, "-++": 6, "++-": 17, "+--": 148, "-+-": 48}
    rest = [{"--.": 1642}] * positives_only + [{"--+": 14, "---": 1628}] * verified
    studies = [
        make_study(f"Study {number}", {row: n + number for row, n in (seen | own).items()})
        for number, own in enumerate(rest, start=1)
    ]
    for study in studies[:positives_only]:
        study.design = "partial_verification"
    return v1.Dataset(tests=["A", "B"], studies=studies)


def two_by_twos(*studies):
    """Each study is a TP, FP, FN and TN for each test, or None where it lacks that test."""
    rows = [("+.+", "+.-", "-.+", "-.-"), (".++", ".+-", ".-+", ".--")]
    made = [
        make_study(
            f"Study {number}",
            {
                row: n
                for own, table in zip(rows, tables, strict=False)
                if table
                for row, n in zip(own, table, strict=True)
            },
        )
        for number, tables in enumerate(studies, start=1)
    ]
    return v1.Dataset(tests=["A", "B"][: len(studies[0])], studies=made)
