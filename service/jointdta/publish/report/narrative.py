"""What a fit found, in plain words."""

from collections.abc import Iterator
from dataclasses import replace

from jointdta import v1
from jointdta.domain.quantities import Form, Measure, Quantity, Rule, accuracy_of
from jointdta.domain.text import count_studies, listed, sentence_case
from jointdta.messages import quantity_of
from jointdta.publish import cautions, labels, numbers
from jointdta.publish.report import network
from jointdta.publish.report.curves import curve_findings
from jointdta.publish.report.robustness import robustness
from jointdta.publish.report.sentences import (
    Paragraph,
    Sentences,
    compared,
    joined,
    median,
    points,
    say,
    shown,
    span,
)
from jointdta.publish.table import Figure, Figures, Shown, figures_of
from jointdta.publish.tables import checks, related, studies, summaries
from jointdta.publish.tables.network import is_network

_MOST_PREVALENCES = 3  # the tables have them all
_MOST_CATEGORIES = 6


def findings(result: v1.FitResult) -> list[Paragraph]:
    found = related.figures(result, result)
    paragraphs = [
        ("What the data identify", _identified(result)),
        *_categories(result),
        *(curve_findings if result.curves else network.findings if is_network(result) else _tests)(
            result, found
        ),
    ]
    if len(result.tests) == 2 and not result.curves:
        paragraphs += [("Which is better", _contrast(result, found)), ("Both together", _combined(found))]
    paragraphs += [
        *_outcomes(result),
        ("Prevalence in the studies", _prevalences(result)),
        ("Ignoring dependence", _cost(result)),
        *_heterogeneity(result),
        *robustness(result, found),
        ("Model checks", _checks(result)),
    ]
    return [(heading, said) for heading, said in paragraphs if said]


def _identified(result: v1.FitResult) -> Sentences:
    if not cautions.lacks_identification(result):
        return []
    figures = figures_of(summaries.identified_figures(result), cautions.fit_codes(result))
    clauses = (
        say("{} is {}", q.phrase(result.tests), compared(q, figure) if q.is_comparison else shown(figure))
        for q, figure in figures.items()
    )
    said = say("The studies identify only these figures: {}. ", network.some(clauses, result))
    return (said or say("The studies identify none of the summaries. ")) + say(
        "Those tagged below rest on the priors and on the form of the model, and should not be reported as "
        "findings of the studies. The warning above says what would mend that."
    )


def _accuracy(figures: Figures, sensitivity: Quantity, specificity: Quantity) -> Sentences:
    clauses = (say("a {} of {}", q.measure, shown(figures[q])) for q in (sensitivity, specificity))
    return joined(clauses)


def _categories(result: v1.FitResult) -> Iterator[Paragraph]:
    for effect in result.covariate_effects:
        said = []
        for summary in effect.summaries[:_MOST_CATEGORIES]:
            figures = figures_of(summary.estimates, cautions.fit_codes(result))
            where = (
                f"{summary.label} ({count_studies(summary.study_count)})"
                if effect.categorical
                else summary.label
            )
            clauses = (
                say("{} has {}", test, _accuracy(figures, *accuracy_of(number)))
                for number, test in enumerate(result.tests, start=1)
            )
            said += say("Where it is {}, {}. ", where, network.some(clauses, result, "; "))
        if len(effect.summaries) > _MOST_CATEGORIES:
            said += say("The table of summaries has the rest. ")
        if len(result.covariate_effects) > 1:
            said += say("The other covariates are held at their averages.")
        yield f"By {effect.covariate}", said


