"""Put the figures of curves across thresholds together as a result, with the draws that go with it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from jointdta import v1
from jointdta.domain.effects import Effect, Status, Structure, rates_of
from jointdta.domain.quantities import (
    Form,
    Measure,
    Quantity,
    accuracy_of,
    decision_quantities,
    probability_quantities,
)
from jointdta.draws import Draws, Floats
from jointdta.messages import observation
from jointdta.model.caveats import Caveat, depends_on
from jointdta.model.curve_caveats import backing_of
from jointdta.model.curves import Curve, CurveModel
from jointdta.sampling.curves import CurveDraws, CurvePosterior, Effects
from jointdta.sampling.diagnostics import Mixing
from jointdta.summary import curves
from jointdta.summary.estimates import decision_figures, estimates, intervals, probabilities_above_zero
from jointdta.summary.quantities import Values, values_of

_Tests = Mapping[int, Effects]
_Wanted = Callable[[Structure], Iterable[Quantity]]


def _effects_of(curve: Curve, form: Form = Form.VALUE) -> list[Quantity]:
    measures = Measure.LOCATION, Measure.LOG_SCALE
    return [
        Quantity(measure, (curve.test,), form, status=status) for measure in measures for status in Status
    ]


def _by_effect(curve: Curve, form: Form, values: Floats) -> Values:
    return dict(zip(_effects_of(curve, form), np.moveaxis(values, -1, 0), strict=True))


def _figures(
    tests: _Tests, places: Iterable[Mapping[int, float]], wanted: _Wanted, prevalence: float = np.nan
) -> Values:
    """A place is one test or two, each with a threshold. Figures there are those of ordinary tests."""
    found: Values = {}
    for place in places:
        logits: dict[Effect, Floats] = {}
        for test, threshold in place.items():
            logits |= tests[test].at(threshold)
        own = wanted(Structure(tuple(map(rates_of, place))))
        at = (
            replace(q, thresholds=tuple(place.values()))
            for q in own
            if len(q.tests) == len(place) and not q.rule
        )
        found |= values_of(at, logits, prevalence)
    return found


def _summaries(model: CurveModel, tests: _Tests) -> Values:
    def wanted(structure: Structure) -> list[Quantity]:
        return accuracy_of(*structure.tests, form=Form.DIFFERENCE if structure.pairs else Form.VALUE)

    return _figures(tests, [*model.places, *model.comparisons], wanted)


def _means(posterior: CurvePosterior) -> _Tests:
    return {own.means.curve.test: own.means for own in posterior.tests}


def _ruled(model: CurveModel, posterior: CurvePosterior) -> tuple[Values, Values, Values]:
    """The summary estimates, the between-study sds, and the curves' parameters."""
    summaries = _summaries(model, _means(posterior))
    sds: Values = {}
    parameters: Values = {}
    for own in posterior.tests:
        curve = own.means.curve
        summaries[Quantity(Measure.AREA_UNDER_CURVE, (curve.test,))] = curves.area_under_curve(own.means)
        sds |= _by_effect(curve, Form.SD, own.tau)
        parameters |= _by_effect(curve, Form.MEAN, own.means.values)
        if own.means.power is not None:
            parameters[Quantity(Measure.LAMBDA, (curve.test,))] = own.means.power
    return summaries, sds, parameters


def ruled_values(model: CurveModel, posterior: CurvePosterior) -> Floats:
    """What the convergence rule applies to."""
    return np.stack([values for kind in _ruled(model, posterior) for values in kind.values()])


def _correlations(draws: CurveDraws) -> Values:
    rows = _by_effect(draws.means.curve, Form.VALUE, draws.correlation_factor.mT)
    return {
        replace(first, form=Form.CORRELATION, other=second): np.vecdot(rows[first], rows[second])
        for first, second in combinations(rows, 2)
    }


