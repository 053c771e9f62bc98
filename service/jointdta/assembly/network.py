"""The data of stan/network.stan."""

from typing import Any

import numpy as np

from jointdta.assembly.assembled import Assembled, _fragment_data
from jointdta.assembly.cell_sums import cell_sums_data
from jointdta.assembly.network_centring import network_centring
from jointdta.assembly.network_layout import NetworkLayout
from jointdta.assembly.program import program_text
from jointdta.model.formulation import Formulation


def prior_data(model: Formulation, layout: NetworkLayout) -> dict[str, Any]:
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


def network_data(model: Formulation, layout: NetworkLayout) -> dict[str, Any]:
    """All but the fragments' own."""
    priors, idle = prior_data(model, layout), model.spec.prior_only
    tables = [() if idle or study in model.with_own_fragment else view.tables for study, view in layout.views]
    weights = [view.weight for _, view in layout.views]
    return (
        layout.data()
        | priors
        | network_centring(model, layout, priors)
        | cell_sums_data(tables, layout, weights)
    )


def assemble_network(model: Formulation) -> Assembled:
    layout = NetworkLayout(model)
    data, initial_values = network_data(model, layout), dict[str, Any]()
    for use in model.fragments:
        data |= _fragment_data(model, use, layout.pooled)
        initial_values |= use.inputs.initial_values
    program = program_text((use.fragment for use in model.fragments), network=True)
    return Assembled(program, data, layout, initial_values)  # type: ignore[arg-type]
