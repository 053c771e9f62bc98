import arviz
import numpy as np
import pytest
from scipy.signal import lfilter

from jointdta.sampling.diagnostics import mixing, tail_ess_and_mcse


def chains(kind, draws):
    noise = np.random.default_rng(1).standard_normal((4, draws))
    return {
        "independent": noise,
        "sticky": lfilter([1], [1, -0.97], noise),
        "antithetic": lfilter([1], [1, 0.4], noise),
        "apart": noise + np.array([[0], [0], [0], [1]]),
        "unequal": noise * np.array([[1], [1], [1], [3]]),
        "tied": np.repeat(np.exp(noise), 3, axis=1)[:, :draws],
    }[kind]


@pytest.mark.parametrize("draws", [40, 701])
@pytest.mark.parametrize("kind", ["independent", "sticky", "antithetic", "apart", "unequal", "tied"])
def test_diagnostics_agree_with_arviz(kind, draws):
    x = chains(kind, draws)
    mixed = mixing(x[None])
    tail, mcse = tail_ess_and_mcse(x[None], np.sort(x.ravel())[None])
    assert mixed.rhat[0] == pytest.approx(float(arviz.rhat(x, method="rank")), rel=1e-9)
    assert mixed.ess_bulk[0] == pytest.approx(float(arviz.ess(x, method="bulk")), rel=1e-9)
    assert tail[0] == pytest.approx(float(arviz.ess(x, method="tail", prob=(0.05, 0.95))), rel=1e-9)
    if draws > 100:  # ArviZ rounds outwards to whole draws, where we interpolate
        assert mcse[0] == pytest.approx(float(arviz.mcse(x, method="median")), rel=0.05)


def test_chains_that_never_move_have_not_converged():
    stuck = np.stack([np.ones((4, 100)), np.arange(4.0)[:, None] * np.ones(100)])
    mixed = mixing(stuck)
    assert (mixed.rhat > 2).all()
    assert (mixed.ess_bulk < 10).all()
