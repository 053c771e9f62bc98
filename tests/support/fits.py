"""Whole fits with the embedded engine, in the test's own process."""

from functools import cache

import numpy as np

from jointdta import analysis, engines, readers, v1
from jointdta.analysis.fitting import fit_part
from jointdta.draws import Fitted
from jointdta.resources import EXAMPLES
from tests.support.simulate import simulate_dataset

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
