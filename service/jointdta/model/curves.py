"""The model of tests that are reported at several thresholds. See docs/thresholds.md."""

import math
import statistics
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

from jointdta import v1
from jointdta.domain import cuts
from jointdta.domain.cuts import Cut
from jointdta.domain.effects import Effect, Status, Structure, rates_of
from jointdta.domain.text import listed
from jointdta.errors import InvalidInput
from jointdta.messages import MODEL_NAMES
from jointdta.model.priors import Priors, resolve_priors
from jointdta.routing import RoutedStudy, series
from jointdta.routing.dataset import fold, problem

MAX_THRESHOLDS = 20
"""For each test."""
MAX_COMPARISONS = 500
MAX_COST_RATIOS = 10

_DEFAULT_THRESHOLDS = 3
_MOST_FOR_BOX_COX = 1_000_000  # series times distinct thresholds, which bounds the program's data
_NEAR = 1 / 20  # of the studies' range
_PRIORS = ("means", "sds", "correlation")
_SIGNS: Mapping[int, int] = {v1.DIRECTION_HIGH: 1, v1.DIRECTION_LOW: -1}


@dataclass(frozen=True)
class Curve:
    """One test. The fields are those of `v1.Curve`."""

    test: int
    series: Mapping[int, Sequence[Cut]]
    """By the position of the study."""
    transform: "v1.Transform.ValueType"
    sign: int = 1
    direction_from: str = "request"
    unit: str = ""
    thresholds: tuple[float, ...] = ()
    compared_at: tuple[float, ...] = ()

    @cached_property
    def reported(self) -> Counter[float]:
        """The studies' thresholds, in rising order, with how many report each."""
        return Counter(sorted(cut.threshold for own in self.series.values() for cut in own))

    @cached_property
    def ends(self) -> tuple[float, float]:
        return min(self.reported), max(self.reported)

    @property
    def is_logged(self) -> bool:
        return self.transform != v1.TRANSFORM_IDENTITY

    @cached_property
    def centre(self) -> float:
        return statistics.fmean(map(math.log if self.is_logged else float, self.reported.elements()))

    @cached_property
    def spread(self) -> float:
        return 1.0 if self.is_logged else statistics.stdev(self.reported.elements())

    def x(self, threshold: float) -> float:
        """Before Box-Cox's step."""
        return (
            self.sign * ((math.log(threshold) if self.is_logged else threshold) - self.centre) / self.spread
        )

    def cuts_of(self, status: Status) -> list[Cut]:
        """All the studies' that have people of this status, from the one that calls most of them positive."""
        return cuts.reporting((cut for own in self.series.values() for cut in own), status, self.sign)

    def nearby_study_count(self, threshold: float) -> int:
        x, reach = self.x(threshold), _NEAR * abs(self.x(self.ends[1]) - self.x(self.ends[0])) * (1 + 1e-9)
        near = {other for other in self.reported if abs(self.x(other) - x) <= reach}
        return sum(any(cut.threshold in near for cut in own) for own in self.series.values())


@dataclass(frozen=True)
class CurveModel:
    """A request that has passed its checks."""

    spec: v1.FitSpec
    tables: Sequence[series.Series]
    """By study."""
    curves: Sequence[Curve]
    """One for each test, unless a refit has too little of some."""
    priors: Priors
    warnings: Sequence[v1.Warning]
    """Those that concern no figure in particular."""
    studies: Sequence[RoutedStudy] = ()
    """None is routed to a design."""
    study_prevalences = v1.STUDY_PREVALENCES_UNIFORM

    @cached_property
    def tests(self) -> tuple[str, ...]:
        return tuple(self.spec.dataset.tests)

    @property
    def is_box_cox(self) -> bool:
        return self.spec.transform == v1.TRANSFORM_BOX_COX

    @cached_property
    def structure(self) -> Structure:
        """At a threshold, each test has its two rates."""
        return Structure(tuple(rates_of(curve.test) for curve in self.curves))

    @cached_property
    def borne_on(self) -> list[frozenset[Effect]]:
        return [
            frozenset(
                rate
                for rate in (() if self.spec.prior_only else self.structure.rates)
                if any(cut.total(rate.status) for cut in own.get(rate.tests[0], ()))
            )
            for own in self.tables
        ]

    def compares(self, study: int, effects: Collection[Effect]) -> bool:
        return len({effect.tests for effect in self.borne_on[study].intersection(effects)}) == 2

    @cached_property
    def places(self) -> list[dict[int, float]]:
        """Each is a test, with a threshold at which it has figures."""
        return [{curve.test: threshold} for curve in self.curves for threshold in curve.thresholds]

    @property
    def comparisons(self) -> Iterator[dict[int, float]]:
        """Two tests with equally many thresholds are compared at those in order; others at every two."""
        for first, second in combinations(self.curves, 2):
            own = first.compared_at, second.compared_at
            for at in zip(*own, strict=True) if len(own[0]) == len(own[1]) else product(*own):
                yield dict(zip((first.test, second.test), at, strict=True))

    @property
    def readings(self) -> list[v1.StudyReading]:
        return list(map(series.reading, self.spec.dataset.studies, self.tables))

    def priors_in_force(self, widen: float = 1.0) -> list[v1.Prior]:
        """All of a kind are the same."""
        mean, _, sd, _, correlation = self.priors.in_force(Structure((rates_of(1),)), False, False, widen)
        mean.parameter, sd.parameter = _PRIORS[:2]
        return [mean, sd, correlation]

    def keeping(self, spec: v1.FitSpec) -> "CurveModel":
        """For a refit of some of the studies, with this model's directions and thresholds."""
        kept = {study.id for study in spec.dataset.studies}
        studies = [own for own, s in zip(self.tables, self.spec.dataset.studies, strict=True) if s.id in kept]
        curves = [replace(curve, series=_of_test(studies, curve.test)) for curve in self.curves]
        lacks = [_lack(self.tests, curve) for curve in curves]
        if all(lacks):
            raise InvalidInput.because(" ".join(lacks))
        warnings = [v1.Warning(code="test_not_informed", message=lack) for lack in lacks if lack]
        curves = [curve for curve, lack in zip(curves, lacks, strict=True) if not lack]
        return CurveModel(spec, studies, curves, resolve_priors(spec.priors, [], []), warnings)


