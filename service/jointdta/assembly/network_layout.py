"""Which values the network's program samples, and where each is in its vectors. See stan/network.stan."""

from typing import Any

import numpy as np

from jointdta.assembly.approximation import pools
from jointdta.domain.effects import Effect, Status, rates_of
from jointdta.domain.quantities import Form, Measure, Quantity, accuracy_of, sd_quantities
from jointdta.model.formulation import Formulation


class NetworkLayout:
    """Positions are from 0, but for `effect_at`."""

    def __init__(self, model: Formulation) -> None:
        structure, prior_only = model.structure, model.spec.prior_only
        self.pooled, self.shares = pools(model), structure.shares_study_effect
        self.views = [(study, view) for study, own in enumerate(model.views) for view in own]
        self.first_views = np.cumsum([0, *map(len, model.views)])[:-1]
        needed = {(study, effect) for study, own in enumerate(model.borne_on) for effect in own}
        for study in () if prior_only else model.with_own_fragment:  # A fragment sees every effect.
            needed |= {(study, e) for e in structure.effects if e in model.views[study][0].effects}

        # A unit has a pair of etas: a study, or under the separate model one test of a study.
        unit_of = {
            (s, e): (s, 0 if self.shares else e.tests[0] - 1) for s, e in needed if not e.is_odds_ratio
        }
        units = {unit: at for at, unit in enumerate(sorted(set(unit_of.values())))}
        eta_of = {
            key: units[unit] + len(units) * (key[1].status == Status.DISEASE_FREE)
            for key, unit in unit_of.items()
        }
        self.effects = sorted(needed, key=lambda key: (eta_of.get(key, 2 * len(units)), key))
        """Each is a study and one of its effects."""
        self.eta = np.array([eta_of.get(key, 2 * len(units)) for key in self.effects], int)
        self.eta_first = np.searchsorted(self.eta, np.arange(2 * len(units) + 1))
        self.by_study: list[dict[Effect, int]] = [{} for _ in model.studies]
        for position, (study, effect) in enumerate(self.effects):
            self.by_study[study][effect] = position
        self.effect_at = np.array(
            [[self.by_study[s].get(e, len(needed)) + 1 for e in v.effects] for s, v in self.views]
        )
        """By view and a pair's six effects, the place in [effects, 0], from 1."""
        self.with_prevalence = [int(self.first_views[study]) for study in model.with_sampled_prevalence]
        """The views whose prevalence is an unknown, and not a fragment's parameter."""

        self.n_sampled = 2 * len(units) + len(needed) * self.shares
        self.sds = sd_quantities(structure)
        self.unit_partial = np.array([group for _, group in units], int)
        groups = (
            [accuracy_of(form=Form.STUDY_SD)]
            if self.shares
            else [accuracy_of(k, form=Form.SD) for k in structure.tests]
        )
        self.group_tau = np.array([[self.sds.index(sd) for sd in own] for own in groups])
        """For each correlation, the positions in `sds` of its two etas' sds."""
        self.own_tau = np.array(
            [self.sds.index(own_sd(e)) if self.shares else 0 for _, e in self.effects], int
        )

        self.rates = rates_of(*structure.tests)
        self.odds_ratios = [effect for effect in structure.effects if effect.is_odds_ratio]
        rows = np.array(model.covariate_rows)
        self.n_of_rates = len(self.rates) * (1 + rows.shape[1])
        """The coefficients start with the rates' means, and their betas column after column."""
        mean_at = {e: at for at, e in enumerate(self.rates)}
        mean_at |= {e: at for at, e in enumerate(self.odds_ratios, start=self.n_of_rates)}
        self.mean = np.array([mean_at[effect] for _, effect in self.effects], int)
        is_rate = (self.mean < self.n_of_rates)[:, None]
        self.covariates = rows[[study for study, _ in self.effects]] * is_rate
        self.beta = (self.mean[:, None] + len(self.rates) * np.arange(1, rows.shape[1] + 1)) * is_rate

    def data(self) -> dict[str, Any]:
        units, effects = len(self.unit_partial), len(self.effects)
        return {
            "N": len(self.first_views),
            "pooled": int(self.pooled),
            "n_coefficients": self.n_of_rates + len(self.odds_ratios) + self.pooled,
            "n_of_rates": self.n_of_rates,
            "n_tau": len(self.sds) + self.pooled,
            "n_partials": len(self.group_tau),
            "n_units": units,
            "unit_tau": self.group_tau[self.unit_partial].T.ravel() + 1,
            "unit_partial": self.unit_partial + 1,
            "n_effects": effects,
            "n_sampled": self.n_sampled,
            "eta_first": self.eta_first + 1,
            "effect_eta": self.eta + 1,
            "effect_tau": self.own_tau + 1,
            "effect_mean": self.mean + 1,
            "P": self.covariates.shape[1],
            "covariates": self.covariates,
            "effect_beta": self.beta.T.ravel() + 1,
            "effect_at": self.effect_at[self.first_views].T.ravel(),
            "n_prevalences": len(self.with_prevalence),
        }


def own_sd(effect: Effect) -> Quantity:
    """That of an effect's own departure, which all tests or all pairs share."""
    if effect.is_odds_ratio:
        return Quantity(Measure.ODDS_RATIO, form=Form.SD, status=effect.status)
    return Quantity(Quantity.of(effect).measure, form=Form.TEST_SD)
