"""Summaries and contrasts from a meta-regression."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jointdta import v1
from jointdta.draws import Floats
from jointdta.model.covariates import Covariate
from jointdta.model.effects import ODDS_RATIOS, Structure
from jointdta.model.formulation import Formulation
from jointdta.model.support import Support
from jointdta.summary.estimates import estimates
from jointdta.summary.posterior import Posterior
from jointdta.summary.quantities import Quantity, on_logit_scale, summary_estimates


def _accuracies(effects: Floats, structure: Structure) -> list[Quantity]:
    """The odds ratios are left out: they do not change with the covariates."""
    return [q for q in summary_estimates(effects, structure) if q.columns[0] not in ODDS_RATIOS]


def _effect(
    covariate: Covariate, mu: Floats, beta: Floats, structure: Structure, support: Support
) -> v1.CovariateEffect:
    def summary(label: str, quantities: list[Quantity], *categories: str) -> v1.CovariateSummary:
        studies = [
            own
            for own, value in zip(support.borne_on, covariate.values, strict=True)
            if value in categories or not covariate.categorical
        ]
        found = estimates(quantities, replace(support, borne_on=studies))
        return v1.CovariateSummary(label=label, estimates=found, study_count=len(studies))

    def logits(change: Floats) -> list[Quantity]:
        return on_logit_scale("logit_", change, structure.accuracy_columns)

    effect = v1.CovariateEffect(covariate=covariate.name, categorical=covariate.categorical)
    if not covariate.categorical:
        effect.contrasts.append(summary("per unit", logits(covariate.per_unit * beta[:, :, 0])))
    at = {label: mu + np.array(row) @ beta for label, row in covariate.points.items()}
    first = next(iter(at))
    baseline = _accuracies(at[first], structure)
    for label, effects in at.items():
        accuracies = _accuracies(effects, structure)
        effect.summaries.append(summary(label, accuracies, label))
        if label != first:
            changes = [
                replace(a, values=a.values - b.values) for a, b in zip(accuracies, baseline, strict=True)
            ]
            contrast = [*changes, *logits(effects - at[first])]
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
