"""Regions of the ROC plane that hold 95% of a pair of draws."""

import numpy as np

from jointdta.draws import Draws, Floats

_LEAST_PREDICTIONS = 20_000


def _expit(logits: Floats) -> Floats:
    return np.asarray((1 + np.tanh(logits / 2)) / 2)


def _outline(logits: Floats) -> Floats:
    """The ellipse that holds 95% of these pairs of logits, as rows of sensitivity and specificity."""
    centre = logits.mean(axis=1, keepdims=True)
    variances, directions = np.linalg.eigh(np.cov(logits))
    spreads = np.sqrt(np.maximum(variances, 1e-18))[:, None]
    radius = np.quantile(np.hypot(*(directions.T @ (logits - centre) / spreads)), 0.95)
    angles = np.linspace(0, 2 * np.pi, 361)
    return _expit(centre + directions @ (radius * spreads * np.stack([np.cos(angles), np.sin(angles)])))


def credible_region(draws: Draws, sensitivity: str, specificity: str) -> Floats:
    values = np.stack([draws[sensitivity].ravel(), draws[specificity].ravel()]).clip(1e-15, 1 - 1e-15)
    return _outline(np.log(values) - np.log1p(-values))


def prediction_region(draws: Draws, sensitivity: str, specificity: str) -> Floats:
    """Of a new study's true values, simulated from every draw of the means, SDs and correlation."""
    mean_se, mean_sp, sd_se, sd_sp = (
        draws[f"{kind}_{name}"].ravel() for kind in ("mu", "sd") for name in (sensitivity, specificity)
    )
    correlation = draws[f"correlation_{sensitivity}_{specificity}"].ravel()
    repeats = -(-_LEAST_PREDICTIONS // mean_se.size)
    first, second = np.random.default_rng(0).standard_normal((2, repeats, mean_se.size))
    second = correlation * first + np.sqrt(np.maximum(0, 1 - correlation**2)) * second
    return _outline(np.stack([(mean_se + sd_se * first).ravel(), (mean_sp + sd_sp * second).ravel()]))
