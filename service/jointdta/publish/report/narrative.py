"""What a fit found, in plain words. No figure appears without its warning codes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from string import Formatter

from jointdta import v1
from jointdta.domain.quantities import Form, Measure, Rule, accuracy_of
from jointdta.domain.text import count, count_studies, listed
from jointdta.messages import quantity_of
from jointdta.publish import cautions, numbers
from jointdta.publish.table import Figure, Figures, Shown, figures_of
from jointdta.publish.tables import checks, related

Sentences = list[Shown]

_MOST_PREVALENCES = 3  # the table of decision figures has them all
_COMBINED = [quantity for rule in Rule for quantity in accuracy_of(1, 2, rule=rule)]


def _say(template: str, *parts: str | Shown) -> Sentences:
    """Put the parts, which may hold users' text, in place of each {}."""
    said, rest = [], iter(parts)
    for literal, field, _, _ in Formatter().parse(template):
        said.append(Shown(literal))
        if field is not None:
            part = next(rest)
            said.append(part if isinstance(part, Shown) else Shown(part))
    return said


def _figure(figure: Figure, show: numbers.Format = numbers.percent, unit: str = "") -> Shown:
    assert figure.value is not None
    limits = f" ({show(figure.interval[0])} to {show(figure.interval[1])})" if figure.interval else ""
    return Shown(show(figure.value) + unit + limits, True, figure.warnings)


def _median(figure: Figure, show: numbers.Format = numbers.percent) -> Shown:
    return _figure(replace(figure, interval=None), show)


def _points(figure: Figure) -> Shown:
    return _figure(figure, numbers.points, " percentage points")


def findings(result: v1.FitResult) -> list[tuple[str, Sentences]]:
    """Paragraphs, each under a short heading."""
    found = related.figures(result, result)
    paragraphs = [*_tests(result, found)]
    if len(result.tests) == 2:
        paragraphs += [
            ("Which is better", _contrast(result, found)),
            ("Both together", _combined(result, found)),
        ]
    paragraphs += [
        *_outcomes(result),
        ("Ignoring dependence", _cost(result)),
        *_heterogeneity(result),
        ("How robust this is", _robustness(result, found)),
        ("Model checks", _checks(result)),
    ]
    return [(heading, said) for heading, said in paragraphs if said]


def _tests(result: v1.FitResult, found: Figures) -> Iterator[tuple[str, Sentences]]:
    codes = cautions.fit_codes(result)
    predictions = {quantity_of(prediction): prediction for prediction in result.predictions}
    for number, test in enumerate(result.tests, start=1):
        own = accuracy_of(number)
        counts = [count_studies(e.study_count) for e in result.estimates if quantity_of(e) in own]
        said = _say(
            "On average it is positive in {} of people with the disease (its sensitivity), and negative in "
            "{} of people without it (its specificity). ",
            *(_figure(found[quantity]) for quantity in own),
        )
        if not result.provenance.spec.prior_only:
            said += _say("These rest on {}. ", " and ".join(dict.fromkeys(counts)))
        ranges = [
            Shown(
                f"{numbers.percent(p.lower)} to {numbers.percent(p.upper)}",
                True,
                Figure.of(p, codes).warnings,
            )
            for p in map(predictions.get, own)
            if p
        ]
        if ranges:
            said += _say(
                "In a new study, the 95% prediction intervals are {} for sensitivity and {} for specificity.",
                *ranges,
            )
        yield test, said


def _contrast(result: v1.FitResult, found: Figures) -> Sentences:
    first = result.tests[0]
    said = _say(
        "The difference, {} minus {}, is {} in sensitivity and {} in specificity. The probability that {} "
        "is the more sensitive is {}; that it is the more specific, {}; and that it is both, {}.",
        *result.tests,
        *(_points(found[quantity]) for quantity in accuracy_of(1, 2, form=Form.DIFFERENCE)),
        first,
        *(_figure(found[quantity_of(p)], numbers.probability_percent) for p in result.probabilities),
    )
    if not result.provenance.spec.prior_only:
        borne = [
            {q.tests for q in map(quantity_of, study.estimates) if q.is_accuracy} for study in result.studies
        ]
        both, total = sum(len(tests) == 2 for tests in borne), len(result.studies)
        if both < total:
            said += _say(
                " Both tests were evaluated in {} of the {}, so the comparison is {} indirect, and "
                "differences between studies may bias it.",
                *(f"{both:,}" if both else "none", count_studies(total), "partly" if both else "wholly"),
            )
    return said


def _combined(result: v1.FitResult, found: Figures) -> Sentences:
    said = _say(
        "Calling a person positive only when both tests are gives a sensitivity of {} and a specificity of "
        "{}. Calling them positive when either is gives {} and {}. ",
        *(_figure(found[quantity]) for quantity in _COMBINED),
    )
    ratios = [figure for quantity, figure in found.items() if quantity.measure == Measure.ODDS_RATIO]
    if not ratios:
        return said + _say("This assumes that the tests' errors are unrelated, which is often untrue.")
    said += _say(
        "The odds ratio between the tests is {} in people with the disease and {} in people without. ",
        *(_figure(ratio, numbers.ratio) for ratio in ratios),
    )
    if all(ratio.interval and ratio.interval[0] > 1 and not ratio.warnings for ratio in ratios):
        return said + _say("So the tests tend to err in the same people.")
    return said + _say("An odds ratio above 1 means that the tests tend to err in the same people.")


