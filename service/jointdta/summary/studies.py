"""Each study's observed counts and modelled values."""

from collections.abc import Iterator

from jointdta import v1
from jointdta.domain.quantities import Measure, Quantity, of_effects
from jointdta.messages import observation
from jointdta.model.evidence import observed_by
from jointdta.model.formulation import Formulation
from jointdta.model.support import Support
from jointdta.sampling.posterior import Posterior
from jointdta.summary.estimates import intervals
from jointdta.summary.quantities import values_of


def study_results(model: Formulation, posterior: Posterior, support: Support) -> Iterator[v1.StudyResult]:
    for study, routed in enumerate(model.studies):
        reading = routed.reading()
        modelled = values_of(of_effects(model.borne_on[study]), posterior.of_study(study))
        estimates = intervals(modelled, support)
        if study in model.with_prevalence and not model.spec.prior_only:
            prevalence = {Quantity(Measure.PREVALENCE): posterior.prevalence[:, :, study]}
            estimates += intervals(prevalence, support.of_prevalences([study]))
        observed = observed_by(routed.views) if routed.design.perfect_reference else {}
        yield v1.StudyResult(
            id=reading.id,
            design=reading.design,
            design_inferred=reading.design_inferred,
            gate=reading.gate,
            size=reading.size,
            tests=reading.tests,
            estimates=estimates,
            observed=[observation(Quantity.of(e), observed[e], model.tests) for e in sorted(observed)],
        )
