"""A network's findings and methods. They stay short however many pairs there are."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from jointdta import v1
from jointdta.domain.quantities import ACCURACIES, Form, Measure, Quantity, accuracy_of
from jointdta.domain.text import count, count_studies, listed
from jointdta.messages import quantity_of
from jointdta.publish import cautions, labels, numbers
from jointdta.publish.report.sentences import (
    Paragraph,
    Sentences,
    joined,
    median,
    points,
    say,
    shown,
)
from jointdta.publish.table import Figure, Figures, Shown
from jointdta.publish.tables import network

_MOST_NAMED = 4
_LIKELY = 0.95


def some(clauses: Iterable[Sentences], result: v1.FitResult, last: str = "; and ") -> Sentences:
    """All of them, or for a network the first few and how many more there are."""
    kept = [clause for clause in clauses if clause]
    if network.is_network(result) and len(kept) > _MOST_NAMED + 1:
        kept[_MOST_NAMED:] = [say("{} more are in the tables", f"{len(kept) - _MOST_NAMED:,}")]
    return joined(kept, "; ", last)


def findings(result: v1.FitResult, found: Figures) -> Iterator[Paragraph]:
    codes = cautions.fit_codes(result)
    yield "The network", _links(result)
    yield "Each test", _tests(result, found)
    yield "Which is better", _differences(result, found) + _ranks(result, codes)
    yield "Direct and indirect evidence", _consistency(result, codes)
    yield "Two tests together", _together(result, found)


def _links(result: v1.FitResult) -> Sentences:
    pairs, parts = result.network.pairs, max(result.network.parts)
    direct = sum(bool(pair.direct_study_count) for pair in pairs)
    several = sum(len(study.tests) > 1 for study in result.studies)
    verb = "evaluates" if several == 1 else "evaluate"
    text = (
        f"Of the {count_studies(len(result.studies))}, {several or 'none'} {verb} "
        f"more than one of the {len(result.tests)} tests. Of the {len(pairs)} pairs of tests, "
        f"{direct or 'none'} {'is' if direct == 1 else 'are'} compared within a study."
    )
    return say("{}{}", text, f" The network is in {parts} parts, which no study links." if parts > 1 else "")


def _tests(result: v1.FitResult, found: Figures) -> Sentences:
    clauses = (
        say("{}, {} and {} ({})", name, *(shown(found[q]) for q in accuracy_of(test)), count_studies(number))
        for test, (name, number) in enumerate(zip(result.tests, network.study_counts(result), strict=True), 1)
    )
    said = say(
        "The sensitivity and specificity in the average study{} are: {}. ",
        f", {labels.adjusted_for(result)}," if result.covariate_effects else "",
        joined(clauses, "; ", "; and "),
    )
    lacking = [
        name
        for test, name in enumerate(result.tests, 1)
        if not all(found[q].informed for q in accuracy_of(test))
    ]
    said += say(
        "No study has data on the sensitivity, or on the specificity, of {}. ", listed(lacking) or None
    )
    return said + say("The table of tests has the wider range to expect in a new study.")


def _differences(result: v1.FitResult, found: Figures) -> Sentences:
    sound = {q: f for q, f in found.items() if f.informed and f.identified}
    differences = {q: figure for q, figure in sound.items() if q.form == Form.DIFFERENCE}
    if len(result.tests) == 3:
        clauses = (
            say(
                "{} minus {} is {} in sensitivity and {} in specificity",
                *own[0].names(result.tests, True),
                *(points(found[q]) for q in own),
            )
            for own in (accuracy_of(*pair.tests, form=Form.DIFFERENCE) for pair in result.network.pairs)
        )
        said = say("{}. ", joined(clauses, "; ", "; and "))
    else:
        clear = {q: figure for q, figure in differences.items() if not figure.covers(0)}
        in_sensitivity, in_specificity = (
            _tally([figure for q, figure in clear.items() if q.measure == measure]) for measure in ACCURACIES
        )
        said = say(
            "The interval of the difference excludes zero for {} of the {} pairs in sensitivity, and {} in "
            "specificity. ",
            in_sensitivity,
            str(len(result.network.pairs)),
            in_specificity,
        )
    wins = (_win(result, tuple(pair.tests), sound) for pair in result.network.pairs)
    return said + (
        say("With a probability above 95%, {}. ", some(wins, result))
        or say("No test is better than another on both counts with a probability above 95%. ")
    )


def _tally(figures: Sequence[Figure]) -> Shown:
    """How many they are, with every caution that any has."""
    codes = dict.fromkeys(code for figure in figures for code in figure.warnings)
    return Shown(str(len(figures) or "none"), True, tuple(codes))


def _win(result: v1.FitResult, pair: tuple[int, ...], figures: Figures) -> Sentences:
    sensitive, specific, both = (
        figures.get(Quantity(measure, pair, Form.PROBABILITY)) for measure in (*ACCURACIES, Measure.ACCURACY)
    )
    if not (sensitive and specific and both):
        return []
    # That each is the better on both. The second is so when the first is the better on neither.
    first, second = both.value, 1 - sensitive.value - specific.value + both.value
    if max(first, second) <= _LIKELY:
        return []
    names = [result.tests[test - 1] for test in pair][:: 1 if first > second else -1]
    chance = shown(replace(both, value=max(first, second)), numbers.probability_percent)
    return say("{} is both more sensitive and more specific than {} ({})", *names, chance)


def _ranks(result: v1.FitResult, codes: Sequence[str]) -> Sentences:
    said: Sentences = []
    for measure in ACCURACIES:
        best = max(
            (each for each in result.network.rankings if each.measure == measure),
            key=lambda each: each.probabilities[0],
        )
        rank = network.rank_of(best, codes)
        if not {cautions.NOT_IDENTIFIED, "test_not_informed"} & set(rank.warnings):
            doubt = f", though its rank's interval reaches {best.upper} of {len(result.tests)}"
            said += say(
                "{} is the likeliest to have the highest {} (probability {}){}. ",
                result.tests[best.test - 1],
                measure.value,
                shown(replace(rank, value=best.probabilities[0], interval=None), numbers.probability_percent),
                doubt if best.upper > 1 else "",
            )
    return said


def _consistency(result: v1.FitResult, codes: Sequence[str]) -> Sentences:
    checks = result.network.consistency
    clauses = [
        say(
            "{} is {} directly and {} indirectly",
            quantity_of(each.network).phrase(result.tests),
            *(points(Figure.of(own, codes)) for own in (each.direct, each.indirect)),
        )
        for each in sorted(checks, key=lambda each: each.p)
        if each.flagged
    ]
    if not checks:
        return say("No difference has both kinds of evidence, so their agreement cannot be checked.")
    differences = count(len(checks), "difference")
    return say(
        "The two kinds of evidence disagree for {} of the {} that have both: {}.",
        str(len(clauses)),
        differences,
        some(clauses, result),
    ) or say(
        "Both kinds of evidence exist for {}, and no disagreement was found. With few studies, one could "
        "well go unseen.",
        differences,
    )


def _together(result: v1.FitResult, found: Figures) -> Sentences:
    pairs = sum(bool(pair.joint_study_count) for pair in result.network.pairs)
    if not pairs:
        return say(
            "No study shows two tests' results in the same people, so no combination of tests is estimated."
        )
    said = say(
        "The studies show the results of {} in the same people, and the tables combine each. ",
        count(pairs, "pair"),
    )
    if result.model != v1.MODEL_DEPENDENT:
        return said + say("That assumes that the tests' errors are unrelated, which is often untrue.")
    ratios = [f for q, f in found.items() if q.status and f.informed and f.identified]
    return said + say(
        "For {} of the {} between tests, the interval lies above 1, which means that the two tests tend to "
        "err in the same people.",
        _tally([figure for figure in ratios if figure.interval and figure.interval[0] > 1]),
        count(len(ratios), "odds ratio") if ratios else None,
    )


def outcomes(result: v1.FitResult, prevalence: float) -> Sentences:
    """Of the strategies that no other beats, from the most sensitive to the most specific."""
    figures = network.figures_at(result, prevalence, cautions.fit_codes(result))
    quantities = network.strategy_quantities(result)
    unbeaten = [quantities[each.strategy] for each in result.network.strategies if not each.beaten_by]
    doubtful = {cautions.NOT_IDENTIFIED, "test_not_informed", "dependence_not_informed"}
    left = [
        q
        for q in unbeaten
        if all(doubtful.isdisjoint(figures[replace(q, measure=m)].warnings) for m in ACCURACIES)
    ]
    left.sort(key=lambda quantity: -figures[quantity].value)
    errors = (Measure.FALSE_NEGATIVES_PER_1000, Measure.FALSE_POSITIVES_PER_1000)
    clauses = [
        say(
            "{} misses {} and wrongly flags {}",
            quantity.subject(result.tests),
            *(shown(figures[replace(quantity, measure=measure)], numbers.people) for measure in errors),
        )
        for quantity in (left if len(left) <= _MOST_NAMED else [left[0], left[-1]])
    ]
    return say(
        "Of the {} strategies, {} beaten by no other on both counts{}. Of 1,000 people, {}{}.",
        str(len(quantities)),
        f"{len(unbeaten)} {'is' if len(unbeaten) == 1 else 'are'}",
        f", but the studies inform only {len(left)} of those" if len(left) < len(unbeaten) else "",
        "at the two extremes, " if len(left) > _MOST_NAMED else "",
        joined(clauses, "; ", "; and "),
    )


def cost(result: v1.FitResult, model: str, pairs: dict[Quantity, tuple[Figure, Figure]]) -> Sentences:
    """`pairs` has each combined rule's figure under a simpler model, and under the dependent one."""
    if not pairs:
        return []
    quantity = max(pairs, key=lambda q: abs(pairs[q][0].value - pairs[q][1].value))
    return say(
        "The {} model, which takes the tests' errors to be unrelated, puts {} of the {} sensitivities and "
        "specificities of combined rules outside the dependent model's credible intervals. The furthest is "
        "{}, at {} against {}.",
        model,
        str(sum(not main.covers(other.value) for other, main in pairs.values()) or "none"),
        str(len(pairs)),
        quantity.phrase(result.tests),
        *map(median, pairs[quantity]),
    )


