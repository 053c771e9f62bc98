"""Regions of the ROC plane that hold 95% of a pair of draws."""

from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from jointdta.domain.effects import rates_of
from jointdta.domain.quantities import Form, Quantity, accuracy_of, correlation_of
from jointdta.draws import Draws, Floats

_LEAST_PREDICTIONS = 20_000
_SCORES = np.linspace(-4, 4, 161)
_SHARES = np.array([NormalDist().cdf(score) for score in _SCORES])
_SMOOTHING = 0.3
_MOST_SKEW = 0.5


def _smooth_quantiles(values: Floats) -> Floats:
    """The values' quantiles at `_SCORES`, with their Monte Carlo noise smoothed out."""
    weights = np.exp(-0.5 * ((_SCORES[:, None] - _SCORES) / _SMOOTHING) ** 2)
    return np.asarray(weights @ np.quantile(values, _SHARES) / weights.sum(axis=1))


def _ellipse(pairs: Floats) -> Floats:
    """The outline of the ellipse that holds 95% of the columns."""
    centre = pairs.mean(axis=1, keepdims=True)
    variances, directions = np.linalg.eigh(np.cov(pairs))
    spreads = np.sqrt(np.maximum(variances, 1e-18))[:, None]
    radius = np.quantile(np.hypot(*(directions.T @ (pairs - centre) / spreads)), 0.95)
    angles = np.linspace(0, 2 * np.pi, 361)
    return np.asarray(centre + directions @ (radius * spreads * np.stack([np.cos(angles), np.sin(angles)])))


def _outline(logits: Floats) -> Floats:
    """Around 95% of these pairs of logits, as rows of sensitivity and specificity."""
    deviations = logits - logits.mean(axis=1, keepdims=True)
    if (abs((deviations**3).mean(axis=1)) <= _MOST_SKEW * deviations.std(axis=1) ** 3).all():
        outline = _ellipse(logits)
    else:
        # The usual ellipse would reach far past every draw on the short side. So each logit is stretched to
        # be normal, and the ellipse stretched back.
        quantiles = [_smooth_quantiles(row) for row in logits]
        scores = _ellipse(np.stack([np.interp(logits[k], quantiles[k], _SCORES) for k in (0, 1)]))
        outline = np.stack([np.interp(scores[k], _SCORES, quantiles[k]) for k in (0, 1)])
    return np.asarray((1 + np.tanh(outline / 2)) / 2)


def credible_region(draws: Draws, accuracy: Iterable[Quantity]) -> Floats:
    values = np.stack([draws[quantity.name].ravel() for quantity in accuracy]).clip(1e-15, 1 - 1e-15)
    return _outline(np.log(values) - np.log1p(-values))


def prediction_region(draws: Draws, test: int) -> Floats:
    """Of a new study's true values, simulated from every draw of the means, SDs and correlation."""
    mean_se, mean_sp, sd_se, sd_sp = (
        draws[each.name].ravel() for form in (Form.MEAN, Form.SD) for each in accuracy_of(test, form=form)
    )
    correlation = draws[correlation_of(*rates_of(test)).name].ravel()
    repeats = -(-_LEAST_PREDICTIONS // mean_se.size)
    first, second = np.random.default_rng(0).standard_normal((2, repeats, mean_se.size))
    second = correlation * first + np.sqrt(np.maximum(0, 1 - correlation**2)) * second
    return _outline(np.stack([(mean_se + sd_se * first).ravel(), (mean_sp + sd_sp * second).ravel()]))
