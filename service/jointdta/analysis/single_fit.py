"""One model, from its formulation to its posterior."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from jointdta import v1
from jointdta.assembly import assemble
from jointdta.assembly.layout import Layout
from jointdta.engines.interface import Engine
from jointdta.model.evidence import anchors_status
from jointdta.model.formulation import Formulation
from jointdta.model.support import Support, support_of
from jointdta.sampling.adaptive import S, Target, is_hopeless, sample, unmet
from jointdta.sampling.network import NetworkGatherer, NetworkPosterior
from jointdta.sampling.pair import PairGatherer
from jointdta.sampling.posterior import Posterior, is_mirrored
from jointdta.sampling.settings import Settings
from jointdta.summary.chance import worse_than_chance
from jointdta.summary.consistency import consistency, disagreement
from jointdta.summary.quantities import Values
from jointdta.summary.regression import accuracies
from jointdta.summary.result import Summary, ruled_values

Emit = Callable[[v1.FitEvent], None]

_NOTABLE_SHARE = 0.025


@dataclass(frozen=True)
class SingleFit:
    model: Formulation
    program: str
    posterior: Posterior
    diagnostics: v1.Diagnostics
    support: Support
    summary: Summary
    rng: np.random.Generator
    """For simulation from the posterior. Like the sampler's seeds, it follows from the request's."""

    def headline(self) -> v1.FitResult:
        result = self.summary.headline()
        result.diagnostics.CopyFrom(self.diagnostics)
        result.warnings.extend([*self._own_warnings(), *self.support.warnings(), *self.model.warnings])
        return result

    def contrasted(self, rng: np.random.Generator, size: int) -> Values:
        """Random draws of the summaries that are contrasted between groups of studies."""
        return accuracies(rng.choice(np.concatenate(self.posterior.mu), size), self.model.structure)

    def _advice(self) -> str:
        if not is_hopeless(self.diagnostics, Settings.of(self.model.spec.sampler).max_draws):
            return ""
        remedy = "informative priors on sensitivity and specificity"
        if self.model.with_prevalence and not self.model.pools_prevalences:
            remedy = f"pooled prevalences (--study-prevalences pooled), or {remedy}"
        return (
            " The chains disagree by more than further draws could mend. The data may "
            f"allow several quite different answers. Try {remedy}."
        )

    def _own_warnings(self) -> Iterator[v1.Warning]:
        model = self.model
        yield from sampler_warnings(self.diagnostics, self._advice())
        share = is_mirrored(self.posterior.mu, model).mean()
        if share > _NOTABLE_SHARE and not all(map(anchors_status, model.tables)):
            message = (
                f"In {share:.0%} of draws the tests are together worse than chance. Studies with no "
                "reference cannot tell diseased from disease-free, so the figures may mix the two. "
                "Informative priors on sensitivity and specificity would settle it."
            )
            yield v1.Warning(code="mirrored_mode", message=message)


def sampler_warnings(found: v1.Diagnostics, advice: str = "") -> Iterator[v1.Warning]:
    if not found.converged:
        message = f"The fit has not converged, so do not rely on its figures: {'; '.join(unmet(found))}."
        yield v1.Warning(code="not_converged", message=message + advice)
    if found.divergences:
        message = (
            f"{found.divergences:,} of {found.chains * found.draws:,} transitions diverged, "
            f"with adapt_delta {found.adapt_delta:g}."
        )
        yield v1.Warning(code="divergences", message=message)


def run_sampler(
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


def fit_model(model: Formulation, engine: Engine, emit: Emit) -> SingleFit:
    assembled = assemble(model)
    for_sampler, for_summary, for_studies = np.random.default_rng(model.spec.seed).spawn(3)

    def new_gatherer() -> PairGatherer | NetworkGatherer:
        layout, ruled = assembled.layout, partial(ruled_values, model)
        if isinstance(layout, Layout):
            return PairGatherer(model, layout, ruled, for_studies)
        return NetworkGatherer(model, layout, ruled, for_studies)

    gatherer, diagnostics = run_sampler(
        assembled.program,
        assembled,
        model.spec,
        for_sampler,
        new_gatherer,
        engine,
        emit,
    )
    posterior, support = gatherer.posterior(), support_of(model)
    support = support.led_by(worse_than_chance(posterior.mu, support))
    checks = (
        [*consistency(support, posterior, for_summary)] if isinstance(posterior, NetworkPosterior) else []
    )
    support = support.led_by(disagreement(checks, model.tests))
    summary = Summary(model, posterior, support, gatherer.mixing(), checks)
    return SingleFit(model, assembled.program, posterior, diagnostics, support, summary, for_summary)
