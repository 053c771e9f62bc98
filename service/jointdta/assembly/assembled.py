"""The program for a model, with its data and starting points."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from jointdta.assembly.approximation import approximate, between_study_priors
from jointdta.assembly.cell_sums import cell_sums_data
from jointdta.assembly.centring import shared_centring, study_centring
from jointdta.assembly.layout import Layout
from jointdta.assembly.network import network_data, network_reach
from jointdta.assembly.network_layout import NetworkLayout
from jointdta.assembly.program import program_text, vectors_of
from jointdta.assembly.ridge import straighten
from jointdta.draws import Floats
from jointdta.engines.interface import StanValues
from jointdta.model.formulation import Formulation
from jointdta.model.fragments import FragmentUse

_FURTHEST_START = 4.0  # an sd on the logit scale, for a mean that only a wide prior holds
_MOST_BRISK_EFFECTS = 600  # more need steps so short that 7 would hardly move them
# Of the coefficients, sds, correlations and effects. Tuned for the fewest gradients per effective draw.
_BRISK_STRETCH = np.array([1.25, 1.6, 1.2, 1])


@dataclass(frozen=True)
class Assembled:
    """A `sampling.adaptive.Target`."""

    program: str
    data: dict[str, Any]
    layout: Layout | NetworkLayout
    initial_values: dict[str, Any]
    """Of the fragments' parameters."""

    @property
    def standardised(self) -> bool:
        return not self.initial_values

    @property
    def brisk_metric(self) -> Floats | None:
        """The rule is about the shared parameters, so they may move faster than the studies' own effects.

        This follows the order of the skeleton's parameters. Where a prevalence bends the posterior, steps so
        long would diverge.
        """
        data = self.data
        if isinstance(self.layout, NetworkLayout) or not self.standardised or data["n_prevalences"]:
            return None
        sizes = data["n_coefficients"], len(data["tau_spread"]), data["n_partials"], data["n_sampled"]
        return np.repeat(_BRISK_STRETCH**2, sizes) if data["n_sampled"] <= _MOST_BRISK_EFFECTS else None

    def starting_point(self, rng: np.random.Generator) -> StanValues:
        """Of every parameter. They spread more widely than the posterior in the means and sds."""
        data = self.data
        reach = _pair_reach(data) if isinstance(self.layout, Layout) else network_reach(data)
        return self.initial_values | {
            "coefficient_raw": np.minimum(1.5, _FURTHEST_START / reach)
            * rng.standard_normal(data["n_coefficients"]),
            "tau_raw": np.minimum(2, 1 / data["tau_spread"]) * rng.standard_normal(len(data["tau_spread"])),
            "partial_raw": 0.5 * rng.standard_normal(data["n_partials"]),
            "effect_raw": 0.5 * rng.standard_normal(data["n_sampled"]),
            "prevalence_raw": 0.5 * rng.standard_normal(data["n_prevalences"]),
        }


def _pair_reach(data: dict[str, Any]) -> Floats:
    """How far a unit of each raw coefficient moves any coefficient, where every sd is 1."""
    sd = np.sqrt(data["coefficient_variance"] + data["coefficient_variance_slope"])
    return np.asarray(np.abs(sd[:, None] * data["coefficient_mixing"]).max(axis=0))


def _prior_data(model: Formulation, layout: Layout) -> dict[str, Any]:
    mean, sd, scale = between_study_priors(model)[:, : layout.size + layout.pooled]
    slopes = np.ones(len(layout.coefficient_of) - len(mean))
    # Lewandowski, Kurowicka and Joe (2009): the shape grows by a half for each later column of the block.
    later = np.array([layout.correlated[column, column + 2 :].sum() for _, column in layout.partials])
    return {
        "prior_only": int(model.spec.prior_only),
        "coefficient_prior_mean": np.append(mean, 0 * slopes),
        "coefficient_prior_sd": np.append(sd, model.priors.coefficient_sd * slopes),
        "tau_prior_scale": scale,
        "partial_prior_shape": model.priors.lkj_shape + later / 2,
    }


def _fragment_data(model: Formulation, use: FragmentUse, pooled: bool) -> dict[str, Any]:
    name, inputs = use.fragment.name, use.inputs
    vectors = vectors_of(use.fragment)
    sizes = (np.size(inputs.initial_values.get(vector, ())) for vector in vectors)
    starts = dict(zip(vectors, accumulate(sizes, initial=1), strict=False))
    # A prevalence on which nothing bears is left out of the pool, which integrates it out.
    ids = [model.studies[study].study.id for study in use.studies if pooled and model.borne_on[study]]
    elements = dict.fromkeys(inputs.prevalence[id] for id in ids if id in inputs.prevalence)
    return {
        f"{name}_n": len(use.studies),
        f"{name}_study": [study + 1 for study in use.studies],
        f"n_pooled_of_{name}": len(elements),
        f"pooled_of_{name}": [starts[at.variable] + at.index for at in elements],
        **inputs.data,
    }


def _pair_data(model: Formulation, layout: Layout) -> dict[str, Any]:
    guess, priors = approximate(model), _prior_data(model, layout)
    shared = [
        () if s in model.with_own_fragment or model.spec.prior_only else own
        for s, own in enumerate(model.tables)
    ]
    ridge, guess, predictors = straighten(model, guess, layout.predictors)
    return {
        **ridge,
        **layout.data(),
        **priors,
        **shared_centring(layout, guess, predictors, priors),
        **study_centring(layout, guess, predictors),
        **cell_sums_data(shared, layout),
    }


def assemble(model: Formulation) -> Assembled:
    network = model.structure.is_network
    layout = NetworkLayout(model) if network else Layout(model)
    data = _pair_data(model, layout) if isinstance(layout, Layout) else network_data(model, layout)
    initial_values: dict[str, Any] = {}
    for use in model.fragments:
        data |= _fragment_data(model, use, layout.pooled)
        initial_values |= use.inputs.initial_values
    return Assembled(
        program_text((use.fragment for use in model.fragments), network=network), data, layout, initial_values
    )
