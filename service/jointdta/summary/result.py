"""Put a posterior's figures together as a result, with the draws that go with it."""

from collections.abc import Iterator

import numpy as np

from jointdta import v1
from jointdta.domain import quantities
from jointdta.domain.quantities import Form, Measure, Quantity, of_effects
from jointdta.draws import Draws, Floats
from jointdta.model.caveats import identified_ratios
from jointdta.model.cells import by_effect, columns_of
from jointdta.model.formulation import Formulation
from jointdta.model.fragments import fragment_prior_names
from jointdta.model.support import Support
from jointdta.summary.estimates import estimates, intervals, probabilities_above_zero
from jointdta.summary.posterior import Posterior
from jointdta.summary.quantities import values_of
from jointdta.summary.regression import regressions
from jointdta.summary.studies import study_results

_PREDICTIONS = 16_000  # new studies simulated, at least


class Summary:
    def __init__(self, model: Formulation, posterior: Posterior, support: Support) -> None:
        self._model, self._posterior, self._support = model, posterior, support
        self._means, tau = by_effect(posterior.mu), by_effect(posterior.tau)
        self._estimates = values_of(quantities.summary_quantities(model.structure), self._means)
        self._sds = {sd: tau[sd.effects[0]] for sd in of_effects(model.structure.effects, Form.SD)}
        self._correlations = {
            each: self._correlation(each) for each in quantities.correlation_quantities(model.structure)
        }

    def headline(self) -> v1.FitResult:
        """The figures that every fit has, a refit too."""
        model, support = self._model, self._support
        ruled = estimates(self._estimates | self._sds, support, mixed=self._posterior.mixing)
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
        for regression in regressions(posterior, support):
            result.MergeFrom(regression)
        return result

    def draws(self) -> Draws:
        model, posterior = self._model, self._posterior
        means = values_of(of_effects(model.structure.effects, Form.MEAN), self._means)
        named = {
            q.name: values for q, values in (self._estimates | means | self._sds | self._correlations).items()
        }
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
