"""The data and starting points of stan/skeleton.stan."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from jointdta.assembly.cell_sums import cell_sums_data
from jointdta.assembly.program import program_text
from jointdta.assembly.rough import Rough, approximate
from jointdta.draws import Floats
from jointdta.engines.interface import StanValues
from jointdta.model.cells import columns_of
from jointdta.model.evidence import needs_prevalence
from jointdta.model.formulation import Formulation

_TAU_UNIT = 0.25  # as in the skeleton's definition of tau


@dataclass(frozen=True)
class Assembled:
    program: str
    data: dict[str, Any]
    centre: dict[str, Any]
    """A value of every parameter, near the posterior's middle."""
    inverse_metric: Floats | None
    """A guess at the unconstrained parameters' variances, unless a fragment has parameters of its own."""
    standardised: slice
    """Where the studies' effects and prevalences are among the unconstrained parameters."""

    def data_json(self) -> str:
        lines = (f"  {json.dumps(k)}: {json.dumps(np.asarray(v).tolist())}" for k, v in self.data.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def starting_point(self, rng: np.random.Generator) -> StanValues:
        """A point about the centre, spread more widely than the posterior in the means and sds."""
        spread = {"mu_raw": 1.5, "tau_raw": 1.0, "beta": 0.2, "effect_raw": 0.5, "prevalence_raw": 0.5}
        return self.centre | {
            name: self.centre[name] + sd * rng.standard_normal(self.centre[name].shape)
            for name, sd in spread.items()
        }


def _rough_data(rough: Rough) -> dict[str, Floats]:
    # One effect at a time, with the others integrated out under their rough between-study distribution.
    between = rough.tau**-2
    covariance = np.linalg.inv(rough.precision + np.diag(between))
    variance = np.diagonal(covariance, axis1=1, axis2=2)
    mean = (covariance @ (rough.shift + between * rough.mu)[..., None])[..., 0]
    weight = 1 / variance - between
    weight[weight < 1e-6 * between] = 0
    estimate = rough.mu + np.divide((mean - rough.mu) / variance, weight, out=0 * weight, where=weight > 0)
    return {
        "rough_precision": rough.precision.transpose(1, 0, 2).reshape(-1, len(between)),
        "rough_shift": rough.shift.T.ravel(),
        "rough_estimate": estimate,
        "rough_weight": weight,
    }


def _prevalence_data(rough: Rough, studies: list[int], columns: list[int]) -> dict[str, Floats]:
    slope = np.zeros((len(studies), 6))
    slope[:, columns] = rough.prevalence_slope[studies]
    intercept = rough.logit_prevalence - (rough.prevalence_slope * rough.mode).sum(axis=1)
    return {
        "prevalence_intercept": intercept[studies],
        "prevalence_slope": slope,
        "prevalence_scale": rough.prevalence_sd[studies],
    }


def _overall_variances(model: Formulation, rough: Rough, data: StanValues, tau_softplus: Floats) -> Floats:
    """Roughly, those of mu_raw, tau_raw, L_Omega and beta."""
    signal = data["rough_weight"] * rough.tau**2
    reliability = signal / (1 + signal)
    shared = reliability.T @ reliability
    size = data["block_size"]
    pairs = [
        (b * size + i, b * size + j) for b in range(data["n_blocks"]) for i in range(size) for j in range(i)
    ]
    beta = (reliability.T @ data["covariates"] ** 2) / rough.tau[
        :, None
    ] ** 2 + model.priors.coefficient_sd**-2
    return np.concatenate(
        [
            np.ones(len(shared)),
            1 / (2 * shared.diagonal() / tau_softplus**2 + 0.25),
            [1 / (shared[pair] + size - pair[1] % size) for pair in pairs],
            1 / beta[: data["K_regressed"]].ravel(),
        ]
    )


def assemble(model: Formulation) -> Assembled:
    """The program writes `mu`, `tau`, `L_Omega`, `beta`, `effect` and `logit_prevalence`.

    The last is for the studies in the data's `prevalence_study`.
    """
    structure, priors = model.structure, model.priors
    columns, n = columns_of(structure.effects), len(model.studies)
    block_size, regressed = len(structure.blocks[0]), len(structure.rates)
    mu_mean, mu_sd, tau_scale = map(np.array, priors.on_model_scale(structure.effects))
    covariates = np.hstack([np.zeros((n, 0)), *(covariate.rows for covariate in model.covariates)])

    shared = [() if study in model.with_own_fragment else own for study, own in enumerate(model.tables)]
    with_prevalence = [study for study, own in enumerate(shared) if needs_prevalence(own)]
    rough = approximate(model)

    data: dict[str, Any] = {
        "N": n,
        "n_blocks": len(structure.blocks),
        "block_size": block_size,
        "K": len(columns),
        "column": [column + 1 for column in columns],
        "P": covariates.shape[1],
        "K_regressed": regressed,
        "covariates": covariates,
        "prior_only": int(model.spec.prior_only),
        "mu_prior_mean": mu_mean,
        "mu_prior_sd": mu_sd,
        "tau_prior_scale": tau_scale,
        "lkj_shape": priors.lkj_shape,
        "beta_prior_sd": priors.coefficient_sd,
        **_rough_data(rough),
        **cell_sums_data(shared, with_prevalence),
        **_prevalence_data(rough, with_prevalence, columns),
    }
    tau_softplus = rough.tau / (_TAU_UNIT * tau_scale)
    centre: dict[str, Any] = {
        "mu_raw": np.zeros(len(columns)),
        "tau_raw": tau_softplus + np.log(-np.expm1(-tau_softplus)),
        "L_Omega": np.tile(np.eye(block_size), (len(structure.blocks), 1, 1)),
        "beta": np.zeros((covariates.shape[1], regressed)),
        "effect_raw": np.zeros((n, len(columns))),
        "prevalence_raw": np.zeros(len(with_prevalence)),
    }
    for use in model.fragments:
        name = use.fragment.name
        data |= {f"{name}_n": len(use.studies), f"{name}_study": [study + 1 for study in use.studies]}
        data |= use.inputs.data
        centre |= use.inputs.initial_values
    overall = _overall_variances(model, rough, data, tau_softplus)
    by_study = np.ones(n * len(columns) + len(with_prevalence))
    has_own_parameters = any(use.inputs.initial_values for use in model.fragments)
    return Assembled(
        program=program_text(use.fragment for use in model.fragments),
        data=data,
        centre=centre,
        inverse_metric=None if has_own_parameters else np.concatenate([overall, by_study]),
        standardised=slice(len(overall), len(overall) + len(by_study)),
    )
