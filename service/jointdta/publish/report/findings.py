"""What a fit found, in plain words. No figure appears without its warning codes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from string import Formatter

from jointdta import v1
from jointdta.publish import cautions, numbers, words
from jointdta.publish.table import Figure, Shown
from jointdta.publish.tables import checks, related

Sentences = list[Shown]
Figures = dict[str, Figure]

_MOST_PREVALENCES = 3  # the table of decision figures has them all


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


def _named(name: str, result: v1.FitResult) -> str:
    """Such as "the sensitivity of femur"."""
    if name in words.ACCURACIES:
        return f"the {name[:-2]} of {result.tests[int(name[-1]) - 1]}"
    rule, _, measure = name.rpartition("_")
    return f"the {measure} of the {rule.replace('_', '-')} rule"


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
    predictions = {prediction.name: prediction for prediction in result.predictions}
    for number, test in enumerate(result.tests, start=1):
        names = [f"{measure}_{number}" for measure in words.MEASURES]
        counts = [words.studies(e.study_count) for name in names for e in result.estimates if e.name == name]
        said = _say(
            "On average it is positive in {} of people with the disease (its sensitivity), and negative in "
            "{} of people without it (its specificity). ",
            *(_figure(found[name]) for name in names),
        )
        if not result.provenance.spec.prior_only:
            said += _say("These rest on {}. ", " and ".join(dict.fromkeys(counts)))
        ranges = [
            Shown(
                f"{numbers.percent(p.lower)} to {numbers.percent(p.upper)}",
                True,
                Figure.of(p, codes).warnings,
            )
            for p in map(predictions.get, names)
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
        *(_points(found[name]) for name in words.DIFFERENCES),
        first,
        *(_figure(found[p.name], numbers.probability_percent) for p in result.probabilities),
    )
    if not result.provenance.spec.prior_only:
        borne = [
            {e.name[-1] for e in study.estimates if e.name in words.ACCURACIES} for study in result.studies
        ]
        both, total = sum(len(tests) == 2 for tests in borne), len(result.studies)
        if both < total:
            said += _say(
                " Both tests were evaluated in {} of the {}, so the comparison is {} indirect, and "
                "differences between studies may bias it.",
                *(f"{both:,}" if both else "none", words.studies(total), "partly" if both else "wholly"),
            )
    return said


def _combined(result: v1.FitResult, found: Figures) -> Sentences:
    said = _say(
        "Calling a person positive only when both tests are gives a sensitivity of {} and a specificity of "
        "{}. Calling them positive when either is gives {} and {}. ",
        *(_figure(found[name]) for name in words.COMBINED),
    )
    if words.ODDS_RATIOS[0] not in found:
        return said + _say("This assumes that the tests' errors are unrelated, which is often untrue.")
    ratios = [found[name] for name in words.ODDS_RATIOS]
    said += _say(
        "The odds ratio between the tests is {} in people with the disease and {} in people without. ",
        *(_figure(ratio, numbers.ratio) for ratio in ratios),
    )
    if all(ratio.interval and ratio.interval[0] > 1 and not ratio.warnings for ratio in ratios):
        return said + _say("So the tests tend to err in the same people.")
    return said + _say("An odds ratio above 1 means that the tests tend to err in the same people.")


def _outcomes(result: v1.FitResult) -> Iterator[tuple[str, Sentences]]:
    codes = cautions.fit_codes(result)
    outcomes: dict[float, dict[str, Figures]] = {}
    for found in result.decision_figures:
        if found.HasField("prevalence"):
            figures = outcomes.setdefault(found.prevalence, {}).setdefault(found.strategy, {})
            figures[found.value.name] = Figure.of(found.value, codes)
    for prevalence, strategies in list(outcomes.items())[:_MOST_PREVALENCES]:
        said: Sentences = []
        for strategy, figures in strategies.items():
            name = words.strategy_label(strategy, result.tests)
            errors = (figures[f"false_{kind}_per_1000"] for kind in ("negatives", "positives"))
            said += _say(
                "; {} misses {} and wrongly flags {}"
                if said
                else "Of 1,000 people, {} misses {} who have the disease and wrongly flags {} who do not",
                f"the {strategy.replace('_', '-')} rule" if strategy in words.RULES else name,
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
    for name, then in zip(words.COMBINED, ("; ", "; ", "; and ", ". "), strict=True):
        said += _say(
            "{} at {} against {}{}",
            _named(name, result),
            _median(simpler[name]),
            _median(dependent[name]),
            then,
        )
    outside = sum(_is_outside(simpler[name], dependent[name]) for name in words.COMBINED)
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
            figures = {e.name: Figure.of(e, codes) for e in contrast.estimates}
            if effect.categorical:
                said += _changes(result, f"For {contrast.label}", figures)
            else:
                slopes = {name.removeprefix("logit_"): figure for name, figure in figures.items()}
                said += _changes(result, "For each unit more, on the logit scale", slopes, logits=True)
        yield f"Meta-regression on {effect.covariate}", said
    for fit, first, contrast_codes in related.subgroup_pairs(result):
        figures = {c.name: Figure.of(c, contrast_codes) for c in fit.contrasts}
        yield f"Subgroup {fit.label}", _changes(result, f"Against {first.label}", figures)


def _changes(result: v1.FitResult, opening: str, figures: Figures, logits: bool = False) -> Sentences:
    said = _say("{}", opening)
    names = [name for name in words.ACCURACIES if name in figures]
    for name in names:
        change = _figure(figures[name], numbers.real) if logits else _points(figures[name])
        template = ", {}{} differs by {}" if name == names[0] else ", {}{} by {}"
        said += _say(template, "and " * (name == names[-1]), _named(name, result), change)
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
            if name in words.ACCURACIES + words.COMBINED and name in main
        ]
        if moves:
            _, label, name, figure = max(moves, key=lambda move: move[0])
            said += _say(
                "{}, the largest change in a sensitivity or specificity comes from “{}”: {} goes from {} to "
                "{}. ",
                *(opening, label, _named(name, result), _median(main[name]), _median(figure)),
            )
        if unsound := sum(bool(fit.failure) or not fit.diagnostics.converged for fit in fits):
            said += _say(
                "{} of {} failed or did not converge. ", f"{unsound:,}", words.count(len(fits), "such refit")
            )
    return said


def _checks(result: v1.FitResult) -> Sentences:
    if not result.checks.studies:
        return []
    flagged = [study.id for study in result.checks.studies if study.flagged]
    verdict = f"Flagged as fitting badly: {words.listed(flagged, 8)}." if flagged else "No study is flagged."
    marked = Shown(verdict, True, tuple(warning.code for warning in checks.doubts(result)))
    return _say("{} {} {}", checks.total_deviance(result), marked, result.checks.comparison.conclusion)