def model_sentences(result: v1.FitResult, of: str) -> Iterator[str]:
    """For the dependent and independent models. `of` says what was pooled."""
    yield f"We pooled {of} in the Bayesian network model of Nyaga et al. (2018)."
    yield (
        "Each logit sensitivity and logit specificity was the test's mean, plus an effect of the study "
        "that its tests shared, plus the test's own departure in that study. The study's two effects were "
        "bivariate normal, and the departures were normal, with standard deviations that all tests shared."
    )
    if result.model != v1.MODEL_DEPENDENT:
        yield "The tests were assumed to be independent given disease status."
    elif any(pair.joint_study_count for pair in result.network.pairs):
        yield (
            "Where a study showed two tests in the same people, they were allowed to be dependent given "
            "disease status, through odds ratios in the diseased and in the disease-free (Hudak et al. "
            "2026). Each log odds ratio was normal across studies, with a mean for each pair and a "
            "standard deviation that all pairs shared."
        )
    if any(warning.code == "composite_likelihood" for warning in result.warnings):
        yield (
            "A study that cross-classified n tests, for n of three or more, contributed a composite "
            "likelihood: that of each pair, raised to the power 1 / (n - 1)."
        )


def comparison_sentences(result: v1.FitResult) -> Iterator[str]:
    yield "Differences, ratios and ranks were computed draw by draw."
    if result.network.consistency:
        yield (
            "Where a difference had both direct and indirect evidence, we estimated it from the studies of "
            "both tests and from all other studies, with a normal approximation to each study's likelihood "
            "and the network's between-study variances, and flagged the two as disagreeing at a two-sided "
            "probability below 0.05."
        )