def _tests(result: v1.FitResult, found: Figures) -> Iterator[Paragraph]:
    predictions = figures_of(result.predictions, cautions.fit_codes(result))
    adjusted = labels.adjusted_for(result)
    for number, test in enumerate(result.tests, start=1):
        own = sensitivity, specificity = accuracy_of(number)
        clauses = [
            say("positive in {} of people with the disease (its sensitivity)", shown(found[sensitivity])),
            say("negative in {} of people without it (its specificity)", shown(found[specificity])),
        ]
        opening = (
            f"{sentence_case(adjusted)}, at the average over these studies," if adjusted else "On average"
        )
        said = say("{} it is {}. ", opening, joined(clauses, last=", and "))
        if unidentified := [q.measure for q in own if found[q].informed and not found[q].identified]:
            caveat = "The studies cannot identify its {}, so do not quote the tagged figures. {}"
            said = say(caveat, " or ".join(unidentified), said)
        elif counts := [e.study_count for e in result.estimates if quantity_of(e) in own and e.study_count]:
            said += say("That rests on {}. ", " and ".join(dict.fromkeys(map(count_studies, counts))))
        if lacking := [quantity.measure for quantity in own if not found[quantity].informed]:
            said += say("No study has data on its {}. ", " or ".join(lacking))
        ranges = (say("{} for {}", span(predictions[quantity]), quantity.measure) for quantity in own)
        note = " They are adjusted too, and leave out the variation that the covariates explain."
        said += say(
            "In a new study, the 95% prediction intervals are {}.{}", joined(ranges), note if adjusted else ""
        )
        yield test, said


def _contrast(result: v1.FitResult, found: Figures) -> Sentences:
    differences = (
        say("{} in {}", points(found[q]), q.measure) for q in accuracy_of(1, 2, form=Form.DIFFERENCE)
    )
    said = say("The difference, {} minus {}, is {}. ", *result.tests, joined(differences))
    events = {Measure.SENSITIVITY: "the more sensitive", Measure.SPECIFICITY: "the more specific"}
    chances = (
        say("that it is {}, {}", events.get(quantity.measure, "both"), compared(quantity, figure))
        for quantity, figure in found.items()
        if quantity.form == Form.PROBABILITY
    )
    said += say("For {}, the probabilities are: {}. ", result.tests[0], joined(chances, "; ", "; and "))
    both = next(each for each in result.probabilities if each.quantity.measure == Measure.ACCURACY)
    direct, every = both.direct_study_count, both.study_count
    if said and both.HasField("direct_study_count") and direct < every:
        said += say(
            "Both tests were evaluated in {} of the {}, so the comparison is {} indirect, and differences "
            "between studies may bias it.",
            f"{direct:,}" if direct else "none",
            count_studies(every),
            "wholly" if not direct else "mostly" if direct < every / 2 else "partly",
        )
    return said


def _combined(found: Figures) -> Sentences:
    every, either = (_accuracy(found, *accuracy_of(1, 2, rule=rule)) for rule in Rule)
    said = say(
        "Calling a person positive only when both tests are gives {}. Calling them positive when either is "
        "gives {}. ",
        *(every, either),
    )
    ratios = {quantity.status: figure for quantity, figure in found.items() if quantity.status}
    if not (said and ratios):
        return say("{}This assumes that the tests' errors are unrelated, which is often untrue.", said)
    known = {status: figure for status, figure in ratios.items() if figure.informed and figure.identified}
    clauses = [say("{} in the {}", shown(f, numbers.ratio), status.people) for status, f in known.items()]
    if unknown := [f"the {status.people}" for status in ratios if status not in known]:
        said += say(
            "The studies do not show how the tests' errors go together in {}, so the tagged figures rest "
            "largely on the priors. ",
            " or ".join(unknown),
        )
    meaning = "An odds ratio above 1 means that the tests tend to err in the same people."
    if all(ratio.interval and ratio.interval[0] > 1 and not ratio.warnings for ratio in ratios.values()):
        meaning = "So the tests tend to err in the same people."
    return said + say("The odds ratio between the tests is {}. {}", joined(clauses), meaning)


def _outcomes(result: v1.FitResult) -> Iterator[Paragraph]:
    outcomes: dict[float, list[v1.Interval]] = {}
    for found in result.decision_figures:
        if found.HasField("prevalence"):
            outcomes.setdefault(found.prevalence, []).append(found.value)
    for prevalence, values in list(outcomes.items())[:_MOST_PREVALENCES]:
        heading = f"At a prevalence of {numbers.given_percent(prevalence)}"
        if is_network(result):
            yield heading, network.outcomes(result, prevalence)
            continue
        figures = figures_of(values, cautions.fit_codes(result))
        clauses: list[Sentences] = []
        for missed in (q for q in figures if q.measure == Measure.FALSE_NEGATIVES_PER_1000):
            errors = figures[missed], figures[replace(missed, measure=Measure.FALSE_POSITIVES_PER_1000)]
            template = "{} misses {} who have the disease and wrongly flags {} who do not"
            clauses.append(
                say(
                    "{} misses {} and wrongly flags {}" if any(clauses) else template,
                    missed.subject(result.tests),
                    *(shown(figure, numbers.people) for figure in errors),
                )
            )
        yield heading, say("Of 1,000 people, {}.", joined(clauses, "; ", "; "))


