"""Medians, intervals and probabilities of quantities, as messages."""

from collections.abc import Sequence

import numpy as np

from jointdta import v1
from jointdta.draws import Floats
from jointdta.model.support import Support
from jointdta.sampling.diagnostics import Mixing, ess_of_mean, mixing, quantiles, tail_ess_and_mcse
from jointdta.summary.quantities import Quantity

_SHARES = [0.5, 0.025, 0.975]


def _sorted(quantities: Sequence[Quantity]) -> Floats:
    return np.sort([quantity.values.ravel() for quantity in quantities])


def _medians_and_limits(values: Floats) -> list[dict[str, float]]:
    """Of each row, as keyword arguments for an Interval."""
    return [
        {"median": median, "lower": lower, "upper": upper}
        for median, lower, upper in quantiles(np.sort(values), _SHARES).tolist()
    ]


def intervals(quantities: Sequence[Quantity], support: Support) -> list[v1.Interval]:
    limits = _medians_and_limits(np.array([quantity.values.ravel() for quantity in quantities]))
    return [
        v1.Interval(name=quantity.name, warnings=support.codes(quantity.columns), **own)
        for quantity, own in zip(quantities, limits, strict=True)
    ]


def estimates(
    quantities: Sequence[Quantity], support: Support, need_all: bool = False, mixed: Mixing | None = None
) -> list[v1.Estimate]:
    """A study counts if it bears on any of a quantity's effects or, with `need_all`, on all of them.

    Give `mixed` where it is known already.
    """
    values, ordered = np.stack([quantity.values for quantity in quantities]), _sorted(quantities)
    mixed, (ess_tail, mcse) = mixed or mixing(values), tail_ess_and_mcse(values, ordered)
    limits = quantiles(ordered, _SHARES)
    return [
        v1.Estimate(
            name=quantity.name,
            median=limits[row, 0],
            lower=limits[row, 1],
            upper=limits[row, 2],
            rhat=mixed.rhat[row],
            ess_bulk=mixed.ess_bulk[row],
            ess_tail=ess_tail[row],
            mcse=mcse[row],
            study_count=support.study_count(quantity.columns, need_all),
            warnings=support.codes(quantity.columns),
        )
        for row, quantity in enumerate(quantities)
    ]


def probabilities_above_zero(margins: Sequence[Quantity], support: Support) -> list[v1.Probability]:
    above = np.stack([margin.values > 0 for margin in margins]).astype(float)
    shares = above.mean(axis=(1, 2))
    varies = (shares > 0) & (shares < 1)
    mixed = mixing(np.where(varies[:, None, None], above, [margin.values for margin in margins]))
    mcse = np.nan_to_num(np.sqrt(shares * (1 - shares) / ess_of_mean(above)))
    return [
        v1.Probability(
            name=margin.name,
            value=shares[row],
            mcse=mcse[row],
            rhat=mixed.rhat[row],
            ess_bulk=mixed.ess_bulk[row],
            study_count=support.study_count(margin.columns),
            warnings=support.codes(margin.columns),
        )
        for row, margin in enumerate(margins)
    ]
