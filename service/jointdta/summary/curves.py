"""The figures of a whole curve across thresholds: its points, its area and its best thresholds."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from jointdta import v1
from jointdta.domain.quantities import Measure, Quantity, accuracy_of
from jointdta.draws import Floats
from jointdta.model.caveats import Caveat
from jointdta.model.cells import inv_logit
from jointdta.model.curves import Curve
from jointdta.model.support import Backing
from jointdta.sampling.curves import CurveDraws, Effects
from jointdta.summary.estimates import intervals
from jointdta.summary.quantities import Values, values_of

_POINTS = 50  # about, in the table of a curve
_SEARCHED = 401  # thresholds, for the best
_SEARCHED_DRAWS = 4_000
_PREDICTIONS = 16_000  # new studies simulated, at least
_NOTABLE_SHARE = 0.025


def accuracy_at(effects: Effects, threshold: float) -> Values:
    return values_of(accuracy_of(effects.curve.test, thresholds=(threshold,)), effects.at(threshold))


def area_under_curve(effects: Effects) -> Floats:
    """The chance that a diseased person's value is the more positive, by the trapezium rule.

    The integral is over the narrower of the two logistic distributions, which keeps its integrand smooth.
    """
    narrow, wide = np.moveaxis(np.sort(effects.values[..., 2:]), -1, 0)
    gap = (effects.values[..., 0] - effects.values[..., 1]) * np.exp(np.minimum(-wide, 300))
    ratio, nodes = np.exp(narrow - wide), np.linspace(-20, 20, 51)
    weights = np.cosh(nodes / 2) ** -2
    terms = (weight * inv_logit(gap + ratio * node) for node, weight in zip(nodes, weights, strict=True))
    return np.asarray(sum(terms) / weights.sum())


def new_studies(draws: CurveDraws, rng: np.random.Generator) -> Effects:
    """Several for each draw, on a new first axis."""
    means = draws.means.values
    noise = rng.standard_normal((-(-_PREDICTIONS // means[..., 0].size), *means.shape))
    return replace(draws.means, values=means + draws.tau * np.matvec(draws.correlation_factor, noise))


def _round_thresholds(curve: Curve) -> list[float]:
    """Over the studies' range, with its ends and the chosen ones."""
    low, high = curve.ends
    if curve.is_logged and high > 10 * low:
        grid = [float(f"{at:.2g}") for at in np.geomspace(low, high, _POINTS)]
    else:
        least = max((high - low) / _POINTS, all(at.is_integer() for at in curve.reported))
        unit = 10.0 ** math.floor(math.log10(least))
        step = next(unit * times for times in (1, 2, 5, 10) if unit * times >= least)
        grid = [float(f"{step * k:.10g}") for k in range(math.ceil(low / step), math.ceil(high / step))]
    return sorted({at for at in (low, high, *grid, *curve.thresholds) if low <= at <= high})


def points(means: Effects, predicted: Effects, backing: Backing) -> Iterator[v1.CurvePoint]:
    for threshold in _round_thresholds(means.curve):
        summary, new = (intervals(accuracy_at(each, threshold), backing) for each in (means, predicted))
        yield v1.CurvePoint(
            threshold=threshold,
            sensitivity=summary[0],
            specificity=summary[1],
            predicted_sensitivity=new[0],
            predicted_specificity=new[1],
            nearby_study_count=means.curve.nearby_study_count(threshold),
        )


def optima(means: Effects, backing: Backing) -> Iterator[v1.Optimum]:
    """Each draw's best threshold is sought within the studies' range."""
    curve, spec = means.curve, backing.model.spec
    grid = (np.geomspace if curve.is_logged else np.linspace)(*curve.ends, _SEARCHED)
    kept = np.s_[:, :: -(-means.values[..., 0].size // _SEARCHED_DRAWS)]
    fewer = Effects(curve, means.values[kept], None if means.power is None else means.power[kept])
    x = np.array([curve.x(threshold) for threshold in grid])
    tpr, fpr = map(inv_logit, fewer.logits(x[:, None, None]).values())
    for prevalence, ratio in (
        (None, None),
        *product(*map(dict.fromkeys, (spec.prevalences, spec.cost_ratios))),
    ):
        gain, loss = (prevalence, ratio * (1 - prevalence)) if prevalence and ratio else (1.0, 1.0)
        best = (gain * tpr - loss * fpr).argmax(axis=0)
        at_edge = np.isin(best, (0, _SEARCHED - 1)).mean() > _NOTABLE_SHARE
        own = backing.led_by([Caveat("optimum_at_edge", "", lambda _: True)] if at_edge else [])
        (threshold,) = intervals({Quantity(Measure.BEST_THRESHOLD, (curve.test,)): grid[best]}, own)
        accuracy = accuracy_at(means, threshold.median)
        sensitivity, specificity = accuracy.values()
        criterion = Quantity(Measure.NET_BENEFIT if prevalence else Measure.YOUDEN_INDEX, (curve.test,))
        found = intervals({criterion: gain * sensitivity - loss * (1 - specificity), **accuracy}, own)
        yield v1.Optimum(
            prevalence=prevalence,
            cost_ratio=ratio,
            threshold=threshold,
            value=found[0],
            sensitivity=found[1],
            specificity=found[2],
        )
