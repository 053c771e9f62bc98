"""One model, from its formulation to its posterior."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from jointdta import v1
from jointdta.assembly import assemble
from jointdta.assembly.curves import assemble_curves
from jointdta.assembly.layout import Layout
from jointdta.engines.interface import Engine
from jointdta.model.curves import CurveModel
from jointdta.model.formulation import Formulation
from jointdta.sampling.adaptive import S, Target, has_too_many_divergences, is_hopeless, sample, unmet
from jointdta.sampling.curves import CurveGatherer
from jointdta.sampling.network import NetworkGatherer
from jointdta.sampling.pair import PairGatherer
from jointdta.sampling.settings import Settings
from jointdta.summary import curve_result
from jointdta.summary.curve_result import CurveSummary
from jointdta.summary.result import Summary, ruled_values

Emit = Callable[[v1.FitEvent], None]

_Summary = TypeVar("_Summary", bound=Summary | CurveSummary, covariant=True)


@dataclass(frozen=True)
class Fit(Generic[_Summary]):
    program: str
    diagnostics: v1.Diagnostics
    summary: _Summary
    rng: np.random.Generator
    """For simulation from the posterior. Like the sampler's seeds, it follows from the request's."""
    remedy: str
    """What to try where no setting of the sampler will help."""

    def headline(self) -> v1.FitResult:
        summary, result = self.summary, self.summary.headline()
        result.diagnostics.CopyFrom(self.diagnostics)
        result.warnings.extend([*self._warnings(), *summary.support.warnings(), *summary.model.warnings])
        return result

    def _warnings(self) -> Iterator[v1.Warning]:
        found = self.diagnostics
        if not found.converged:
            message = f"The fit has not converged, so do not rely on its figures: {'; '.join(unmet(found))}."
            yield v1.Warning(code="not_converged", message=f"{message} {self._advice()}")
        if found.divergences:
            message = (
                f"{found.divergences:,} of {found.chains * found.draws:,} transitions diverged, "
                f"with adapt_delta {found.adapt_delta:g}."
            )
            yield v1.Warning(code="divergences", message=message)

    def _advice(self) -> str:
        found, settings = self.diagnostics, Settings.of(self.summary.model.spec.sampler)
        if is_hopeless(found, settings.max_draws):
            return (
                "The chains disagree by more than further draws could mend. The data may allow several "
                f"quite different answers. Try {self.remedy}."
            )
        if found.chains < 2:
            return "Run more chains (--chains)."
        if not has_too_many_divergences(found):
            return f"More draws may mend it: raise {'--draws' if settings.draws else '--max-draws'}."
        if settings.draws or settings.fixes_step:
            return "Smaller steps may mend it: bring --adapt-delta nearer to 1."
        return f"Smaller steps did not mend it. Try {self.remedy}."


AnyFit = Fit[Summary | CurveSummary]


def _sample(
    program: str,
    target: Target,
    spec: v1.FitSpec,
    rng: np.random.Generator,
    new_store: Callable[[], S],
    engine: Engine,
    emit: Emit,
) -> tuple[S, v1.Diagnostics]:
    def on_compile(cached: bool) -> None:
        if cached:
            emit(v1.FitEvent(cache_hit=v1.CacheHit(engine=engine.kind)))
        else:
            emit(v1.FitEvent(compiling=v1.Compiling(engine=engine.kind)))

    compiled, settings = engine.compile(program, on_compile), Settings.of(spec.sampler)
    return sample(compiled, target, settings, rng, new_store, lambda own: emit(v1.FitEvent(progress=own)))


def fit_model(model: Formulation, engine: Engine, emit: Emit) -> Fit[Summary]:
    assembled = assemble(model)
    for_sampler, for_summary, for_studies = np.random.default_rng(model.spec.seed).spawn(3)

    def new_gatherer() -> PairGatherer | NetworkGatherer:
        layout, ruled = assembled.layout, partial(ruled_values, model)
        if isinstance(layout, Layout):
            return PairGatherer(model, layout, ruled, for_studies)
        return NetworkGatherer(model, layout, ruled, for_studies)

    gatherer, diagnostics = _sample(
        assembled.program, assembled, model.spec, for_sampler, new_gatherer, engine, emit
    )
    summary = Summary(model, gatherer.posterior(), gatherer.mixing(), for_summary)
    remedy = "informative priors on sensitivity and specificity"
    if model.with_prevalence and not model.pools_prevalences:
        remedy = f"pooled prevalences (--study-prevalences pooled), or {remedy}"
    return Fit(assembled.program, diagnostics, summary, for_summary, remedy)


def fit_curves(model: CurveModel, engine: Engine, emit: Emit) -> Fit[CurveSummary]:
    assembled = assemble_curves(model)
    for_sampler, for_summary = np.random.default_rng(model.spec.seed).spawn(2)
    new_gatherer = partial(CurveGatherer, model, partial(curve_result.ruled_values, model))
    gatherer, diagnostics = _sample(
        assembled.program, assembled, model.spec, for_sampler, new_gatherer, engine, emit
    )
    summary = CurveSummary(model, gatherer.posterior(), gatherer.mixing())
    remedy = "narrower priors, such as --prior 'means=normal(0,2)', or one threshold (--where)"
    return Fit(assembled.program, diagnostics, summary, for_summary, remedy)


def fit_either(model: Formulation | CurveModel, engine: Engine, emit: Emit) -> AnyFit:
    if isinstance(model, CurveModel):
        return fit_curves(model, engine, emit)
    return fit_model(model, engine, emit)
