"""Put a posterior's figures together as a result, with the draws that go with it."""

from collections.abc import Iterator

import numpy as np

from jointdta import v1
from jointdta.domain import quantities
from jointdta.domain.quantities import Form, Measure, Quantity, of_effects
from jointdta.draws import Draws, Floats
from jointdta.model.caveats import identified_ratios
from jointdta.model.cells import by_effect, inv_logit
from jointdta.model.formulation import Formulation
from jointdta.model.fragments import fragment_prior_names
from jointdta.model.support import support_of
from jointdta.sampling.diagnostics import Mixing
from jointdta.sampling.network import NetworkPosterior
from jointdta.sampling.posterior import Posterior
from jointdta.summary.chance import mirrored_mode, worse_than_chance
from jointdta.summary.consistency import consistency, disagreement
from jointdta.summary.estimates import decision_figures, estimates, intervals, probabilities_above_zero
from jointdta.summary.network import network_of
from jointdta.summary.quantities import Values, values_of
from jointdta.summary.regression import regressions
from jointdta.summary.studies import study_results

_PREDICTIONS = 16_000  # new studies simulated, at least


def _summaries(model: Formulation, posterior: Posterior) -> Values:
    return values_of(quantities.summary_quantities(model.structure), posterior.means)


def _pooled_prevalence(model: Formulation, posterior: Posterior) -> Values:
    if not model.pools_prevalences:
        return {}
    return {
        Quantity(Measure.PREVALENCE): inv_logit(posterior.prevalence_mu),
        Quantity(Measure.PREVALENCE, form=Form.SD): posterior.prevalence_tau,
    }


def ruled_values(model: Formulation, posterior: Posterior) -> Floats:
    """What the convergence rule applies to: the summary estimates, the between-study sds, then the rest."""
    named = _summaries(model, posterior) | posterior.sds() | _pooled_prevalence(model, posterior)
    rates = [model.structure.columns.index(rate) for rate in model.structure.rates]
    beta = posterior.beta[..., rates].reshape(*posterior.mu.shape[:2], -1)
    return np.stack([*named.values(), *posterior.design_parameters.values(), *np.moveaxis(beta, -1, 0)])


class Summary:
    def __init__(
        self, model: Formulation, posterior: Posterior, mixing: Mixing, rng: np.random.Generator
    ) -> None:
        """`mixing` is that of `ruled_values`."""
        self.model, self.posterior, self._mixing, self._means = model, posterior, mixing, posterior.means
        self.estimates, self._sds = _summaries(model, posterior), posterior.sds()
        self._pooled, self._correlations = _pooled_prevalence(model, posterior), posterior.correlations()
        support = support_of(model)
        support = support.led_by(worse_than_chance(posterior.mu, support))
        self._checks = (
            [*consistency(support, posterior, rng)] if isinstance(posterior, NetworkPosterior) else []
        )
        found = *mirrored_mode(posterior.mu, model), *disagreement(self._checks, model.tests)
        self.support = support.led_by(found)

    def headline(self) -> v1.FitResult:
        """The figures that every fit has, a refit too."""
        model, support = self.model, self.support
        ruled = estimates(self.estimates | self._sds, support, mixed=self._mixing)
        count = len(self.estimates)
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
        model, posterior, support = self.model, self.posterior, self.support
        result = v1.FitResult(
            predictions=intervals(self._predictions(rng), support),
            studies=study_results(model, posterior, support),
            decision_figures=decision_figures(self._decision_values, support),
            design_parameters=self._design_parameters(),
        )
        for estimate in estimates(self._pooled, support.of_prevalences(model.with_prevalence)):
            estimate.study_count = 0 if model.spec.prior_only else len(model.with_prevalence)
            result.pooled_prevalence.append(estimate)
        if model.structure.is_network:
            result.network.CopyFrom(network_of(support, self._means))
            result.network.consistency.extend(self._checks)
        for regression in regressions(posterior, support):
            result.MergeFrom(regression)
        return result

    def draws(self) -> Draws:
        model, posterior = self.model, self.posterior
        means = values_of(of_effects(model.structure.effects, Form.MEAN), self._means)
        variation = self._sds | self._correlations | posterior.implied()
        figures = self.estimates | means | variation | self._pooled
        named = {quantity.name_in(model.tests): values for quantity, values in figures.items()}
        named |= posterior.design_parameters
        named |= posterior.sampler
        if model.spec.keep_study_draws:
            by_study = [posterior.of_study(study) for study in range(len(model.studies))]
            named |= {
                f"{quantity.name_in(model.tests)}[{number}]": values_of([quantity], own)[quantity]
                for quantity in of_effects(model.structure.effects)
                for number, own in enumerate(by_study, start=1)
                if quantity.effects[0] in own
            }
        return Draws(tuple(named), np.stack(list(named.values()), axis=-1))

    def _predictions(self, rng: np.random.Generator) -> Values:
        chains, draws = self.posterior.mu.shape[:2]
        effects = self.posterior.new_studies(-(-_PREDICTIONS // (chains * draws)), rng)
        return values_of(self.estimates, by_effect(effects, self.model.structure))

    def _decision_values(self, prevalence: float | None) -> Values:
        wanted = [*quantities.decision_quantities(self.model.structure, prevalence is not None)]
        if prevalence is None:
            wanted += identified_ratios(self.model, self.support.identified)
        return values_of(wanted, self._means, prevalence or np.nan)

    def _design_parameters(self) -> Iterator[v1.Estimate]:
        for use in self.model.fragments:
            for name in use.inputs.reported:
                quantity = Quantity(Measure.DESIGN_PARAMETER, parameter=name)
                (estimate,) = estimates({quantity: self.posterior.design_parameters[name]}, self.support)
                sharing = [
                    s for s in use.studies if name in fragment_prior_names([self.model.studies[s]], [])
                ]
                estimate.study_count = sum(bool(self.model.borne_on[s]) for s in sharing or use.studies)
                yield estimate
