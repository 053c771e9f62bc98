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
from jointdta.model.formulation import Formulation
from jointdta.model.support import Support
from jointdta.summary.estimates import estimates
from jointdta.summary.posterior import Posterior
from jointdta.summary.quantities import Values, differences, values_of


def accuracies(effects: Floats, structure: Structure) -> Values:
    """The summaries that are contrasted between groups of studies: all but the odds ratios."""
    quantities = (q for q in summary_quantities(structure) if q.measure != Measure.ODDS_RATIO)
    return values_of(quantities, by_effect(effects))


def _effect(
    covariate: Covariate, mu: Floats, beta: Floats, structure: Structure, support: Support
) -> v1.CovariateEffect:
    def summary(label: str, values: Values, *categories: str) -> v1.CovariateSummary:
        studies = [
            own
            for own, value in zip(support.borne_on, covariate.values, strict=True)
            if value in categories or not covariate.categorical
        ]
        found = estimates(values, replace(support, borne_on=studies))
        return v1.CovariateSummary(label=label, estimates=found, study_count=len(studies))

    def logits(change: Floats) -> Values:
        return values_of(of_effects(structure.rates, Form.LOGIT), by_effect(change))

    effect = v1.CovariateEffect(covariate=covariate.name, categorical=covariate.categorical)
    if not covariate.categorical:
        effect.contrasts.append(summary("per unit", logits(covariate.per_unit * beta[:, :, 0])))
    at = {label: mu + np.array(row) @ beta for label, row in covariate.points.items()}
    first = next(iter(at))
    baseline = accuracies(at[first], structure)
    for label, effects in at.items():
        own = accuracies(effects, structure)
        effect.summaries.append(summary(label, own, label))
        if label != first:
            contrast = differences(own, baseline) | logits(effects - at[first])
            effect.contrasts.append(summary(f"{label} v {first}", contrast, label, first))
    return effect


def covariate_effects(
    model: Formulation, posterior: Posterior, support: Support
) -> Iterator[v1.CovariateEffect]:
    start = 0
    for covariate in model.covariates:
        end = start + len(covariate.rows[0])
        yield _effect(covariate, posterior.mu, posterior.beta[:, :, start:end], model.structure, support)
        start = end
