"""The warnings of a curve across thresholds, as far as they can be judged before sampling."""

from collections.abc import Iterator

from jointdta.domain.cuts import side
from jointdta.domain.effects import rates_of
from jointdta.domain.text import count_studies, listed
from jointdta.model import caveats
from jointdta.model.caveats import FEW_STUDIES, Caveat, depends_on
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


def _of_curve(curve: Curve, name: str) -> Iterator[Caveat]:
    whole, (low, high) = depends_on(rates_of(curve.test)), curve.ends
    if outside := [(curve.test, at) for at in curve.thresholds if not low <= at <= high]:
        message = (
            f"The studies' thresholds of {name} run from {low:.10g} to {high:.10g}, so the figures at "
            f"{listed(f'{at:.10g}' for _, at in outside)} are extrapolated, and rest on the curve's assumed "
            "shape."
        )
        yield Caveat(
            "extrapolation",
            message,
            lambda q: any(at in outside for at in zip(q.tests, q.thresholds, strict=False)),
        )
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
