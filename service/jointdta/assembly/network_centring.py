"""The changes of variables of stan/network.stan. As in centring.py, a poor one only costs time.

Each effect's log likelihood is taken to be about h x - H x^2 / 2, on its own. The model is then linear and
normal, and has the shape of a tree, so one pass up and down it gives the posterior.

**An effect's own departure,** with sd t, is integrated out by shrinking H and h by 1 / (1 + H t^2). Summed
over a unit's effects, those give the precision G and the shift B of **its two etas**, whose posterior is a 2
by 2 problem. The program draws the etas from that, and then each departure given its eta. Its time therefore
grows with the number of tables.

**The coefficients** have a normal posterior with covariance V, which grows with the squares of the sds. Part
of it is common to all tests, and follows the etas' sd; the contrasts between tests follow the departures'.
Within each status the axes are the eigenvectors of the difference of those two slopes, relative to V. The
variance along each axis follows its tangent in the squares of the sds.

H and h come from expectation propagation. Each view's tables are expanded as for a pair (approximation.py),
and matched, effect by effect, to the means and variances that they give with what everything else says.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jointdta.assembly.approximation import (
    START,
    START_TAU,
    UNIFORM_SD,
    WIDEST_MEAN_SD,
    Likelihood,
    at_most_1,
    blurred,
    with_fallible_reference,
)
from jointdta.assembly.centring import haste_of, variation_centring
from jointdta.assembly.network_layout import NetworkLayout
from jointdta.domain.effects import Status
from jointdta.draws import Floats
from jointdta.model.formulation import Formulation

_STEPS = 10
_PINNED = 1e4  # the precision that holds at 0 an effect which the model lacks
_NUDGE = 1e-4
_TRADE_OFF = 1.5  # The etas' and the departures' sds trade off, so each is less sure than it would be alone.


@dataclass(frozen=True)
class _Solution:
    coefficient: Floats
    covariance: Floats
    """Of the rates' coefficients."""
    variance: Floats
    """Of the other coefficients."""
    value: Floats
    value_variance: Floats
    eta: Floats
    eta_reliability: Floats
    """By unit and status: the share of an eta's variance that its data explain."""
    own: Floats
    own_reliability: Floats


class _Tree:
    """The linear normal model. Its values are the effects, then the logit prevalences, which have no eta."""

    def __init__(self, layout: NetworkLayout, prevalences: int) -> None:
        self.layout, self.rates = layout, layout.eta_first[-1]
        self.mean = np.append(layout.mean, np.full(prevalences, layout.n_of_rates + len(layout.odds_ratios)))
        self.own_tau = np.append(layout.own_tau, np.full(prevalences, len(layout.sds)))
        self.has_own = np.append(np.full(len(layout.effects), layout.shares), np.ones(prevalences, bool))
        self.predictors = np.zeros((self.rates, layout.n_of_rates))
        rows = np.arange(self.rates)[:, None]
        self.predictors[rows, layout.mean[rows]] = 1
        self.predictors[rows, layout.beta[: self.rates]] = layout.covariates[: self.rates]

    def _by_unit(self, values: Floats) -> Floats:
        """From the axis of rates to those of unit and status."""
        sums = np.concatenate([np.zeros((1, *values.shape[1:])), values.cumsum(axis=0)])
        units = len(self.layout.unit_partial)
        return (
            np.diff(sums[self.layout.eta_first], axis=0).reshape(2, units, *values.shape[1:]).swapaxes(0, 1)
        )

    def _by_value(self, values: Floats) -> Floats:
        """From the axes of unit and status. A value with no eta gets 0."""
        return np.pad(values.T.ravel()[self.layout.eta[: self.rates]], (0, len(self.mean) - self.rates))

    def solve(self, sites: Floats, tau: Floats, rho: Floats, prior: Floats) -> _Solution:
        """`sites` has the values' H and h, and `prior` the coefficients' precisions and shifts."""
        layout, x, rates, dense = self.layout, self.predictors, self.rates, self.layout.n_of_rates
        own_variance = tau[self.own_tau] ** 2 * self.has_own
        shrink = 1 / (1 + sites[0] * own_variance)
        precision, shift = sites * shrink
        sds = tau[layout.group_tau[layout.unit_partial]]
        between = (
            sds[:, :, None] * sds[:, None] * np.where(np.eye(2), 1, rho[layout.unit_partial, None, None])
        )
        of_eta = np.linalg.solve(np.eye(2) + between * self._by_unit(precision[:rates])[:, None], between)
        weighted = precision[:rates, None] * x
        through, pull = self._by_unit(weighted), self._by_unit(shift[:rates])
        lost = (of_eta @ through).reshape(-1, dense).T
        covariance = np.linalg.inv(
            np.diag(prior[0, :dense]) + x.T @ weighted - lost @ through.reshape(-1, dense)
        )
        first = covariance @ (prior[1, :dense] + x.T @ shift[:rates] - lost @ pull.ravel())
        rest = prior + [np.bincount(self.mean, each, prior.shape[1]) for each in (precision, shift)]
        coefficient = np.append(first, rest[1, dense:] / rest[0, dense:])

        eta = np.matvec(of_eta, pull - through @ first)
        expected = np.append(x @ first, coefficient[self.mean[rates:]]) + self._by_value(eta)
        own = own_variance * (shift - precision * expected)
        eta_variance = np.diagonal(of_eta, axis1=1, axis2=2)
        unsure = self._by_value(eta_variance)
        return _Solution(
            coefficient,
            covariance,
            1 / rest[0, dense:],
            expected + own,
            own_variance * shrink + unsure * shrink**2,
            eta,
            1 - eta_variance / sds**2,
            own,
            own_variance * precision * (1 - precision * unsure),
        )

    def by_tau(self, of_etas: Floats, of_own: Floats) -> Floats:
        """Sums over the etas and the departures that have each sd, with the prevalences' last."""
        layout, size = self.layout, len(self.layout.sds) + 1
        etas = np.bincount(layout.group_tau[layout.unit_partial].ravel(), of_etas.ravel(), size)
        return np.asarray(etas + np.bincount(self.own_tau, of_own * self.has_own, size))

    def by_partial(self, products: Floats) -> Floats:
        return np.bincount(self.layout.unit_partial, products, len(self.layout.group_tau)).astype(float)


