"""Summaries and contrasts from a meta-regression."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jointdta import v1
from jointdta.domain.effects import Structure
from jointdta.domain.quantities import Form, Measure, of_effects, summary_quantities
from jointdta.draws import Floats
from jointdta.model.cells import by_effect
from jointdta.model.covariates import Covariate
from jointdta.model.support import Support
from jointdta.sampling.posterior import Posterior
from jointdta.summary.chance import worse_than_chance
from jointdta.summary.estimates import estimates
from jointdta.summary.quantities import Values, differences, values_of


def _accuracies(effects: Floats, structure: Structure) -> Values:
    """The summaries that are contrasted between groups of studies: all but the odds ratios."""
    quantities = (q for q in summary_quantities(structure) if q.measure != Measure.ODDS_RATIO)
    return values_of(quantities, by_effect(effects, structure))


def _summary(label: str, values: Values, support: Support) -> v1.CovariateSummary:
    return v1.CovariateSummary(
        label=label, estimates=estimates(values, support), study_count=len(support.studies)
    )


def _regression(covariate: Covariate, mu: Floats, beta: Floats, whole: Support) -> v1.FitResult:
    structure, result = whole.model.structure, v1.FitResult()
    effect = result.covariate_effects.add(covariate=covariate.name, categorical=covariate.categorical)

    def logits(change: Floats) -> Values:
        return values_of(of_effects(structure.rates, Form.LOGIT), by_effect(change, structure))

    if not covariate.categorical:
        effect.contrasts.append(_summary("per unit", logits(covariate.per_unit * beta[:, :, 0]), whole))
    baseline = None
    for label, row in covariate.points.items():
        means, support = mu + np.array(row) @ beta, whole.categories.get((covariate.name, label), whole)
        astray = list(worse_than_chance(means, support, f" where {covariate.name} is {label}"))
        result.warnings.extend(replace(support, caveats=astray).warnings())
        own, support = _accuracies(means, structure), support.led_by(astray)
        effect.summaries.append(_summary(label, own, support))
        if baseline is None:
            baseline = label, means, own, support
            continue
        first, first_means, first_own, first_support = baseline
        both = replace(
            support.led_by(first_support.caveats), studies=list({*support.studies, *first_support.studies})
        )
        contrast = differences(own, first_own) | logits(means - first_means)
        effect.contrasts.append(_summary(f"{label} v {first}", contrast, both))
    return result


def regressions(posterior: Posterior, support: Support) -> Iterator[v1.FitResult]:
    """For each covariate, its effect and any warnings that only its summaries have."""
    start = 0
    for covariate in support.model.covariates:
        end = start + len(covariate.rows[0])
        yield _regression(covariate, posterior.mu, posterior.beta[:, :, start:end], support)
        start = end