class CurveSummary:
    def __init__(self, model: CurveModel, posterior: CurvePosterior, mixing: Mixing) -> None:
        """`mixing` is that of `ruled_values`."""
        self.model, self._posterior, self._means = model, posterior, _means(posterior)
        self.estimates, self._sds, self._parameters = _ruled(model, posterior)
        self._correlations = {q: x for own in posterior.tests for q, x in _correlations(own).items()}
        self.support = backing_of(model).led_by(self._worse_than_chance())
        ruled = self.estimates | self._sds | self._parameters
        self._found = dict(zip(ruled, estimates(ruled, self.support, mixing), strict=True))
        for quantity in (quantity for quantity in ruled if quantity.is_accuracy):
            curve = self._means[quantity.tests[0]].curve
            self._found[quantity].nearby_study_count = curve.nearby_study_count(quantity.thresholds[0])

    def headline(self) -> v1.FitResult:
        """The figures that every fit has, a refit too."""
        model, found = self.model, self._found
        margins = _figures(self._means, model.comparisons, probability_quantities)
        return v1.FitResult(
            tests=model.tests,
            model=model.spec.model,
            estimates=map(found.__getitem__, self.estimates),
            probabilities=probabilities_above_zero(margins, self.support),
            between_study=[found[sd] for sd in self._sds] + estimates(self._correlations, self.support),
        )

    def details(self, rng: np.random.Generator) -> v1.FitResult:
        """The figures that only the main fit has."""
        model = self.model
        new = {own.means.curve.test: curves.new_studies(own, rng) for own in self._posterior.tests}
        result = v1.FitResult(
            predictions=intervals(_summaries(model, new), self.support),
            studies=map(self._study, range(len(model.tables)), model.readings),
            decision_figures=decision_figures(self._decision_values, self.support),
            curves=(self._curve(means, new[test]) for test, means in self._means.items()),
        )
        for curve in result.curves:
            if any("optimum_at_edge" in optimum.threshold.warnings for optimum in curve.optima):
                message = (
                    f"A best threshold of {model.tests[curve.test - 1]} may lie beyond the studies' range of "
                    f"{curve.lowest:.10g} to {curve.highest:.10g}. Its interval stops at the end of that "
                    "range."
                )
                result.warnings.add(code="optimum_at_edge", message=message)
        return result

    def draws(self) -> Draws:
        figures = self.estimates | self._parameters | self._sds | self._correlations
        named = {quantity.name: values for quantity, values in figures.items()}
        named |= self._posterior.sampler
        for own in self._posterior.tests if self.model.spec.keep_study_draws else ():
            for study, effects in own.studies.items():
                by_effect = _by_effect(effects.curve, Form.VALUE, effects.values)
                named |= {f"{quantity.name}[{study + 1}]": values for quantity, values in by_effect.items()}
        return Draws(tuple(named), np.stack(list(named.values()), axis=-1))

    def _worse_than_chance(self) -> Iterator[Caveat]:
        for test in self._means:
            area = np.median(self.estimates[Quantity(Measure.AREA_UNDER_CURVE, (test,))])
            if area < 0.5 and frozenset().union(*self.model.borne_on).issuperset(rates_of(test)):
                message = (
                    f"{self.model.tests[test - 1]} comes out worse than chance: the area under its curve is "
                    f"{area:.3f}. Check that positive and negative, or the columns of counts, have not been "
                    "swapped."
                )
                yield Caveat("worse_than_chance", message, depends_on(rates_of(test)))

    def _curve(self, means: Effects, predicted: Effects) -> v1.Curve:
        curve = means.curve
        return v1.Curve(
            test=curve.test,
            unit=curve.unit,
            positive=v1.DIRECTION_HIGH if curve.sign > 0 else v1.DIRECTION_LOW,
            direction_from=curve.direction_from,
            transform=curve.transform,
            centre=curve.centre,
            spread=curve.spread,
            lowest=curve.ends[0],
            highest=curve.ends[1],
            thresholds=curve.thresholds,
            points=curves.points(means, predicted, self.support),
            optima=curves.optima(means, self.support),
            parameters=[
                self._found[quantity] for quantity in self._parameters if quantity.tests == (curve.test,)
            ],
        )

    def _study(self, study: int, reading: v1.StudyReading) -> v1.StudyResult:
        model = self.model
        tests = {
            own.means.curve.test: own.studies[study] for own in self._posterior.tests if study in own.studies
        }
        modelled = _figures(
            tests,
            (place for place in model.places if place.keys() <= tests.keys()),
            lambda own: (Quantity.of(rate) for rate in own.rates if rate in model.borne_on[study]),
        )
        observed = (
            observation(quantity, counts, model.tests)
            for test, cuts in model.tables[study].items()
            for cut in cuts
            for quantity, counts in zip(
                accuracy_of(test, thresholds=(cut.threshold,)),
                ((cut.tp, cut.fn), (cut.tn, cut.fp)),
                strict=True,
            )
            if any(counts)
        )
        return v1.StudyResult(
            id=reading.id,
            design=reading.design,
            size=reading.size,
            tests=reading.tests,
            estimates=intervals(modelled, self.support),
            observed=observed,
        )

    def _decision_values(self, prevalence: float | None) -> Values:
        wanted = partial(decision_quantities, at_prevalence=prevalence is not None)
        return _figures(
            self._means, [*self.model.places, *self.model.comparisons], wanted, prevalence or np.nan
        )
