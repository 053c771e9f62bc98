"""Put a posterior's figures together as a result, with the draws that go with it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jointdta import v1
from jointdta.draws import Draws, Floats
from jointdta.model.effects import ACCURACY, EFFECTS
from jointdta.model.formulation import Formulation
from jointdta.model.fragments import fragment_prior_names
from jointdta.model.support import Support
from jointdta.summary.decision import decision_figures
from jointdta.summary.estimates import estimates, intervals, probabilities_above_zero
from jointdta.summary.posterior import Posterior
from jointdta.summary.quantities import (
    Quantity,
    between_study_correlations,
    between_study_sds,
    natural_scale,
    on_logit_scale,
    summary_estimates,
)
from jointdta.summary.regression import covariate_effects
from jointdta.summary.studies import study_results

_PREDICTIONS = 16_000  # new studies simulated, at least


class Summary:
    def __init__(self, model: Formulation, posterior: Posterior, support: Support) -> None:
        self._model, self._posterior, self._support = model, posterior, support
        self._estimates = summary_estimates(posterior.mu, model.structure)
        self._sds = between_study_sds(posterior.tau, model.structure)
        self._correlations = list(between_study_correlations(posterior.correlation_factor, model.structure))

    def headline(self) -> v1.FitResult:
        """The figures that every fit has, a refit too."""
        model, support = self._model, self._support
        ruled = estimates([*self._estimates, *self._sds], support, mixed=self._posterior.mixing)
        count = len(self._estimates)
        return v1.FitResult(
            tests=model.tests,
            model=model.spec.model,
            estimates=ruled[:count],
            probabilities=self._probabilities(),
            between_study=ruled[count:] + estimates(self._correlations, support, need_all=True),
        )

    def details(self, rng: np.random.Generator) -> v1.FitResult:
        """The figures that only the main fit has."""
        model, posterior, support = self._model, self._posterior, self._support
        return v1.FitResult(
            predictions=intervals(summary_estimates(self._new_studies(rng), model.structure), support),
            studies=study_results(model, posterior, support),
            decision_figures=decision_figures(
                posterior.mu, len(model.tests), model.spec.prevalences, support
            ),
            design_parameters=self._design_parameters(),
            covariate_effects=covariate_effects(model, posterior, support),
        )

    def draws(self) -> Draws:
        model, posterior = self._model, self._posterior
        means = on_logit_scale("mu_", posterior.mu, model.structure.columns)
        named = {q.name: q.values for q in (*self._estimates, *means, *self._sds, *self._correlations)}
        named |= posterior.design_parameters
        named |= posterior.sampler
        if model.spec.keep_study_draws:
            named |= {
                f"{EFFECTS[column]}[{study + 1}]": natural_scale(
                    posterior.effect[:, :, study, column], column
                )
                for column in sorted(model.structure.columns)
                for study in range(len(model.studies))
            }
        return Draws(tuple(named), np.stack(list(named.values()), axis=-1))

    def _probabilities(self) -> list[v1.Probability]:
        if len(self._model.tests) < 2:
            return []
        mu = self._posterior.mu
        sensitive, specific = mu[..., 0] - mu[..., 1], mu[..., 3] - mu[..., 2]
        margins = [
            Quantity("more_sensitive", sensitive, (0, 1)),
            Quantity("more_specific", specific, (2, 3)),
            Quantity("better_on_both", np.minimum(sensitive, specific), ACCURACY),
        ]
        return probabilities_above_zero(margins, self._support)

    def _new_studies(self, rng: np.random.Generator) -> Floats:
        posterior = self._posterior
        chains, draws, _ = posterior.mu.shape
        noise = rng.standard_normal((chains, draws, -(-_PREDICTIONS // (chains * draws)), 6))
        return posterior.mu[:, :, None] + posterior.tau[:, :, None] * (
            noise @ posterior.correlation_factor.mT
        )

    def _design_parameters(self) -> Iterator[v1.Estimate]:
        for use in self._model.fragments:
            for name in use.inputs.reported:
                quantity = Quantity(name, self._posterior.design_parameters[name], ACCURACY)
                sharing = [
                    s for s in use.studies if name in fragment_prior_names([self._model.studies[s]], [])
                ]
                studies = [self._support.borne_on[study] for study in sharing or use.studies]
                caveats = [caveat for caveat in self._support.caveats if caveat.code == "prior_only"]
                yield from estimates([quantity], replace(self._support, borne_on=studies, caveats=caveats))