def asks_for_curves(spec: v1.FitSpec) -> bool:
    asked = spec.thresholds or spec.transform or spec.positive or spec.cost_ratios
    return bool(asked) or series.has_threshold_counts(spec.dataset)


def _of_test(studies: Sequence[series.Series], test: int) -> dict[int, Sequence[Cut]]:
    return {study: own[test] for study, own in enumerate(studies) if test in own}


def _lack(tests: Sequence[str], curve: Curve) -> str:
    """Why the studies cannot give this curve. Empty if they can."""
    name = tests[curve.test - 1]
    if len(curve.reported) < 2:
        has = f"only the threshold {curve.ends[0]:.10g}" if curve.reported else "no table"
        return f"The studies have {has} for {name}, and a curve needs two thresholds or more."
    for status in Status:
        found = curve.cuts_of(status)
        positive, total = sum(cut.positive(status) for cut in found), sum(cut.total(status) for cut in found)
        if total and positive in (0, total):
            result = "positive" if positive else "negative"
            return (
                f"All the {status.people} are {result} on {name} at every threshold, so nothing shows where "
                "their values lie, and the priors alone would place the curve."
            )
    return ""


def _trend(curve: Curve) -> int:
    """Low values are taken to be positive only if positives rise with the threshold by a standard error."""
    found = [cut for own in curve.series.values() for cut in own if all(map(cut.total, Status))]
    logits = [math.log((c.tp + 0.5) * (c.fp + 0.5) / (c.fn + 0.5) / (c.tn + 0.5)) for c in found]
    try:
        r = statistics.correlation([curve.x(cut.threshold) for cut in found], logits)
    except statistics.StatisticsError:
        return 1
    return -1 if r > 0 and r * r * (len(found) - 1) > 1 else 1


def _directed(curve: Curve, spec: v1.FitSpec, stated: int) -> Curve:
    signs = {
        "request": _SIGNS.get(spec.positive),
        "counts": cuts.direction_shown(curve.series.values()),
        "signs": _SIGNS.get(stated),
        "trend": _trend(curve),
    }
    return next(replace(curve, sign=sign, direction_from=source) for source, sign in signs.items() if sign)


def _curve(spec: v1.FitSpec, studies: Sequence[series.Series], test: int) -> Curve:
    """Raises InvalidInput."""
    tests, name = spec.dataset.tests, spec.dataset.tests[test - 1]
    scale = next((scale for scale in spec.dataset.scales if scale.test == test), v1.Scale())
    curve = Curve(test, _of_test(studies, test), spec.transform or v1.TRANSFORM_LOG, unit=scale.unit)
    if lack := _lack(tests, curve):
        way = "Leave that test out (--tests), or fit" if len(tests) > 1 else "Fit"
        advice = f"{way} the ordinary model: drop any --threshold, --transform, --positive and --cost-ratio"
        for kept, _ in curve.reported.most_common(len(curve.reported) > 1):
            advice += f", and keep one threshold, as with --where COLUMN={kept:.10g}"
        raise InvalidInput.because(f"{lack} {advice}.", "dataset.tests")
    own = (each.value for each in spec.thresholds if fold(each.test) in ("", fold(name)))
    chosen = tuple(dict.fromkeys(float(f"{value:.10g}") + 0.0 for value in own))
    if len(chosen) > MAX_THRESHOLDS or not all(abs(value) < series.LARGEST_THRESHOLD for value in chosen):
        raise InvalidInput.because(
            f"Choose at most {MAX_THRESHOLDS} finite thresholds of {name}.", "thresholds"
        )
    if curve.is_logged and (least := min(curve.ends[0], *chosen, 1)) <= 0:
        raise InvalidInput.because(
            f"The threshold {least:.10g} of {name} has no log. For values that can be zero or negative, use "
            "the identity transform: --transform identity",
            "transform",
        )
    curve = _directed(curve, spec, scale.positive)
    # Of those that are reported equally often, the more central come first.
    usual = sorted(curve.reported, key=lambda t: (-curve.reported[t], round(abs(curve.x(t)), 9), curve.x(t)))
    default = tuple(sorted(usual[:_DEFAULT_THRESHOLDS]))
    return replace(curve, thresholds=chosen or default, compared_at=chosen or (usual[0],))


