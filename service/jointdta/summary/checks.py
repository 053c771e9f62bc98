"""Residual deviance and posterior predictive checks, study by study."""

from collections.abc import Iterator, Sequence

import numpy as np

from jointdta import v1
from jointdta.draws import Floats
from jointdta.model.cells import cell_probabilities
from jointdta.model.evidence import free_counts
from jointdta.model.formulation import Formulation
from jointdta.plugin import StudyDraws
from jointdta.plugin.likelihood import multinomial_log_likelihood, outcome_probabilities
from jointdta.routing import View
from jointdta.sampling.posterior import Posterior


def _deviance(counts: Floats, expected: Floats) -> Floats:
    ratio = np.where(counts > 0, counts / np.maximum(expected, np.finfo(float).tiny * 1e10), 1)
    return np.asarray(2 * (counts * np.log(ratio)).sum(axis=-1))


def _probabilities(model: Formulation, study: int, view: View, draws: StudyDraws) -> Sequence[Floats]:
    """Of the outcomes in each of the tables that this model uses."""
    if model.spec.model == v1.MODEL_SEPARATE:
        return [outcome_probabilities(table, draws.cells, draws.prevalence) for table in view.tables]
    return model.studies[study].design.probabilities(view.study, draws)


def log_likelihood(model: Formulation, study: int, view: View, draws: StudyDraws) -> Floats:
    """Of one view, without its weight or its multinomial coefficients."""
    if model.spec.model == v1.MODEL_SEPARATE:
        return multinomial_log_likelihood(view.tables, _probabilities(model, study, view, draws))
    return model.studies[study].design.log_likelihood(view.study, draws)


def posterior_checks(
    model: Formulation, posterior: Posterior, rng: np.random.Generator
) -> Iterator[v1.StudyCheck]:
    """The pairs of a composite likelihood count by their weights, and are replicated each on its own."""
    parameters = {name: posterior.thinned(values) for name, values in posterior.design_parameters.items()}
    for study, views in enumerate(model.views):
        prevalence = posterior.prevalence[:, :, study].ravel()
        observed, replicated = np.zeros((2, len(prevalence)))
        for view in views:
            cells = cell_probabilities(posterior.of_view(study, view).reshape(-1, 6))
            expected = _probabilities(model, study, view, StudyDraws(cells, prevalence, parameters))
            for table, shares in zip(view.tables, expected, strict=True):
                seen, again = (
                    np.array(list(table.outcomes.values()), float),
                    rng.multinomial(table.total, shares),
                )
                observed += view.weight * _deviance(seen, table.total * shares)
                replicated += view.weight * _deviance(again.astype(float), table.total * shares)
        yield v1.StudyCheck(
            id=model.studies[study].study.id,
            residual_deviance=observed.mean(),
            data_points=round(sum(view.weight * free_counts(view.tables) for view in views)),
            predictive_p=(replicated >= observed).mean(),
        )
