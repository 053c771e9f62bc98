"""What every engine must do, on a small program with a known posterior."""

import dataclasses

import numpy as np
import pytest

from jointdta import engines, v1
from jointdta.engines.interface import SAMPLER_STATISTICS, Run
from jointdta.errors import FitFailed, InvalidInput

PROGRAM = """
data {
  int<lower=0> N;
  matrix[2, 3] centre;
  matrix[N, 2] unused;
  array[2, N] int also_unused;
}
parameters {
  matrix[2, 3] m;
  array[2] vector[3] a;
  vector<lower=0, upper=1>[N] p;
  matrix[N, 2] q;
  real<lower=0> s;
}
transformed parameters {
  real twice = 2 * s;
}
model {
  to_vector(m) ~ normal(to_vector(centre), 0.1);
  for (i in 1:2) a[i] ~ normal(-centre[i], 0.1);
  to_vector(q) ~ std_normal();
  s ~ lognormal(0, 0.1);
}
generated quantities {
  array[2] matrix[2, 3] both = {m, 2 * m};
  vector[N] odds = p ./ (1 - p);
  real third = 1.0 / 3;
  real noise = normal_rng(0, 1);
}
"""
CENTRE = np.array([[11.0, 12, 13], [21, 22, 23]])
DATA = {"N": 0, "centre": CENTRE, "unused": np.empty((0, 2)), "also_unused": np.empty((2, 0), int)}
START = {"m": CENTRE, "a": -CENTRE, "p": [], "q": np.empty((0, 2)), "s": 1, "not_a_parameter": 7}
RUN = Run(seed=5, warmup=200, draws=200, adapt_delta=0.8, max_treedepth=10, initial_values=[START] * 3)


def ignore(*arguments):
    pass


@pytest.fixture(scope="module", params=["embedded", pytest.param("cmdstan", marks=pytest.mark.slow)])
def make_engine(request, tmp_path_factory):
    try:
        kind = engines.resolve(v1.Engine.Value(f"ENGINE_{request.param.upper()}"))
    except InvalidInput as reason:
        pytest.skip(str(reason))
    cache_dir = tmp_path_factory.mktemp("cache")
    return lambda threads=2: engines.create(kind, cache_dir, threads)


@pytest.fixture(scope="module")
def model(make_engine):
    return make_engine().compile(PROGRAM, ignore)


@pytest.fixture(scope="module")
def chains(model):
    return model.sample(DATA, RUN, ignore)


def last_draws(chains):
    return [{name: values[chain, -1] for name, values in chains.variables.items()} for chain in range(3)]


def test_variables_keep_their_shapes_and_order(chains):
    means = {name: values.mean(axis=(0, 1)) for name, values in chains.variables.items()}
    np.testing.assert_allclose(means["m"], CENTRE, atol=0.03)
    np.testing.assert_allclose(means["a"], -CENTRE, atol=0.03)
    np.testing.assert_allclose(means["both"], [CENTRE, 2 * CENTRE], atol=0.06)
    for name in ("s", *SAMPLER_STATISTICS):
        assert chains.variables[name].shape == (3, 200)
    assert chains.step_size.shape == (3,)
    assert chains.inverse_metric.shape == (3, 13)
    np.testing.assert_allclose(chains.inverse_metric.mean(), 0.01, rtol=0.3)


def test_empty_variables_are_there(chains):
    assert chains.variables["p"].shape == (3, 200, 0)
    assert chains.variables["q"].shape == (3, 200, 0, 2)
    assert chains.variables["odds"].shape == (3, 200, 0)


def test_draws_have_full_precision(chains):
    assert (chains.variables["third"] == 1 / 3).all()
    assert (chains.variables["twice"] == 2 * chains.variables["s"]).all()


def test_draws_depend_on_the_seed_but_not_on_the_threads(make_engine, model, chains):
    alone = make_engine(threads=1).compile(PROGRAM, ignore).sample(DATA, RUN, ignore)
    other = model.sample(DATA, dataclasses.replace(RUN, seed=6), ignore)
    for name in ("m", "noise"):
        assert np.array_equal(alone.variables[name], chains.variables[name])
        assert not np.array_equal(other.variables[name], chains.variables[name])
    assert not np.array_equal(chains.variables["m"][0], chains.variables["m"][1])


def test_a_run_is_extended_from_its_last_draws_without_adapting(model, chains):
    metric = np.linspace(0.005, 0.015, 13)
    run = Run(9, 0, 5, 0.8, 1, last_draws(chains), step_size=1e-7, inverse_metric=metric)
    more = model.sample(DATA, run, ignore)
    np.testing.assert_allclose(more.step_size, 1e-7)
    np.testing.assert_array_equal(more.inverse_metric, [metric] * 3)
    for name in ("m", "a", "s"):
        np.testing.assert_allclose(more.variables[name][:, 0], chains.variables[name][:, -1], atol=1e-6)


