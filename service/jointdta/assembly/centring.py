"""The changes of variables that make the posterior look standard normal to the sampler.

They are exact, since the program adds their Jacobians. Each study's log likelihood is taken to be about
h'x - x'Hx / 2 (approximation.py), where x is its effects.

**A study's effects.** Between studies x is normal, with mean m and precision Q. Where a study's likelihood
lacks some effects, Q inverts the covariance of those that it has, which integrates the others out. Given m
and Q, the deviation d = x - m is then about normal, with precision Q + H = U U' for an upper triangular U,
and mean (Q + H)^-1 (h - H m). The sampler moves z, and the program solves

    U v = h - H m,  and then  U' d = v + z.

A standard normal z gives d that mean and precision. The log Jacobian is -sum(log(diagonal(U))). For a study
with no information this is the usual non-centred form, and for a huge one it is the centred form.

**A study's prevalence** is integrated out of h and H. Given the effects, the program finds its logit's mode
and precision by two steps of Fisher scoring, and centres and scales it by those. Unlike a linear rule, that
follows the ridge along which prevalence and accuracy trade off.

**The coefficients** c, where m = X c. With x integrated out, a study has the precision G = (1 + H S)^-1 H and
the shift g = (1 + H S)^-1 h for m, where S = Q^-1. So c is about normal, with the covariance
V = (prior precision + sum X'GX)^-1 and the mean V (prior shift + sum X'g). These are taken at the first
estimate of S. Only each coefficient's variance follows the tau of its effect, k, along the tangent
dV[j, j] / d tau[k]^2 = sum (V X'G)[j, k]^2.

**The sds and correlations** are scaled by their Fisher information. Let r = tau^2 G[k, k], the share of an
effect's variance in a study that is not sampling error. The information is about 2 sum r^2 for log tau, and
sum r[j] r[k] for the inverse tanh of a correlation.
"""

from typing import Any

import numpy as np

from jointdta.assembly.approximation import Approximation
from jointdta.assembly.layout import Layout
from jointdta.draws import Floats

_TAU_UNIT = 0.25  # as in the skeleton's definition of tau
_TAU_PRIOR_VARIANCE = 7.0  # of the value whose softplus is tau in those units
_FURTHEST_CENTRE = 25.0  # past any prior's mean: only studies in gross conflict would put it there
_UNHURRIED = 3.7


def haste_of(dimension: int) -> float:
    """Steps shorten as the fourth root of the dimension. The shared parameters are stretched to keep pace."""
    return float(max(1, dimension**0.25 / _UNHURRIED))


def variation_centring(
    sds: tuple[Floats, Floats], partials: tuple[Floats, Floats], haste: float, priors: dict[str, Any]
) -> dict[str, Floats]:
    """Of the sds and partial correlations, each given as its estimates and their sums of products of r."""
    # A few studies' worth is spent on the other parameters.
    of_tau, of_partial = (shared**2 / (shared + 3) for _, shared in (sds, partials))
    softplus = sds[0] / (_TAU_UNIT * priors["tau_prior_scale"])
    log_tau_slope = -np.expm1(-softplus) / softplus
    return {
        "tau_centre": softplus + np.log(-np.expm1(-softplus)),
        "tau_spread": haste * (2 * of_tau * log_tau_slope**2 + 1 / _TAU_PRIOR_VARIANCE) ** -0.5,
        "partial_centre": np.arctanh(partials[0]),
        "partial_spread": haste
        * (of_partial + np.maximum(2 * priors["partial_prior_shape"] - 0.8, 0.2)) ** -0.5,
    }


def shared_centring(
    layout: Layout, guess: Approximation, predictors: Floats, priors: dict[str, Any]
) -> dict[str, Any]:
    """Of the coefficients, sds and correlations. `priors` is their data."""
    size, sds = len(guess.tau), len(priors["tau_prior_scale"])
    # Two more studies, with no correlation, shrink the estimate.
    products = guess.deviation.T @ guess.deviation * layout.correlated + 2 * np.diag(guess.tau**2)
    correlation = products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    damping = np.linalg.inv(np.eye(size) + guess.precision @ (correlation * np.outer(guess.tau, guess.tau)))
    precision = damping @ guess.precision
    prior_precision = priors["coefficient_prior_sd"] ** -2
    weighted = predictors.mT @ precision
    covariance = np.linalg.inv(
        np.diag(prior_precision) + np.tensordot(weighted, predictors, ([0, 2], [0, 1]))
    )
    shift = np.matvec(predictors.mT @ damping, guess.shift).sum(axis=0)
    centre = covariance @ (shift + prior_precision * priors["coefficient_prior_mean"])
    variance, of = covariance.diagonal(), layout.coefficient_of
    slope = ((covariance @ weighted)[:, np.arange(len(of)), of] ** 2).sum(axis=0)
    slope = np.minimum(slope, 0.99 * variance / guess.tau[of] ** 2)

    haste = haste_of(len(layout.sampled))
    reliability = np.clip(np.diagonal(precision, axis1=1, axis2=2) * guess.tau**2, 0, 1)
    shared = reliability.T @ reliability
    rows, columns = np.transpose(layout.partials)
    factor = np.linalg.cholesky(correlation)
    left = 1 - np.cumsum(factor**2, axis=1) + factor**2
    partials = factor[rows, columns] / np.sqrt(left[rows, columns])
    return {
        "coefficient_centre": np.clip(centre, -_FURTHEST_CENTRE, _FURTHEST_CENTRE),
        "coefficient_variance": variance - slope * guess.tau[of] ** 2,
        "coefficient_variance_slope": slope,
        "coefficient_tau": of + 1,
        "coefficient_mixing": haste * np.linalg.cholesky(covariance / np.sqrt(np.outer(variance, variance))),
        **variation_centring(
            (guess.tau[:sds], shared.diagonal()[:sds]), (partials, shared[rows, columns]), haste, priors
        ),
    }


def study_centring(layout: Layout, guess: Approximation, predictors: Floats) -> dict[str, Any]:
    """Of the studies' effects and prevalences."""
    precision, shift, q = guess.precision, guess.shift, guess.tau[-1] ** -2
    # With the prevalence integrated out, the last column is for its mean.
    slope = precision[:, :, -1] / (precision[:, -1:, -1] + q)
    marginal = precision - slope[:, :, None] * precision[:, None, -1]
    own = [
        np.pad(marginal[s, e, list(effects)], (0, layout.size - len(effects)))
        for effects, studies in layout.groups.items()
        for e in effects
        for s in studies
    ]
    return {
        "H": np.reshape(own, (-1, layout.size)),
        "h": layout.of_sampled(shift - slope * shift[:, -1:]),
        "H_predictors": layout.of_sampled(marginal @ predictors),
        "prevalence_centre": guess.deviation[layout.with_prevalence, -1],
    }
