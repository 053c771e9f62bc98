from decimal import Decimal, localcontext
from itertools import product

import numpy as np
import pytest
import stanli

from jointdta.model.cells import joint_cells
from jointdta.resources import STAN

POINTS = np.array(
    list(product([-12, -2.5, 0, 0.3, 10], [-10, -0.3, 0, 4], [-40, -15, -1, 0, 1e-9, 3, 15, 40]))
)
FUNCTIONS = f"functions {{ {(STAN / 'joint_cells.stan').read_text()} }}"


def exact(*point):
    """The textbook root and subtraction, in 120 digits."""
    with localcontext(prec=120):
        x, y, log_psi = map(Decimal, point)
        a, b, psi = 1 / (1 + (-x).exp()), 1 / (1 + (-y).exp()), log_psi.exp()
        s = 1 + (psi - 1) * (a + b)
        both = 2 * psi * a * b / (s + (s * s - 4 * psi * (psi - 1) * a * b).sqrt())
        return [float(cell) for cell in (both, a - both, b - both, 1 - a - b + both)]


def test_numpy_cells_are_accurate_however_small():
    np.testing.assert_allclose(joint_cells(*POINTS.T), [exact(*point) for point in POINTS], rtol=1e-9)


def test_stan_cells_are_accurate_however_small():
    function = stanli.Function("joint_cells", stan_code=FUNCTIONS + " model {}")
    cells = function(logit_1=POINTS[:, 0], logit_2=POINTS[:, 1], log_odds_ratio=POINTS[:, 2])
    np.testing.assert_allclose(cells, [exact(*point) for point in POINTS], rtol=1e-9)


@pytest.mark.parametrize("log_odds_ratio", [-45, -3, 0, 3, 45])
def test_stan_gradient_is_accurate_at_extreme_odds_ratios(log_odds_ratio):
    body = "target += sum(log(joint_cells(x[1:1], x[2:2], x[3:3])));"
    model = stanli.Model(stan_code=f"{FUNCTIONS} parameters {{ vector[3] x; }} model {{ {body} }}")
    point = np.array([0.7, -0.2, log_odds_ratio])
    slopes = [
        np.log(np.divide(exact(*(point + h)), exact(*(point - h)))).sum() / 2e-5 for h in 1e-5 * np.eye(3)
    ]
    np.testing.assert_allclose(model.log_prob_grad(point)[1], slopes, rtol=1e-6, atol=1e-7)
