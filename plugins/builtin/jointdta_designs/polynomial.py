"""The paired designs' sum in numpy, for very many values of the odds ratio at once."""

import numpy as np

from jointdta.plugin import Floats

_NEGLIGIBLE = 50.0
"""A term this far below the largest, on the log scale, is less than 2e-22 of it."""
_BLOCK = 512


def log_polynomial(log_coefficients: Floats, log_x: Floats) -> Floats:
    """The log of the sum of `c[j] * x^j`, to the precision of a float, for each of `log_x`."""
    flat = np.ravel(log_x)
    powers = np.arange(len(log_coefficients), dtype=float)
    result = np.full(flat.shape, np.nan)
    order = np.argsort(flat)[: np.count_nonzero(~np.isnan(flat))]
    size = max(1, min(_BLOCK, 2_000_000 // len(powers)))
    for start in range(0, len(order), size):
        block = order[start : start + size]
        # Raising x only shifts weight to higher powers, so the block's two ends bound the terms that count.
        lowest, highest = (log_coefficients + powers * flat[end] for end in block[[0, -1]])
        first = np.flatnonzero(lowest >= lowest.max() - _NEGLIGIBLE)[0]
        last = np.flatnonzero(highest >= highest.max() - _NEGLIGIBLE)[-1]
        terms = log_coefficients[first : last + 1] + np.outer(flat[block], powers[first : last + 1])
        largest = terms.max(axis=1)
        result[block] = largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1))
    return result.reshape(np.shape(log_x))
