"""The exact likelihood of paired margins."""

from collections import defaultdict
from itertools import product
from math import comb

import numpy as np
import pytest
from scipy.special import logsumexp

from jointdta import analysis, v1
from jointdta.plugin import StudyDraws
from jointdta.routing import route
from jointdta_designs.polynomial import log_polynomial
from tests.support.simulate import CELLS, REPORTS, cell_probabilities, make_study, simulate_study

EFFECTS = [
    [0.8, 1.5, -1.0, -2.0, 4.1, 3.0],
    [-0.5, 0.2, 0.3, -1.0, -2.0, 0.5],
    [2.0, 1.0, -2.0, 0.0, 0.0, 0.0],
]


def routed(study):
    (found,) = route(v1.Dataset(tests=["A", "B"], studies=[study])).studies
    return found


@pytest.mark.parametrize("design", ["paired_marginal", "paired_marginal_with_overlap"])
def test_the_likelihood_is_the_sum_over_every_way_that_the_people_could_be(design):
    given_status = np.array([2 * cell_probabilities(effects, 0.5) for effects in EFFECTS])
    chance = defaultdict(float)
    for people in product(*[range(4)] * 3, *[range(4, 8)] * 3):  # three diseased, three disease-free
        rows = sorted(row for cell in people for row in REPORTS[design](*CELLS[cell], False))
        chance[tuple(rows)] += given_status[:, people].prod(axis=1)
    assert len(chance) >= 256

    for rows, expected in chance.items():
        study = routed(make_study("Six", {row: rows.count(row) for row in rows}, design=design))
        found = study.design.log_likelihood(study.study, StudyDraws(given_status, np.full(3, 0.5), {}))
        assert np.ptp(found - np.log(expected)) < 1e-10, rows


def test_paired_marginal_uses_the_third_table_when_it_is_there():
    message = simulate_study(
        np.random.default_rng(1), "One", "paired_marginal_with_overlap", EFFECTS[0], 0.3, 300
    )
    named_in_full = routed(message)
    message.design = "paired_marginal"
    named_in_short = routed(message)
    assert named_in_short.design.fragment == named_in_full.design.fragment
    assert named_in_short.design.fragment_inputs([named_in_short.study], {}) == (
        named_in_full.design.fragment_inputs([named_in_full.study], {})
    )


def test_the_quick_polynomial_equals_the_whole_sum():
    rng = np.random.default_rng(1)
    coefficients = 2 * np.log([float(comb(1000, k)) for k in range(1001)])
    log_x = np.concatenate([rng.normal(2, 0.5, 1500), rng.uniform(-30, 30, 500)]).reshape(4, 500)
    expected = logsumexp(coefficients + log_x[..., None] * np.arange(1001), axis=-1)
    np.testing.assert_allclose(log_polynomial(coefficients, log_x), expected, rtol=1e-13, atol=1e-12)


def test_a_sum_too_long_to_sample_is_refused_by_name():
    counts = dict.fromkeys(["+.+", "-.+", "+.-", "-.-", ".++", ".-+", ".+-", ".--"], 10**8)
    dataset = v1.Dataset(tests=["A", "B"], studies=[make_study("Vast", counts, design="paired_marginal")])
    (problem,) = analysis.validate(v1.FitSpec(dataset=dataset)).problems
    assert problem.study == "Vast"
    assert "the design marginal" in problem.message
