"""Both Stan programs have the density of the model as it is stated."""

from functools import cache

import numpy as np
import pytest
import stanli

from jointdta import v1
from jointdta.assembly.curves import assemble_curves, curves_program, plain_data
from jointdta.domain.cuts import Cut
from jointdta.model.curves import formulate_curves
from tests.support.curves import dataset_of, log_density, rescaled, simulate_series

HIGH = [
    *simulate_series(np.random.default_rng(1), 3),
    [Cut(10, 20, 9, 0, 30), Cut(20, 20, 9, 0, 31), Cut(50, 3, 0, 18, 39)],  # totals that drift, and zeros
    [Cut(15, 0, 12, 0, 40), Cut(30, 0, 4, 0, 48)],  # nobody diseased
]
LOW = rescaled(simulate_series(np.random.default_rng(2), 3), lambda threshold: 1000 / threshold)


@cache
def compiled(plain):
    return stanli.stan_to_mir(curves_program(plain))


def constrained(stan, points):
    still = {"warmup": 0, "samples": 1, "adapt_engaged": False, "step_size": 1e-300, "max_depth": 1}
    fit = stan.sample(chains=len(points), parallel_chains=1, inits=np.array(points), refresh=0, **still)
    return {name: fit[name] for name in fit.variables}


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("transform", [v1.TRANSFORM_LOG, v1.TRANSFORM_BOX_COX, v1.TRANSFORM_IDENTITY])
def test_the_density_is_the_plain_python_one(transform, plain):
    model = formulate_curves(v1.FitSpec(dataset=dataset_of(HIGH, LOW), transform=transform))
    stan = stanli.Model(mir=compiled(plain), data=plain_data(model) if plain else assemble_curves(model).data)
    size, rng, gaps = stan.n_unconstrained, np.random.default_rng(0), []
    for _ in range(3):
        point = 0.4 * rng.standard_normal(size)
        found = constrained(stan, [point, *(point + 1e-6 * np.eye(size)), *(point - 1e-6 * np.eye(size))])
        powers = found["lambda"] if model.is_box_cox else np.zeros((2 * size + 1, 2))
        correlations = (found["L_Omega"] @ found["L_Omega"].mT)[..., *np.triu_indices(4, 1)]
        parts = [found["mu"], found["tau"], correlations, found["effect"], powers[:, : 2 * model.is_box_cox]]
        natural = np.hstack([part.reshape(len(part), -1) for part in parts])
        expected = np.linalg.slogdet(natural[1 : size + 1] - natural[size + 1 :])[1]
        effects = np.split(found["effect"][0], [len(HIGH)])
        for test, (series, sign) in enumerate([(HIGH, 1), (LOW, -1)]):
            shared = (found[name][0, test] for name in ("mu", "tau", "L_Omega"))
            expected += log_density(series, transform, sign, *shared, powers[0, test], effects[test])
        gaps.append(stan.log_prob_grad(point)[0] - expected)
    assert np.ptp(gaps) < 1e-5


@pytest.mark.parametrize(
    ("transform", "change"),
    [
        (v1.TRANSFORM_LOG, lambda threshold: 18 * threshold),
        (v1.TRANSFORM_BOX_COX, lambda threshold: threshold / 7),
        (v1.TRANSFORM_LOG, lambda threshold: 1 / threshold),
        (v1.TRANSFORM_IDENTITY, lambda threshold: 1.8 * threshold + 32),
        (v1.TRANSFORM_IDENTITY, lambda threshold: -threshold),
    ],
)
def test_units_and_direction_leave_the_density_as_it_is(transform, change):
    first, second = (
        formulate_curves(v1.FitSpec(dataset=dataset_of(series), transform=transform))
        for series in (HIGH, rescaled(HIGH, change))
    )
    one, other = (stanli.Model(mir=compiled(False), data=assemble_curves(m).data) for m in (first, second))
    point = np.random.default_rng(0).standard_normal(one.n_unconstrained)
    assert one.log_prob_grad(point)[0] == pytest.approx(other.log_prob_grad(point)[0], abs=1e-4)
    (curve,), (changed,) = first.curves, second.curves
    assert sorted(map(change, curve.thresholds)) == pytest.approx(changed.thresholds)
    for threshold in curve.thresholds:
        assert changed.x(change(threshold)) == pytest.approx(curve.x(threshold))
        assert changed.nearby_study_count(change(threshold)) == curve.nearby_study_count(threshold)
