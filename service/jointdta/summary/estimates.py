"""Medians, intervals and probabilities of quantities, as messages."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from jointdta import v1
from jointdta.domain.quantities import Quantity
from jointdta.messages import quantity_message
from jointdta.model.support import Backing
from jointdta.sampling.diagnostics import Mixing, ess_of_mean, mixing, quantiles, tail_ess_and_mcse
from jointdta.summary.quantities import Values

_SHARES = [0.5, 0.025, 0.975]


def _described(quantity: Quantity, support: Backing) -> dict[str, Any]:
    """The fields that every figure has."""
    return {
        "name": quantity.name_in(support.model.tests),
        "quantity": quantity_message(quantity, support.model.tests),
        "direct_study_count": support.direct_study_count(quantity),
        "warnings": support.codes(quantity),
    }


def intervals(values: Values, support: Backing) -> list[v1.Interval]:
    if not values:
        return []
    limits = quantiles(np.sort([own.ravel() for own in values.values()]), _SHARES).tolist()
    return [
        v1.Interval(median=median, lower=lower, upper=upper, **_described(quantity, support))
        for quantity, (median, lower, upper) in zip(values, limits, strict=True)
    ]


def decision_figures(
    values_at: Callable[[float | None], Values], support: Backing
) -> Iterator[v1.DecisionFigure]:
    """Those that need no prevalence, and then those at each that was asked for."""
    tests = support.model.tests
    for prevalence in (None, *dict.fromkeys(support.model.spec.prevalences)):
        values = values_at(prevalence)
        for quantity, value in zip(values, intervals(values, support), strict=True):
            yield v1.DecisionFigure(strategy=quantity.strategy_in(tests), prevalence=prevalence, value=value)


def estimates(values: Values, support: Backing, mixed: Mixing | None = None) -> list[v1.Estimate]:
    """Give `mixed` where it is known already."""
    if not values:
        return []
    stacked = np.stack(list(values.values()))
    ordered = np.sort(stacked.reshape(len(values), -1))
    mixed, (ess_tail, mcse) = mixed or mixing(stacked), tail_ess_and_mcse(stacked, ordered)
    limits = quantiles(ordered, _SHARES)
    return [
        v1.Estimate(
            median=limits[row, 0],
            lower=limits[row, 1],
            upper=limits[row, 2],
            rhat=mixed.rhat[row],
            ess_bulk=mixed.ess_bulk[row],
            ess_tail=ess_tail[row],
            mcse=mcse[row],
            study_count=support.study_count(quantity),
            **_described(quantity, support),
        )
        for row, quantity in enumerate(values)
    ]


def probabilities_above_zero(values: Values, support: Backing) -> list[v1.Probability]:
    if not values:
        return []
    margins = np.stack(list(values.values()))
    above = (margins > 0).astype(float)
    shares = above.mean(axis=(1, 2))
    varies = (shares > 0) & (shares < 1)
    mixed = mixing(np.where(varies[:, None, None], above, margins))
    mcse = np.nan_to_num(np.sqrt(shares * (1 - shares) / ess_of_mean(above)))
    return [
        v1.Probability(
            value=shares[row],
            mcse=mcse[row],
            rhat=mixed.rhat[row],
            ess_bulk=mixed.ess_bulk[row],
            study_count=support.study_count(quantity),
            **_described(quantity, support),
        )
        for row, quantity in enumerate(values)
    ]
