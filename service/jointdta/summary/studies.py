"""Each study's observed counts and modelled values."""

from collections.abc import Iterator

from jointdta import v1
from jointdta.model.effects import EFFECTS
from jointdta.model.evidence import needs_prevalence, observations
from jointdta.model.formulation import Formulation
from jointdta.model.support import Support
from jointdta.summary.estimates import intervals
from jointdta.summary.posterior import Posterior
from jointdta.summary.quantities import Quantity, natural_scale


def _modelled(model: Formulation, posterior: Posterior, study: int) -> Iterator[Quantity]:
    for column in sorted(model.borne_on[study]):
        yield Quantity(
            EFFECTS[column], natural_scale(posterior.effect[:, :, study, column], column), (column,)
        )
    if study in model.with_own_fragment:
        name = model.studies[study].study.id
        has_prevalence = any(name in use.inputs.prevalence for use in model.fragments)
    else:
        has_prevalence = needs_prevalence(model.tables[study])
    if has_prevalence and not model.spec.prior_only:
        yield Quantity("prevalence", posterior.prevalence[:, :, study], () if model.anchored else (0,))


def study_results(model: Formulation, posterior: Posterior, support: Support) -> Iterator[v1.StudyResult]:
    for study, routed in enumerate(model.studies):
        reading = routed.reading()
        modelled = list(_modelled(model, posterior, study))
        observed = observations(routed.tables) if routed.design.perfect_reference else {}
        yield v1.StudyResult(
            id=reading.id,
            design=reading.design,
            design_inferred=reading.design_inferred,
            gate=reading.gate,
            size=reading.size,
            estimates=intervals(modelled, support) if modelled else [],
            observed=[v1.Observation(name=EFFECTS[c], counts=observed[c]) for c in sorted(observed)],
        )
