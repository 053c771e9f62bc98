"""Predict a study from a fit that did not see it, integrating out its effects by importance sampling."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from jointdta import v1
from jointdta.assembly.approximation import UNIFORM_SD, Approximation, approximate, pools
from jointdta.draws import Floats
from jointdta.model.cells import cell_probabilities, columns_of, inv_logit
from jointdta.model.formulation import Formulation
from jointdta.plugin import StudyDraws
from jointdta.sampling.pair import PairPosterior
from jointdta.sampling.posterior import Posterior
from jointdta.summary.checks import log_likelihood

_DRAWS = 2000  # of the between-study parameters
_POINTS = 32  # of the study's effects, for each of those
_DEGREES = 6  # of the Student proposal, whose tails must be heavier than the target's


def _student(rng: np.random.Generator, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Standard multivariate Student points, on the last axis, and their log density."""
    size = shape[-1]
    points = rng.standard_normal(shape) / np.sqrt(rng.chisquare(_DEGREES, (*shape[:-1], 1)) / _DEGREES)
    power = (_DEGREES + size) / 2
    constant = math.lgamma(power) - math.lgamma(_DEGREES / 2) - size / 2 * math.log(_DEGREES * math.pi)
    return points, constant - power * np.log1p((points**2).sum(axis=-1) / _DEGREES)


def _log_likelihood(model: Formulation, study: int, draws: StudyDraws) -> Floats:
    """With the multinomial coefficients, so that it is the log probability of the tables."""
    tables = model.tables[study]
    orderings = sum(
        math.lgamma(t.total + 1) - sum(math.lgamma(n + 1) for n in t.outcomes.values()) for t in tables
    )
    (view,) = model.views[study]
    return log_likelihood(model, study, view, draws) + orderings


class _Predictor:
    """A study's effects and then its logit prevalence are `expected + factor @ u`, with u standard normal."""

    def __init__(self, model: Formulation, posterior: PairPosterior, rng: np.random.Generator) -> None:
        def spaced(values: Floats) -> Floats:
            pooled = values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])
            return pooled.take(np.linspace(0, len(pooled) - 1, min(_DRAWS, len(pooled))).astype(int), axis=0)

        self._model, self._rng, self._columns = model, rng, columns_of(model.structure.effects)
        self._mu, self._beta = spaced(posterior.mu), spaced(posterior.beta)
        self._prevalence_mu = spaced(posterior.prevalence_mu)
        factor = spaced(posterior.tau)[:, :, None] * spaced(posterior.correlation_factor)
        self._factor = np.pad(factor[:, self._columns], [(0, 0), (0, 1), (0, 1)])
        self._factor[:, -1, -1] = spaced(posterior.prevalence_tau) if pools(model) else UNIFORM_SD
        self._parameters = {
            name: np.repeat(spaced(values)[:, None], _POINTS, axis=1)
            for name, values in posterior.design_parameters.items()
        }

    def check(self, study: int, guess: Approximation) -> v1.StudyCheck:
        model, factor = self._model, self._factor
        row = np.array(model.covariate_rows[study])
        expected = np.column_stack([(self._mu + row @ self._beta)[:, self._columns], self._prevalence_mu])

        # Propose u from its approximate posterior.
        covariance = np.linalg.inv(np.eye(7) + factor.mT @ guess.precision[study] @ factor)
        centre = covariance @ factor.mT @ (guess.shift[study] - expected @ guess.precision[study])[..., None]
        spread = np.linalg.cholesky(covariance)
        points, log_proposal = _student(self._rng, (len(expected), _POINTS, 7))
        log_proposal -= np.linalg.slogdet(spread)[1][:, None]
        u = centre.mT + points @ spread.mT
        deviation = u @ factor.mT
        own = expected[:, None] + deviation
        effects, logit = np.zeros((*u.shape[:2], 6)), own[..., -1]
        effects[..., self._columns] = own[..., :-1]
        log_priors = -(u**2 + math.log(2 * math.pi)) / 2
        if not pools(model):  # a uniform prevalence's logit is logistic, not normal
            log_priors[..., -1] = logit - 2 * np.logaddexp(0, logit) + math.log(UNIFORM_SD)

        draws = StudyDraws(cell_probabilities(effects), inv_logit(np.clip(logit, -30, 30)), self._parameters)
        log_weight = _log_likelihood(model, study, draws) + log_priors.sum(axis=-1) - log_proposal
        peak = log_weight.max()
        density = np.exp(log_weight - peak).mean(axis=1)
        return v1.StudyCheck(
            id=model.studies[study].study.id,
            outlier_p=self._outlier_p(study, deviation, log_weight),
            elpd=peak + np.log(density.mean()),
            elpd_mcse=density.std() / density.mean() / math.sqrt(len(density)),
        )

    def _outlier_p(self, study: int, deviation: Floats, log_weight: Floats) -> float:
        """By Mahalanobis distance, over the effects that the study bears on."""
        own = [at for at, e in enumerate(self._model.structure.effects) if e in self._model.borne_on[study]]
        if not own:
            return 1.0
        factor, deviation = self._factor[:, own], deviation[..., own]
        distance = ((deviation @ np.linalg.pinv(factor).mT) ** 2).sum(axis=-1)
        further = self._rng.chisquare(len(own), distance.shape) > distance
        weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
        return float(((weight * further).sum(axis=1) / weight.sum(axis=1)).mean())


def held_out_checks(
    model: Formulation, studies: Iterable[int], posterior: Posterior, rng: np.random.Generator
) -> Iterator[v1.StudyCheck]:
    """`model` has all the studies' counts; `posterior` comes from a fit without those of `studies`."""
    assert isinstance(posterior, PairPosterior), "a network is not cross-validated"
    predictor, guess = _Predictor(model, posterior, rng), approximate(model)
    for study in studies:
        yield predictor.check(study, guess)