def _prevalences(result: v1.FitResult) -> Sentences:
    codes = cautions.fit_codes(result)
    own = sorted(
        (Figure.of(each, codes) for _, each in studies.modelled_prevalences(result)),
        key=lambda f: f.value,
    )
    if not own:
        return []
    ends = (
        say("runs from {} to {}", median(own[0]), median(own[-1])) if own[1:] else say("is {}", shown(own[0]))
    )
    said = say("In the {} whose prevalence the model has to estimate, it {}. ", count_studies(len(own)), ends)
    pooled = figures_of(result.pooled_prevalence, codes).get(Quantity(Measure.PREVALENCE))
    said += say("Pooled, it is {}. ", shown(pooled))
    return said + say("If that is not plausible for the people studied, nor are the accuracies.")


def _cost(result: v1.FitResult) -> Sentences:
    found = {model: related.figures(result, fit) for model, fit in related.models(result).items()}
    dependent = found.pop("dependent", {})
    model, simpler = next(((model, figures) for model, figures in found.items() if figures), ("", {}))
    pairs = {q: (simpler[q], dependent[q]) for q in dependent if q.rule and q in simpler}
    pairs = {quantity: both for quantity, both in pairs.items() if all(figure.informed for figure in both)}
    if is_network(result):
        return network.cost(result, model, pairs)
    clauses = (
        say("{} at {} against {}", q.phrase(result.tests), *map(median, both)) for q, both in pairs.items()
    )
    outside = sum(not main.covers(other.value) for other, main in pairs.values())
    return say(
        "The {} model, which takes the tests' errors to be unrelated, puts {}. The second figure is the "
        "dependent model's, and {} of these {} outside its credible intervals.",
        model,
        joined(clauses, "; ", "; and "),
        *(("none", "one", "two", "three", "all")[outside], "lie" if outside > 1 else "lies"),
    )


def _heterogeneity(result: v1.FitResult) -> Iterator[Paragraph]:
    codes = cautions.fit_codes(result)
    for effect in result.covariate_effects:
        said = []
        for contrast in effect.contrasts[: None if effect.categorical else 1]:
            opening = (
                f"For {contrast.label}" if effect.categorical else "For each unit more, on the logit scale"
            )
            informed = (each for each in contrast.estimates if "covariate_not_informed" not in each.warnings)
            form = Form.VALUE if effect.categorical else Form.LOGIT
            said += _changes(result, opening, figures_of(informed, codes), form)
        yield f"Meta-regression on {effect.covariate}", said
    for fit in result.related:
        yield f"Subgroup {fit.label}", _changes(result, f"Against {fit.baseline}", figures_of(fit.contrasts))


def _changes(result: v1.FitResult, opening: str, figures: Figures, form: Form = Form.VALUE) -> Sentences:
    clauses: list[Sentences] = []
    for quantity in sorted(figures, key=lambda quantity: quantity.tests):
        if quantity.form == form and replace(quantity, form=Form.VALUE).is_accuracy:
            if is_network(result) and figures[quantity].covers(0):
                continue
            change = shown(figures[quantity], numbers.real) if form else points(figures[quantity])
            clauses.append(
                say("{} by {}" if any(clauses) else "{} differs by {}", quantity.phrase(result.tests), change)
            )
    if is_network(result) and figures:
        clear = say("the interval excludes zero where {}", network.some(clauses, result))
        return say(
            "{}, {}. ",
            opening,
            clear or "every interval for a test's sensitivity or specificity includes zero",
        )
    return say("{}, {}. ", opening, joined(clauses, last=", and "))


def _checks(result: v1.FitResult) -> Sentences:
    if not result.checks.studies:
        return []
    flagged = [study.id for study in result.checks.studies if study.flagged]
    verdict = f"Flagged as fitting badly: {listed(flagged, 8)}." if flagged else "No study is flagged."
    marked = Shown(verdict, True, tuple(warning.code for warning in checks.doubts(result)))
    return say("{} {} {}", checks.total_deviance(result), marked, result.checks.comparison.conclusion)