def _outcomes(result: v1.FitResult) -> Iterator[tuple[str, Sentences]]:
    codes = cautions.fit_codes(result)
    outcomes: dict[float, list[v1.Interval]] = {}
    for found in result.decision_figures:
        if found.HasField("prevalence"):
            outcomes.setdefault(found.prevalence, []).append(found.value)
    for prevalence, values in list(outcomes.items())[:_MOST_PREVALENCES]:
        said: Sentences = []
        figures = figures_of(values, codes)
        for missed in (
            quantity for quantity in figures if quantity.measure == Measure.FALSE_NEGATIVES_PER_1000
        ):
            errors = figures[missed], figures[replace(missed, measure=Measure.FALSE_POSITIVES_PER_1000)]
            said += _say(
                "; {} misses {} and wrongly flags {}"
                if said
                else "Of 1,000 people, {} misses {} who have the disease and wrongly flags {} who do not",
                missed.subject(result.tests),
                *(_figure(figure, numbers.people) for figure in errors),
            )
        yield f"At a prevalence of {numbers.given(100 * prevalence)}%", said + _say(".")


def _cost(result: v1.FitResult) -> Sentences:
    found = {model: related.figures(result, fit) for model, fit in related.models(result).items()}
    dependent = found.pop("dependent", {})
    model, simpler = next(((model, figures) for model, figures in found.items() if figures), ("", {}))
    if not (dependent and simpler):
        return []
    said = _say("The {} model, which takes the tests' errors to be unrelated, puts ", model)
    for quantity, then in zip(_COMBINED, ("; ", "; ", "; and ", ". "), strict=True):
        said += _say(
            "{} at {} against {}{}",
            quantity.phrase(result.tests),
            _median(simpler[quantity]),
            _median(dependent[quantity]),
            then,
        )
    outside = sum(_is_outside(simpler[quantity], dependent[quantity]) for quantity in _COMBINED)
    return said + _say(
        "The second figure is the dependent model's, and {} of the four {} outside its credible intervals.",
        *(("none", "one", "two", "three", "all")[outside], "lie" if outside > 1 else "lies"),
    )


def _is_outside(other: Figure, main: Figure) -> bool:
    assert main.interval is not None and other.value is not None
    return not main.interval[0] <= other.value <= main.interval[1]


def _heterogeneity(result: v1.FitResult) -> Iterator[tuple[str, Sentences]]:
    codes = cautions.fit_codes(result)
    for effect in result.covariate_effects:
        said = []
        for contrast in effect.contrasts[: None if effect.categorical else 1]:
            figures = figures_of(contrast.estimates, codes)
            if effect.categorical:
                said += _changes(result, f"For {contrast.label}", figures)
            else:
                slopes = {replace(quantity, form=Form.VALUE): figure for quantity, figure in figures.items()}
                said += _changes(result, "For each unit more, on the logit scale", slopes, logits=True)
        yield f"Meta-regression on {effect.covariate}", said
    for fit in (fit for fit in result.related if fit.contrasts):
        yield f"Subgroup {fit.label}", _changes(result, f"Against {fit.baseline}", figures_of(fit.contrasts))


def _changes(result: v1.FitResult, opening: str, figures: Figures, logits: bool = False) -> Sentences:
    said = _say("{}", opening)
    names = sorted((quantity for quantity in figures if quantity.is_accuracy), key=lambda q: q.tests)
    for name in names:
        change = _figure(figures[name], numbers.real) if logits else _points(figures[name])
        template = ", {}{} differs by {}" if name == names[0] else ", {}{} by {}"
        said += _say(template, "and " * (name == names[-1]), name.phrase(result.tests), change)
    return said + _say(". ")


def _robustness(result: v1.FitResult, main: Figures) -> Sentences:
    kinds: dict[str, Sequence[v1.RelatedKind.ValueType]] = {
        "Of the sensitivity analyses": (v1.RELATED_KIND_EXCLUSION, v1.RELATED_KIND_PRIOR),
        "Leaving out each study in turn": (v1.RELATED_KIND_LEAVE_ONE_OUT,),
    }
    said = []
    for opening, chosen in kinds.items():
        fits = related.fits_of(result, *chosen)
        moves = [
            (abs((figure.value or 0) - (main[name].value or 0)), fit.label, name, figure)
            for fit in fits
            for name, figure in related.figures(result, fit).items()
            if (name.is_accuracy or name.rule) and name in main
        ]
        if moves:
            _, label, name, figure = max(moves, key=lambda move: move[0])
            said += _say(
                "{}, the largest change in a sensitivity or specificity comes from “{}”: {} goes from {} to "
                "{}. ",
                *(opening, label, name.phrase(result.tests), _median(main[name]), _median(figure)),
            )
        if unsound := sum(bool(fit.failure) or not fit.diagnostics.converged for fit in fits):
            said += _say(
                "{} of {} failed or did not converge. ", f"{unsound:,}", count(len(fits), "such refit")
            )
    return said


def _checks(result: v1.FitResult) -> Sentences:
    if not result.checks.studies:
        return []
    flagged = [study.id for study in result.checks.studies if study.flagged]
    verdict = f"Flagged as fitting badly: {listed(flagged, 8)}." if flagged else "No study is flagged."
    marked = Shown(verdict, True, tuple(warning.code for warning in checks.doubts(result)))
    return _say("{} {} {}", checks.total_deviance(result), marked, result.checks.comparison.conclusion)
