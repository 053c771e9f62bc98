"""Residual deviance and posterior predictive checks, study by study."""

from collections.abc import Iterator, Sequence

import numpy as np

from jointdta import v1
from jointdta.draws import Floats
from jointdta.model.cells import cell_probabilities
from jointdta.model.evidence import free_counts
from jointdta.model.formulation import Formulation
from jointdta.plugin import StudyDraws
from jointdta.plugin.likelihood import outcome_probabilities
from jointdta.sampling.posterior import Posterior


def _deviance(counts: Floats, expected: Floats) -> Floats:
    ratio = np.where(counts > 0, counts / np.maximum(expected, np.finfo(float).tiny * 1e10), 1)
    return np.asarray(2 * (counts * np.log(ratio)).sum(axis=-1))


def probabilities(model: Formulation, study: int, draws: StudyDraws) -> Sequence[Floats]:
    """Of the outcomes in each of the tables that this model uses."""
    if model.spec.model == v1.MODEL_SEPARATE:
        return [outcome_probabilities(table, draws.cells, draws.prevalence) for table in model.tables[study]]
    routed = model.studies[study]
    return routed.design.probabilities(routed.study, draws)


def posterior_checks(
    model: Formulation, posterior: Posterior, rng: np.random.Generator
) -> Iterator[v1.StudyCheck]:
    parameters = {name: posterior.thinned(values) for name, values in posterior.design_parameters.items()}
    for study, tables in enumerate(model.tables):
        cells = cell_probabilities(posterior.effect[:, :, study].reshape(-1, 6))
        draws = StudyDraws(cells, posterior.prevalence[:, :, study].ravel(), parameters)
        observed, replicated = np.zeros((2, len(cells)))
        for table, shares in zip(tables, probabilities(model, study, draws), strict=True):
            observed += _deviance(np.array(list(table.outcomes.values()), float), table.total * shares)
            replicated += _deviance(rng.multinomial(table.total, shares).astype(float), table.total * shares)
        yield v1.StudyCheck(
            id=model.studies[study].study.id,
            residual_deviance=observed.mean(),
            data_points=free_counts(tables),
            predictive_p=(replicated >= observed).mean(),
        )