def test_the_given_metric_is_used_in_the_order_that_it_is_reported(model, chains):
    metric = np.full(13, 1e-20)
    metric[-1] = 0.01
    more = model.sample(DATA, Run(9, 0, 20, 0.8, 3, last_draws(chains), 0.5, metric), ignore)
    assert more.variables["m"].std(axis=1).max() < 1e-6
    assert more.variables["s"].std(axis=1).min() > 0.01


@pytest.mark.parametrize("warmup", [10, 60, 149])
def test_a_short_warm_up_can_tune_the_step_size_alone(model, warmup):
    metric = np.linspace(0.005, 0.015, 13)
    run = dataclasses.replace(RUN, warmup=warmup, step_size=1e-3, inverse_metric=metric, adapt_metric=False)
    tuned = model.sample(DATA, run, ignore)
    np.testing.assert_allclose(tuned.inverse_metric, [metric] * 3, rtol=1e-5)
    assert (tuned.step_size > 0.05).all()


def test_a_full_warm_up_replaces_the_metric_that_it_starts_from(model):
    tuned = model.sample(DATA, dataclasses.replace(RUN, inverse_metric=np.full(13, 0.1)), ignore)
    np.testing.assert_allclose(tuned.inverse_metric.mean(), 0.01, rtol=0.3)


def test_new_data_needs_no_compiling(make_engine, model):
    cached = []
    again = make_engine().compile(PROGRAM, cached.append)
    assert cached == [True]
    data = {"N": 1, "centre": CENTRE + 1, "unused": [[0, 0]], "also_unused": [[0], [0]]}
    run = dataclasses.replace(RUN, initial_values=[START | {"p": [0.5], "q": [[0, 0]]}])
    for compiled in (again, model):
        found = compiled.sample(data, run, ignore).variables
        np.testing.assert_allclose(found["m"].mean(axis=(0, 1)), CENTRE + 1, atol=0.05)
        assert found["odds"].shape == (1, 200, 1)


def test_every_chain_reports_its_progress_and_nothing_is_printed(model, capfd):
    seen = {1: [], 2: [], 3: []}
    model.sample(DATA, RUN, lambda chain, iteration: seen[chain].append(iteration))
    for iterations in seen.values():
        assert iterations == sorted(iterations)
        assert 5 < len(iterations) < 30
        assert iterations[-1] == 400
    assert capfd.readouterr() == ("", "")


def test_an_error_in_the_progress_callback_is_not_taken_for_stans(model):
    def fail(chain, iteration):
        raise ValueError("mine")

    with pytest.raises(ValueError, match="mine"):
        model.sample(DATA, RUN, fail)


@pytest.mark.parametrize(
    ("data", "start", "named"),
    [
        ({name: value for name, value in DATA.items() if name != "centre"}, START, "centre"),
        (DATA, {name: value for name, value in START.items() if name != "s"}, "initial value for s"),
        (DATA, START | {"s": -1}, "could not sample"),
    ],
)
def test_a_run_that_cannot_start_fails_clearly(model, data, start, named):
    with pytest.raises(FitFailed, match=named) as failure:
        model.sample(data, dataclasses.replace(RUN, initial_values=[start]), ignore)
    assert failure.value.code == "sampler_failed"
    assert "/tmp" not in str(failure.value)


def test_a_bad_program_fails_with_the_compilers_reason(make_engine):
    with pytest.raises(FitFailed, match="undeclared") as failure:
        make_engine().compile("model { undeclared ~ normal(0, 1); }", ignore)
    assert failure.value.code == "compile_failed"


@pytest.mark.parametrize(
    "program",
    [
        "transformed data { real x = inv_inc_beta(2, 2, 0.3); } parameters { real<lower=x> p; }",
        "parameters { real p; } model { target += inv_inc_beta(2, 2, inv_logit(p)); }",
        "parameters { real p; } generated quantities { real y = inv_inc_beta(2, 2, inv_logit(p)); }",
    ],
)
def test_stan_that_the_embedded_engine_lacks_is_a_failure_to_compile(program):
    model = engines.create(v1.ENGINE_EMBEDDED).compile(program, ignore)
    with pytest.raises(FitFailed, match=r"CmdStan may.*inv_inc_beta") as failure:
        model.sample({}, dataclasses.replace(RUN, initial_values=[{"p": 0}]), ignore)
    assert failure.value.code == "compile_failed"


def test_the_embedded_engine_binds_the_same_data_once(tmp_path):
    class Counted(dict):
        reads = 0

        def keys(self):
            self.reads += 1
            return super().keys()

        def __iter__(self):
            return iter(self.keys())

    data = Counted(DATA)
    model = engines.create(v1.ENGINE_EMBEDDED, tmp_path).compile(PROGRAM, ignore)
    for seed in (1, 2, 3):
        model.sample(data, dataclasses.replace(RUN, seed=seed), ignore)
    assert data.reads == 1
