"""A rough normal likelihood for each study, by which the Stan program centres and scales its effects.

Nothing here can change the posterior: a poor approximation only slows the sampler.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jointdta.draws import Floats
from jointdta.model.cells import cell_probabilities, columns_of, inv_logit
from jointdta.model.evidence import effects_borne_on, free_counts, statuses_of
from jointdta.model.formulation import Formulation
from jointdta.plugin import ALL_CELLS, Table

_START = np.array([1.0, 1.0, -1.5, -1.5, 0.5, 0.5])
"""Tests that are better than chance, which keeps studies with no reference out of the mirrored mode."""
_START_SD = 0.7
_PREVALENCE_PRECISION = 0.4  # of logit prevalence under its uniform prior, between its curvature and variance
_STEPS = 15
_NUDGE = 1e-5
_RIDGE_PRECISION_PER_PERSON = 0.004
_MOST_RIDGE_PRECISION = 4.0


@dataclass(frozen=True)
class Rough:
    """Arrays by study, over the model's effects. The log likelihood is about shift'e - e'precision e/2."""

    precision: Floats
    shift: Floats
    mode: Floats
    """The effects after shrinkage to `mu`."""
    mu: Floats
    tau: Floats
    logit_prevalence: Floats
    """At `mode`. Given other effects it is about normal, with the slope and sd below."""
    prevalence_slope: Floats
    prevalence_sd: Floats


class _Likelihood:
    """All studies' tables as padded arrays, for their score and Fisher information in one go."""

    def __init__(self, tables: Sequence[Sequence[Table]], columns: Sequence[int]) -> None:
        rows = [
            [(cells, table.given, n, table.total) for table in own for cells, n in table.outcomes.items()]
            for own in tables
        ]
        shape = (len(rows), max(1, *map(len, rows)))
        self.columns = list(columns)
        self.outcome, self.given = np.ones((2, *shape, 8))
        self.count, self.total = np.zeros((2, *shape))
        member = {
            cells: [cell in cells for cell in ALL_CELLS] for own in rows for row in own for cells in row[:2]
        }
        for study, own in enumerate(rows):
            for row, (cells, given, n, total) in enumerate(own):
                self.outcome[study, row], self.given[study, row] = member[cells], member[given]
                self.count[study, row], self.total[study, row] = n, total

    def expand(self, point: Floats) -> tuple[Floats, Floats]:
        """The score and information at `point`: each study's effects, then its logit prevalence."""
        size = point.shape[1]
        points = point[:, None, :] + _NUDGE * np.vstack([np.zeros(size), np.eye(size)])
        effects = np.zeros((*points.shape[:2], 6))
        effects[..., self.columns] = points[..., :-1]
        cells = cell_probabilities(effects) * np.repeat(inv_logit(points[..., -1:] * [1, -1]), 4, axis=-1)
        log_p = np.log(cells @ self.outcome.mT) - np.log(cells @ self.given.mT)
        slope = (log_p[:, 1:] - log_p[:, :1]) / _NUDGE
        expected = self.total * np.exp(log_p[:, 0])
        score = slope @ (self.count - expected)[..., None]
        return score[..., 0], (slope * expected[:, None, :]) @ slope.mT


def _on_a_ridge(model: Formulation, study: int) -> list[Table]:
    """The study's tables that leave prevalence and accuracy free to trade off."""
    tables = model.tables[study]
    if not model.studies[study].design.perfect_reference and study in model.with_own_fragment:
        return list(tables)
    if free_counts(tables) >= len(ALL_CELLS) - 1:
        return []
    return [table for table in tables if any(len(statuses_of(cells)) == 2 for cells in table.outcomes)]


def _expand_cautiously(model: Formulation, point: Floats) -> tuple[Floats, Floats]:
    """The score and information, with a weak, round stand-in for each table on a ridge.

    Such a ridge bends sharply, so a straight line along it misleads. The stand-in only keeps the
    study's effects from being dragged across the ridge whenever mu or tau moves.
    """
    columns = columns_of(model.structure.effects)
    straight, stand_in = [], np.zeros_like(point)
    for study, tables in enumerate(model.tables):
        ridge = _on_a_ridge(model, study)
        straight.append([table for table in tables if table not in ridge])
        if ridge:
            precision = min(_RIDGE_PRECISION_PER_PERSON * max(t.total for t in ridge), _MOST_RIDGE_PRECISION)
            rates = effects_borne_on(ridge).intersection(model.structure.rates)
            stand_in[study] = [precision * (effect in rates) for effect in model.structure.effects] + [
                1.5 * precision
            ]
    score, information = _Likelihood(straight, columns).expand(point)
    # A rate near 0 or 1 moves the counts less.
    return score, information + (stand_in / np.cosh(point / 2))[:, :, None] * np.eye(point.shape[1])


def approximate(model: Formulation) -> Rough:
    """Expand each likelihood about its study's shrunken effects, found by Fisher scoring within EM."""
    columns, n = columns_of(model.structure.effects), len(model.studies)
    likelihood = _Likelihood([()] * n if model.spec.prior_only else model.tables, columns)
    mu_mean, mu_sd, tau_scale = map(np.array, model.priors.on_model_scale(model.structure.effects))
    start_variance = np.minimum(_START_SD, tau_scale) ** 2
    mu = (_START[columns] + mu_mean / mu_sd**2) / (1 + 1 / mu_sd**2)
    variance = start_variance
    point = np.tile(np.append(mu, 0.0), (n, 1))
    for _ in range(_STEPS):
        score, information = likelihood.expand(point)
        prior = np.append(1 / variance, _PREVALENCE_PRECISION)
        covariance = np.linalg.inv(information + np.diag(prior))
        step = (covariance @ (score - prior * (point - np.append(mu, 0.0)))[..., None])[..., 0]
        point = np.clip(point + step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True)), -12, 12)
        deviation = point[:, :-1] - mu
        # How much of each effect is the study's own, rather than borrowed.
        own = np.maximum(1 - np.diagonal(covariance, axis1=1, axis2=2)[:, :-1] / variance, 0).sum(axis=0)
        pull = deviation.sum(axis=0) / variance + (mu_mean - mu) / mu_sd**2
        mu = mu + np.clip(pull / ((own + 1) / variance + 1 / mu_sd**2), -1, 1)
        variance = ((deviation**2).sum(axis=0) + 2 * start_variance) / (own + 2)

    if not model.spec.prior_only:
        score, information = _expand_cautiously(model, point)

    # Integrate out the prevalence.
    mode, logit_prevalence = point[:, :-1], point[:, -1]
    prevalence_precision = information[:, -1, -1] + _PREVALENCE_PRECISION
    slope = -information[:, -1, :-1] / prevalence_precision[:, None]
    precision = information[:, :-1, :-1] + slope[:, :, None] * information[:, None, -1, :-1]
    pull = score[:, :-1] + slope * (score[:, -1] - _PREVALENCE_PRECISION * logit_prevalence)[:, None]
    return Rough(
        precision=precision,
        shift=pull + (precision @ mode[..., None])[..., 0],
        mode=mode,
        mu=mu,
        tau=np.sqrt(variance),
        logit_prevalence=logit_prevalence,
        prevalence_slope=slope,
        prevalence_sd=prevalence_precision**-0.5,
    )
