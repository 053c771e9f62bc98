"""The data of stan/network.stan."""

from typing import Any

import numpy as np

from jointdta.assembly.cell_sums import cell_sums_data
from jointdta.assembly.network_centring import network_centring
from jointdta.assembly.network_layout import NetworkLayout
from jointdta.draws import Floats
from jointdta.model.formulation import Formulation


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


def network_data(model: Formulation, layout: NetworkLayout) -> dict[str, Any]:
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


def network_reach(data: dict[str, Any]) -> Floats:
    """About how far a unit of each raw coefficient moves any coefficient, where every sd is 1."""
    reach = np.sqrt(data["coefficient_variance"] + data["coefficient_variance_slope"].sum(axis=1))
    reach[: data["n_of_rates"]] *= np.abs(data["coefficient_axes"]).max(axis=0)
    return np.asarray(reach)