def _estimate(
    model: Formulation, tree: _Tree, having: list[int], prior: Floats, scale: Floats
) -> tuple[Floats, Floats, Floats]:
    """The values' H and h, the sds and the correlations, by expectation propagation within EM."""
    layout, size = tree.layout, len(tree.mean)
    at = np.column_stack([layout.effect_at - 1, np.zeros(len(layout.views), int)])
    at[(at == len(layout.effects)) | (np.arange(7) == 6)] = size
    at[having, 6] = len(layout.effects) + np.arange(len(having))
    weight = np.array([[view.weight] for _, view in layout.views])
    likelihood = Likelihood([view.tables for _, view in layout.views], range(6))
    fallible = with_fallible_reference(model)[[study for study, _ in layout.views]]

    # A mean that the data leave free is held near its start.
    start = np.zeros(prior.shape[1])
    start[: len(layout.rates)] = np.repeat(START[[0, 2]], len(layout.rates) // 2)
    prior = prior + np.stack([np.ones_like(start), start]) / WIDEST_MEAN_SD**2
    first_tau = np.minimum(START_TAU * (0.7 if layout.shares else 1), scale)
    first_tau[-1] = min(START_TAU, scale[-1]) if layout.pooled else UNIFORM_SD
    sites, tau, rho = np.zeros((2, size)), first_tau, np.zeros(len(layout.group_tau))
    found = tree.solve(sites, tau, rho, prior)
    point = np.append(found.value, 0)[at]
    covariance = np.append(found.value_variance / 4, 1 / _PINNED)[at][:, None] * np.eye(7)
    for _ in range(_STEPS if size else 0):
        others = np.stack([np.ones(size), found.value]) / found.value_variance - sites
        precision, shift = np.column_stack([others, [_PINNED, 0]])[:, at]
        score, information, _ = likelihood.expand(point, covariance)
        score, information = blurred(score, information, point, fallible)
        covariance = np.linalg.inv(information + precision[:, None] * np.eye(7))
        point = np.clip(point + at_most_1(np.matvec(covariance, score + shift - precision * point)), -12, 12)
        own = np.maximum(1 / np.diagonal(covariance, axis1=1, axis2=2) - precision, 0)
        matched = weight * np.stack([own, (own + precision) * point - shift])
        sites = np.stack([np.bincount(at.ravel(), each.ravel(), size + 1)[:size] for each in matched])

        found = tree.solve(sites, tau, rho, prior)
        # Two more studies, at the first sds and with no correlation, shrink the estimates.
        squares = tree.by_tau(found.eta**2, found.own**2) + 2 * first_tau**2
        rho = tree.by_partial(found.eta.prod(axis=1)) / np.sqrt(squares[layout.group_tau].prod(axis=1))
        tau = np.sqrt(squares / (tree.by_tau(found.eta_reliability, found.own_reliability) + 2))
        tau[-1] = tau[-1] if layout.pooled else UNIFORM_SD
        found = tree.solve(sites, tau, rho, prior)
    return sites, tau, rho


def _coefficient_centring(
    tree: _Tree, sites: Floats, tau: Floats, rho: Floats, prior: Floats, found: _Solution
) -> dict[str, Floats]:
    layout = tree.layout
    nudged = [tree.solve(sites, tau * np.sqrt(1 + _NUDGE * own), rho, prior) for own in np.eye(len(tau))]
    slopes = np.stack([each.covariance - found.covariance for each in nudged]) / _NUDGE  # in log tau^2
    contrast = slopes.sum(axis=0) - 2 * slopes[layout.group_tau.ravel()].sum(axis=0)
    axes = np.zeros_like(contrast)
    for status in Status:
        own = np.flatnonzero(np.resize([rate.status == status for rate in layout.rates], len(axes)))
        block = np.ix_(own, own)
        factor = np.linalg.cholesky(found.covariance[block])
        whitened = np.linalg.solve(factor, np.linalg.solve(factor, contrast[block]).T)
        axes[block] = factor @ np.linalg.eigh(whitened).eigenvectors if layout.shares else factor
    inverse = np.linalg.inv(axes)
    of_rest = np.stack([each.variance / found.variance - 1 for each in nudged]) / _NUDGE
    shares = np.maximum(np.hstack([np.vecdot(inverse @ slopes, inverse), of_rest]).T, 0)
    shares /= np.maximum(1, shares.sum(axis=1, keepdims=True) / 0.99)
    variance = np.append(np.ones(len(axes)), found.variance)
    size, sds = len(variance) - (not layout.pooled), len(tau) - (not layout.pooled)
    return {
        "coefficient_centre": found.coefficient[:size],
        "coefficient_variance": (variance * (1 - shares[:, :sds].sum(axis=1)))[:size],
        "coefficient_variance_slope": (variance[:, None] * shares / tau**2)[:size, :sds],
        "coefficient_mixing": np.linalg.cholesky(inverse @ found.covariance @ inverse.T),
        "coefficient_axes": axes,
    }


def network_centring(model: Formulation, layout: NetworkLayout, priors: dict[str, Any]) -> dict[str, Any]:
    """`priors` is their data."""
    having = (
        [] if model.spec.prior_only else [int(layout.first_views[s]) for s in sorted(model.with_prevalence)]
    )
    tree = _Tree(layout, len(having))
    mean, sd, scale = (
        priors[name] for name in ("coefficient_prior_mean", "coefficient_prior_sd", "tau_prior_scale")
    )
    if not layout.pooled:  # Uniform prevalences have a mean that is fixed at 0.
        mean, sd, scale = np.append(mean, 0), np.append(sd, 1e-3), np.append(scale, UNIFORM_SD)
    prior = np.stack([np.ones_like(mean), mean]) / sd**2
    sites, tau, rho = _estimate(model, tree, having, prior, scale)
    found = tree.solve(sites, tau, rho, prior)
    sds, effects = len(priors["tau_prior_scale"]), len(layout.effects)
    of_tau = tree.by_tau(found.eta_reliability**2, found.own_reliability**2)
    of_rho = tree.by_partial(found.eta_reliability.prod(axis=1))
    haste = haste_of(layout.n_sampled)
    logits = dict(zip(having, found.value[effects:] - found.coefficient[-1], strict=True))
    coefficients = _coefficient_centring(tree, sites, tau, rho, prior, found)
    for name in ("coefficient_variance", "coefficient_variance_slope"):
        coefficients[name] *= haste**2
    variation = variation_centring((tau[:sds], of_tau[:sds]), (rho, of_rho), haste, priors)
    variation["tau_spread"] *= _TRADE_OFF
    return {
        **coefficients,
        **variation,
        "H": sites[0, :effects],
        "h": sites[1, :effects],
        "prevalence_centre": [logits[view] for view in layout.with_prevalence],
    }
