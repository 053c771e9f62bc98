"""A network's program, stan/network.stan, with its data and starting points."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jointdta.assembly.assembled import _fragment_data
from jointdta.assembly.cell_sums import cell_sums_data
from jointdta.assembly.network_centring import network_centring
from jointdta.assembly.network_layout import NetworkLayout
from jointdta.assembly.program import program_text
from jointdta.engines.interface import StanValues
from jointdta.model.formulation import Formulation

_FURTHEST_START = 4.0  # an sd on the logit scale, for a mean that only a wide prior holds
_SIZES = {"partial": "n_partials", "effect": "n_sampled", "prevalence": "n_prevalences"}


@dataclass(frozen=True)
class AssembledNetwork:
    """A `sampling.adaptive.Target`."""

    program: str
    data: dict[str, Any]
    layout: NetworkLayout
    initial_values: dict[str, Any]
    """Of the fragments' parameters."""

    @property
    def standardised(self) -> bool:
        return not self.initial_values

    def starting_point(self, rng: np.random.Generator) -> StanValues:
        """Of every parameter. They spread more widely than the posterior in the means and sds."""
        data = self.data
        reach = np.sqrt(data["coefficient_variance"] + data["coefficient_variance_slope"].sum(axis=1))
        reach[: data["n_of_rates"]] *= np.abs(data["coefficient_axes"]).max(axis=0)
        spreads = {
            "coefficient_raw": np.minimum(1.5, _FURTHEST_START / reach),
            "tau_raw": np.minimum(2, 1 / data["tau_spread"]),
            **{f"{name}_raw": np.full(data[size], 0.5) for name, size in _SIZES.items()},
        }
        return self.initial_values | {name: rng.normal(0, spread) for name, spread in spreads.items()}


def _prior_data(model: Formulation, layout: NetworkLayout) -> dict[str, Any]:
    priors = model.priors
    slopes = [(0.0, priors.coefficient_sd)] * (layout.n_of_rates - len(layout.rates))
    rates, odds_ratios = (
        list(zip(*priors.on_model_scale(effects)[:2], strict=True))
        for effects in (layout.rates, layout.odds_ratios)
    )
    pooled = [(priors.prevalence.mean, priors.prevalence.sd)] * layout.pooled
    mean, sd = np.transpose([*rates, *slopes, *odds_ratios, *pooled])
    scales = [priors.sds[each.name] for each in layout.sds] + [priors.sd_prevalence] * layout.pooled
    return {
        "prior_only": int(model.spec.prior_only),
        "coefficient_prior_mean": mean,
        "coefficient_prior_sd": sd,
        "tau_prior_scale": np.array(scales),
        "partial_prior_shape": np.full(len(layout.group_tau), priors.lkj_shape),
    }


def _shared_data(model: Formulation, layout: NetworkLayout) -> dict[str, Any]:
    """All but the fragments' own."""
    priors, idle = _prior_data(model, layout), model.spec.prior_only
    tables = [() if idle or study in model.with_own_fragment else view.tables for study, view in layout.views]
    weights = [view.weight for _, view in layout.views]
    return (
        layout.data()
        | priors
        | network_centring(model, layout, priors)
        | cell_sums_data(tables, layout, weights)
    )


def assemble_network(model: Formulation) -> AssembledNetwork:
    layout = NetworkLayout(model)
    data, initial_values = _shared_data(model, layout), dict[str, Any]()
    for use in model.fragments:
        data |= _fragment_data(model, use, layout.pooled)
        initial_values |= use.inputs.initial_values
    program = program_text((use.fragment for use in model.fragments), network=True)
    return AssembledNetwork(program, data, layout, initial_values)
