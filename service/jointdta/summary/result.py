"""Put a posterior's figures together as a result, with the draws that go with it."""

from collections.abc import Iterator

import numpy as np

from jointdta import v1
from jointdta.domain import quantities
from jointdta.domain.quantities import Form, Measure, Quantity, of_effects
from jointdta.draws import Draws, Floats
from jointdta.model.caveats import identified_ratios
from jointdta.model.cells import by_effect, columns_of, inv_logit
from jointdta.model.formulation import Formulation
from jointdta.model.fragments import fragment_prior_names
from jointdta.model.support import Support
from jointdta.sampling.diagnostics import Mixing
from jointdta.sampling.posterior import Posterior
from jointdta.summary.estimates import estimates, intervals, probabilities_above_zero
from jointdta.summary.quantities import Values, values_of
from jointdta.summary.regression import regressions
from jointdta.summary.studies import study_results

_PREDICTIONS = 16_000  # new studies simulated, at least


def _summaries(model: Formulation, posterior: Posterior) -> Values:
    return values_of(quantities.summary_quantities(model.structure), by_effect(posterior.mu))


def _sds(model: Formulation, posterior: Posterior) -> Values:
    tau = by_effect(posterior.tau)
    return {sd: tau[sd.effects[0]] for sd in of_effects(model.structure.effects, Form.SD)}


def _pooled_prevalence(model: Formulation, posterior: Posterior) -> Values:
    if not model.pools_prevalences:
        return {}
    return {
        Quantity(Measure.PREVALENCE): inv_logit(posterior.prevalence_mu),
        Quantity(Measure.PREVALENCE, form=Form.SD): posterior.prevalence_tau,
    }


def ruled_values(model: Formulation, posterior: Posterior) -> Floats:
    """What the convergence rule applies to: the summary estimates, the between-study sds, then the rest."""
    named = _summaries(model, posterior) | _sds(model, posterior) | _pooled_prevalence(model, posterior)
    beta = posterior.beta[..., columns_of(model.structure.rates)].reshape(*posterior.mu.shape[:2], -1)
    return np.stack([*named.values(), *posterior.design_parameters.values(), *np.moveaxis(beta, -1, 0)])


class Summary:
    def __init__(self, model: Formulation, posterior: Posterior, support: Support, mixing: Mixing) -> None:
        """`mixing` is that of `ruled_values`."""
        self._model, self._posterior, self._support, self._mixing = model, posterior, support, mixing
        self._means = by_effect(posterior.mu)
        self._estimates, self._sds = _summaries(model, posterior), _sds(model, posterior)
        self._pooled = _pooled_prevalence(model, posterior)
        self._correlations = {
            each: self._correlation(each) for each in quantities.correlation_quantities(model.structure)
        }

    def headline(self) -> v1.FitResult:
        """The figures that every fit has, a refit too."""
        model, support = self._model, self._support
        ruled = estimates(self._estimates | self._sds, support, mixed=self._mixing)
        count = len(self._estimates)
        margins = values_of(quantities.probability_quantities(model.structure), self._means)
        return v1.FitResult(
            tests=model.tests,
            model=model.spec.model,
            estimates=ruled[:count],
            probabilities=probabilities_above_zero(margins, support),
            between_study=ruled[count:] + estimates(self._correlations, support),
        )

    def details(self, rng: np.random.Generator) -> v1.FitResult:
        """The figures that only the main fit has."""
        model, posterior, support = self._model, self._posterior, self._support
        result = v1.FitResult(
            predictions=intervals(values_of(self._estimates, by_effect(self._new_studies(rng))), support),
            studies=study_results(model, posterior, support),
            decision_figures=self._decision_figures(),
            design_parameters=self._design_parameters(),
        )
        for estimate in estimates(self._pooled, support.of_prevalences(model.with_prevalence)):
            estimate.study_count = 0 if model.spec.prior_only else len(model.with_prevalence)
            result.pooled_prevalence.append(estimate)
        for regression in regressions(posterior, support):
            result.MergeFrom(regression)
        return result

    def draws(self) -> Draws:
        model, posterior = self._model, self._posterior
        means = values_of(of_effects(model.structure.effects, Form.MEAN), self._means)
        figures = self._estimates | means | self._sds | self._correlations | self._pooled
        named = {quantity.name: values for quantity, values in figures.items()}
        named |= posterior.design_parameters
        named |= posterior.sampler
        if model.spec.keep_study_draws:
            by_study = values_of(of_effects(model.structure.effects), by_effect(posterior.effect))
            named |= {
                f"{quantity.name}[{study + 1}]": values[:, :, study]
                for quantity, values in by_study.items()
                for study in range(len(model.studies))
            }
        return Draws(tuple(named), np.stack(list(named.values()), axis=-1))

    def _correlation(self, quantity: Quantity) -> Floats:
        first, second = quantity.effects
        rows = (self._posterior.correlation_factor[..., row, :] for row in columns_of(quantity.effects))
        return np.asarray(first.sign * second.sign * np.vecdot(*rows))

    def _new_studies(self, rng: np.random.Generator) -> Floats:
        posterior = self._posterior
        chains, draws, size = posterior.mu.shape
        noise = rng.standard_normal((chains, draws, -(-_PREDICTIONS // (chains * draws)), size))
        return posterior.mu[:, :, None] + posterior.tau[:, :, None] * (
            noise @ posterior.correlation_factor.mT
        )

    def _decision_figures(self) -> Iterator[v1.DecisionFigure]:
        for prevalence in (None, *dict.fromkeys(self._model.spec.prevalences)):
            wanted = [*quantities.decision_quantities(self._model.structure, prevalence is not None)]
            if prevalence is None:
                wanted += identified_ratios(self._model, self._support.identified)
            values = values_of(wanted, self._means, prevalence or np.nan)
            for quantity, value in zip(values, intervals(values, self._support), strict=True):
                yield v1.DecisionFigure(strategy=quantity.strategy, prevalence=prevalence, value=value)

    def _design_parameters(self) -> Iterator[v1.Estimate]:
        for use in self._model.fragments:
            for name in use.inputs.reported:
                quantity = Quantity(Measure.DESIGN_PARAMETER, parameter=name)
                (estimate,) = estimates({quantity: self._posterior.design_parameters[name]}, self._support)
                sharing = [
                    s for s in use.studies if name in fragment_prior_names([self._model.studies[s]], [])
                ]
                estimate.study_count = sum(bool(self._model.borne_on[s]) for s in sharing or use.studies)
                yield estimate
