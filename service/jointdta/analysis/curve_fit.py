"""Curves across thresholds, from their model to their posterior."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from jointdta import v1
from jointdta.analysis.single_fit import Emit, run_sampler, sampler_warnings
from jointdta.assembly.curves import assemble_curves
from jointdta.engines.interface import Engine
from jointdta.model.curves import CurveModel
from jointdta.model.support import Backing
from jointdta.sampling.curves import CurveGatherer
from jointdta.summary.curve_result import CurveSummary, ruled_values
from jointdta.summary.quantities import Values


@dataclass(frozen=True)
class CurveFit:
    """It offers what a `SingleFit` does."""

    model: CurveModel
    program: str
    diagnostics: v1.Diagnostics
    support: Backing
    summary: CurveSummary
    rng: np.random.Generator

    def headline(self) -> v1.FitResult:
        result = self.summary.headline()
        result.diagnostics.CopyFrom(self.diagnostics)
        result.warnings.extend(
            [*sampler_warnings(self.diagnostics), *self.support.warnings(), *self.model.warnings]
        )
        return result

    def contrasted(self, rng: np.random.Generator, size: int) -> Values:
        chosen = rng.integers(self.diagnostics.chains * self.diagnostics.draws, size=size)
        return {quantity: values.ravel()[chosen] for quantity, values in self.summary.estimates.items()}


def fit_curves(model: CurveModel, engine: Engine, emit: Emit) -> CurveFit:
    assembled = assemble_curves(model)
    for_sampler, for_summary = np.random.default_rng(model.spec.seed).spawn(2)
    new_store = partial(CurveGatherer, model, partial(ruled_values, model))
    gatherer, diagnostics = run_sampler(
        assembled.program, assembled, model.spec, for_sampler, new_store, engine, emit
    )
    summary = CurveSummary(model, gatherer.posterior(), gatherer.mixing())
    return CurveFit(model, assembled.program, diagnostics, summary.support, summary, for_summary)
