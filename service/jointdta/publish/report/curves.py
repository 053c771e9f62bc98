"""The findings and methods of curves across thresholds, in words."""

from collections.abc import Iterator
from dataclasses import replace

from jointdta import v1
from jointdta.domain.quantities import Form, Measure, Quantity, accuracy_of
from jointdta.domain.text import count, count_studies, listed, sentence_case
from jointdta.publish import cautions, labels, numbers
from jointdta.publish.report.sentences import Paragraph, Sentences, compared, joined, points, say, shown, span
from jointdta.publish.table import Figure, Figures, figures_of
from jointdta.publish.tables.network import study_counts
from jointdta.publish.tables.priors import distribution
from jointdta.publish.tables.summaries import nearby_counts

_MOST_DESCRIBED = 5  # thresholds, best thresholds or comparisons; the tables have them all
_SCALES = {
    v1.TRANSFORM_LOG: "the log of the threshold",
    v1.TRANSFORM_BOX_COX: "a Box-Cox transform of the threshold, its power uniform a priori on -3 to 3",
    v1.TRANSFORM_IDENTITY: "the standardised threshold",
}


def curve_findings(result: v1.FitResult, found: Figures) -> Iterator[Paragraph]:
    for curve in result.curves:
        name = result.tests[curve.test - 1]
        yield name, _accuracy(result, curve, found)
        heading = f"Best threshold of {name}" if len(result.curves) > 1 else "Best threshold"
        yield heading, _best(result, curve)
    compared_at = [q for q in found if q.form == Form.DIFFERENCE and q.measure == Measure.SENSITIVITY]
    said = [
        part for quantity in compared_at[:_MOST_DESCRIBED] for part in _comparison(result, quantity, found)
    ]
    yield "Which is better", say("{}The tests were fitted apart, so there are no combined rules.", said)


def _accuracy(result: v1.FitResult, curve: v1.Curve, found: Figures) -> Sentences:
    studies = study_counts(result)[curve.test - 1]
    said = say(
        "{}. The thresholds of its {} run from {} to {}. ",
        *(sentence_case(labels.direction(curve)), count_studies(studies)),
        *(numbers.given(curve.lowest), labels.threshold(curve.highest, curve)),
    )
    predictions = figures_of(result.predictions, cautions.fit_codes(result))
    near = nearby_counts(result)
    for at in curve.thresholds[:_MOST_DESCRIBED]:
        own = accuracy_of(curve.test, thresholds=(at,))
        said += say(
            "At {} (with {} at or near it), {}; the 95% prediction intervals for a new study are {}. ",
            labels.threshold(at, curve),
            count_studies(near[own[0]]) if near[own[0]] else "no study",
            joined(say("the {} is {}", quantity.measure, shown(found[quantity])) for quantity in own),
            joined(say("{}", span(predictions[quantity])) for quantity in own),
        )
    area = found[Quantity(Measure.AREA_UNDER_CURVE, (curve.test,))]
    return said + say("The area under the summary curve is {}.", shown(area, numbers.proportion))


def _best(result: v1.FitResult, curve: v1.Curve) -> Sentences:
    said = []
    for best in curve.optima[:_MOST_DESCRIBED]:
        threshold, sensitivity, specificity = (
            Figure.of(each, cautions.fit_codes(result))
            for each in (best.threshold, best.sensitivity, best.specificity)
        )
        criterion = "Youden's index, which ignores prevalence and harms,"
        if best.prevalence:
            criterion = (
                f"At a prevalence of {numbers.given_percent(best.prevalence)} and a cost ratio of "
                f"{numbers.given(best.cost_ratio)}, net benefit"
            )
        said += say(
            "{} is greatest at {}, where the sensitivity is {} and the specificity {}. ",
            criterion,
            shown(threshold, numbers.threshold, f" {curve.unit}".rstrip()),
            *map(shown, (sensitivity, specificity)),
        )
    return said


def _comparison(result: v1.FitResult, quantity: Quantity, found: Figures) -> Sentences:
    differences = accuracy_of(*quantity.tests, form=Form.DIFFERENCE, thresholds=quantity.thresholds)
    both = replace(quantity, measure=Measure.ACCURACY, form=Form.PROBABILITY)
    return say(
        "The difference, {} minus {}, is {}, and the probability that the first is better on both is {}. ",
        *quantity.names(result.tests, in_full=True),
        joined(say("{} in {}", points(found[each]), each.measure) for each in differences),
        compared(both, found[both]),
    )


def curve_model(result: v1.FitResult) -> Iterator[str]:
    tables = {
        (s.id, *seen.quantity.tests, *seen.quantity.thresholds) for s in result.studies for seen in s.observed
    }
    yield (
        f"We pooled {count(len(tables), 'two-by-two table')} from {count_studies(len(result.studies))} of "
        f"{listed(result.tests, 30)} in the Bayesian model for multiple thresholds of Jones et al. (2019)."
    )
    yield (
        "Within each study and disease status, the logit of the share who tested positive was linear in "
        f"{_SCALES[result.curves[0].transform]}, with a location and a scale. The two locations and the two "
        "log scales were taken to be multivariate normal across studies."
    )
    yield (
        "The number positive at each threshold was binomial on the number positive at the one before, so "
        "each person counted once. The model made no continuity correction, and assumed the reference "
        "standard to be without error."
    )
    for curve in result.curves:
        assumed = ", which was assumed" if curve.direction_from == "trend" else ""
        yield f"For {result.tests[curve.test - 1]}, {labels.direction(curve, 'were')}{assumed}."
    if any(warning.code == "tables_disagree" for warning in result.warnings):
        yield "Where a study's totals drifted slightly, those at its most inclusive threshold were used."
    if len(result.curves) > 1:
        yield "Each test was fitted apart, and comparisons ignore any dependence between the tests."
    yield (
        "Best thresholds were found draw by draw within the range of the studies' thresholds. The area is "
        "under the whole summary ROC curve, which extends beyond that range."
    )


def curve_priors(result: v1.FitResult) -> Iterator[str]:
    means, sds, correlations = map(distribution, result.provenance.priors)
    yield (
        "With the transformed thresholds centred on their mean, the mean of each location and log scale had "
        f"the prior {means}, each between-study standard deviation {sds}, and the correlations "
        f"{correlations}."
    )