def _refusals(spec: v1.FitSpec) -> Iterator[tuple[str, str]]:
    """Each is a field and a message."""
    lacking = {
        "covariates": (spec.covariates, "Meta-regression (--covariate)", " Use subgroups."),
        "analyses.compare_models": (spec.analyses.compare_models, "Comparing models (--compare)", ""),
        "analyses.model_checks": (spec.analyses.model_checks, "Checking the model (--model-checks)", ""),
        "analyses.exclusions": (
            any(exclusion.designs for exclusion in spec.analyses.exclusions),
            "Excluding by design (--exclude-design)",
            " Its studies have no designs.",
        ),
        "study_prevalences": (
            spec.study_prevalences == v1.STUDY_PREVALENCES_POOLED,
            "Pooling prevalences (--study-prevalences)",
            " No study needs one.",
        ),
        "model": (
            len(spec.dataset.tests) > 1 and spec.model in (v1.MODEL_DEPENDENT, v1.MODEL_INDEPENDENT),
            f"The {MODEL_NAMES.get(spec.model)} model (--model)",
            " The tests are fitted apart.",
        ),
    }
    for field, (asked, what, more) in lacking.items():
        if asked:
            yield field, f"{what} is not available for a curve across thresholds.{more}"
    for position, prior in enumerate(spec.priors):
        if prior.parameter not in _PRIORS:
            cause = f"a curve across thresholds has only {listed(_PRIORS)}"
            yield f"priors[{position}]", f"The prior on {prior.parameter!r} cannot be used: {cause}."
    known = {"", *map(fold, spec.dataset.tests)}
    for name in dict.fromkeys(each.test for each in spec.thresholds if fold(each.test) not in known):
        yield "thresholds", f"A threshold is of {name!r}, but the tests are {listed(spec.dataset.tests)}."
    if len(spec.cost_ratios) > MAX_COST_RATIOS or not all(0 < ratio < 1e6 for ratio in spec.cost_ratios):
        yield "cost_ratios", f"Give at most {MAX_COST_RATIOS} cost ratios, each above 0 and below a million."
    if spec.cost_ratios and not spec.prevalences:
        yield "cost_ratios", "Net benefit needs a prevalence (--prevalence) as well as a cost ratio."


def formulate_curves(spec: v1.FitSpec) -> CurveModel:
    """Raises InvalidInput with every problem of the data set and of the model's options."""
    dataset, warnings = spec.dataset, list(spec.dataset.import_warnings)
    if not series.has_threshold_counts(dataset) and not any(study.thresholds for study in dataset.studies):
        raise InvalidInput.because(
            "--threshold, --transform, --positive and --cost-ratio ask for a curve, but the data have no "
            "thresholds. Beside TP, FP, FN and TN, give a column named threshold, or use --column "
            "threshold=NAME",
            "thresholds",
        )
    problems: list[v1.Problem] = []
    studies, curves = series.read_series(dataset, problems), []
    for test in () if problems else range(1, len(dataset.tests) + 1):
        try:
            curves.append(_curve(spec, studies, test))
        except InvalidInput as refusal:
            problems += refusal.problems
    for curve in curves:
        of_test = f"for {dataset.tests[curve.test - 1]}, " if len(dataset.tests) > 1 else ""
        for study, own in curve.series.items():
            for fault in cuts.faults(own, curve.sign):
                said = problem(dataset, study, "counts", of_test + fault.text)
                if fault.refuses:
                    problems.append(said)
                else:
                    warnings.append(
                        v1.Warning(code="tables_disagree", message=said.message, study=said.study)
                    )
    problems += [v1.Problem(field=field, message=message) for field, message in _refusals(spec)]
    priors = resolve_priors((prior for prior in spec.priors if prior.parameter in _PRIORS), [], problems)
    model = CurveModel(spec, studies, curves, priors, warnings)
    if (number := sum(1 for _ in model.comparisons)) > MAX_COMPARISONS:
        message = f"The thresholds make {number:,} comparisons of tests; the most is {MAX_COMPARISONS}."
        problems.append(v1.Problem(field="thresholds", message=message))
    size = sum(len(curve.series) for curve in curves) * sum(len(curve.reported) for curve in curves)
    if model.is_box_cox and size > _MOST_FOR_BOX_COX:
        message = "There are too many studies and distinct thresholds for the Box-Cox transform. Use another."
        problems.append(v1.Problem(field="transform", message=message))
    if problems:
        raise InvalidInput(problems)
    return model
