"""The warnings of a curve across thresholds, as far as they can be judged before sampling."""

import math
from collections.abc import Callable, Iterator, Sequence

from jointdta.domain.cuts import side
from jointdta.domain.effects import Effect, Status, rates_of
from jointdta.domain.quantities import ACCURACY_IN
from jointdta.domain.text import count_studies, listed
from jointdta.model import caveats
from jointdta.model.caveats import FEW_STUDIES, Caveat, Concerns, depends_on
from jointdta.model.curves import Curve, CurveModel
from jointdta.model.support import Backing

_GROUNDS = {
    "request": "as was asked",
    "counts": "as the counts show",
    "signs": "as the thresholds' signs say",
    "trend": "which is assumed",
}


def backing_of(model: CurveModel) -> Backing:
    everyone = range(len(model.tables))
    found = [Caveat("threshold_model", _account(model), lambda _: False)]
    if model.spec.prior_only:
        return Backing(model, everyone, [caveats.PRIOR_ONLY, *found])
    found += [*caveats.no_data(model), *caveats.few_studies(model, everyone, model.structure.rates)]
    for curve in model.curves:
        found += _of_curve(curve, model.tests[curve.test - 1])
    if len(model.curves) > 1:
        message = (
            "The tests are fitted apart, even where a study gave both to the same people. So the intervals "
            "of their comparisons ignore how the tests go together, and there are no combined rules."
        )
        found.append(Caveat("fitted_apart", message, lambda quantity: quantity.is_comparison))
    return Backing(model, everyone, [*found, *caveats.indirect(model, everyone)])


def _account(model: CurveModel) -> str:
    """It is a warning so that every client shows it, even one that knows nothing of curves."""
    directions = (
        f"{side(curve.sign).capitalize()} values of {model.tests[curve.test - 1]} are positive, "
        f"{_GROUNDS[curve.direction_from]}."
        for curve in model.curves
    )
    opening = (
        "The model for several thresholds applies, so each sensitivity and specificity is at a threshold."
    )
    return " ".join([opening, *directions])


def _at(curve: Curve, statuses: Sequence[Status], holds: Callable[[float], bool]) -> Concerns:
    """The curve's figures, of these statuses, at the thresholds of which something holds."""
    concerns = depends_on(Effect(status, (curve.test,)) for status in statuses)
    return lambda q: concerns(q) and bool(q.thresholds) and holds(q.thresholds[q.tests.index(curve.test)])


def _extrapolated(
    curve: Curve, name: str, statuses: Sequence[Status], ends: tuple[float, float]
) -> Iterator[Caveat]:
    low, high = ends
    if outside := [f"{at:.10g}" for at in curve.thresholds if not low <= at <= high]:
        message = (
            f"The studies' thresholds of {name} run from {low:.10g} to {high:.10g}, so the figures at "
            f"{listed(outside)} are extrapolated, and rest on the curve's assumed shape."
        )
        yield Caveat("extrapolation", message, _at(curve, statuses, lambda at: not low <= at <= high))


def _no_errors(curve: Curve, name: str, status: Status) -> Iterator[Caveat]:
    """An error at one threshold is an error at every one to one side, so there is a tail that has none."""
    diseased = status == Status.DISEASED
    way = -curve.sign if diseased else curve.sign  # in which errors grow fewer
    errors = [(way * cut.threshold, cut.fn if diseased else cut.fp) for cut in curve.cuts_of(status)]
    last = max(at for at, number in errors if number)
    first = min((at for at, _ in errors if at > last), default=math.inf)
    if any(way * at >= first for at in curve.thresholds):
        message = (
            f"No study saw a false {'negative' if diseased else 'positive'} of {name} at a threshold of "
            f"{way * first:.10g} or {'above' if way > 0 else 'below'}, so the curve's assumed shape decides "
            f"how near to 100% its {ACCURACY_IN[status]} lies there, and the interval may be too narrow."
        )
        yield Caveat("no_errors_seen", message, _at(curve, [status], lambda at: way * at >= first))


def _of_curve(curve: Curve, name: str) -> Iterator[Caveat]:
    whole = depends_on(rates_of(curve.test))
    yield from _extrapolated(curve, name, [*Status], curve.ends)
    for status in (status for status in Status if curve.cuts_of(status)):
        reported = [cut.threshold for cut in curve.cuts_of(status)]
        if (ends := (min(reported), max(reported))) != curve.ends:
            yield from _extrapolated(curve, f"{name} in the {status.people}", [status], ends)
        yield from _no_errors(curve, name, status)
    if curve.direction_from == "trend":
        message = (
            f"No study's counts show which values of {name} are positive. {side(curve.sign).capitalize()} "
            "ones were assumed, from the trend across studies. To settle it, give --positive high or "
            "--positive low, or write the thresholds with a sign, as in >=10."
        )
        yield Caveat("direction_assumed", message, whole)
    if (several := sum(len(own) > 1 for own in curve.series.values())) < min(FEW_STUDIES, len(curve.series)):
        message = (
            f"{f'Only {count_studies(several)}' if several else 'No study'} report{'s' * (several < 2)} "
            f"{name} at more than one threshold. The curve's slope therefore rests largely on comparing "
            "studies, which differ in more than their thresholds."
        )
        yield Caveat("slope_between_studies", message, whole)
