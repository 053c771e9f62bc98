"""Brings requests and results that an earlier release saved or stored up to date, in place."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, combinations

from jointdta import v1
from jointdta.domain import convergence
from jointdta.domain import quantities as known
from jointdta.domain.quantities import Form, Measure, Quantity
from jointdta.messages import observation, quantity_message, quantity_of, structure_of


def upgrade_spec(spec: v1.FitSpec) -> None:
    """For a request that was accepted, and so has every choice that its release knew settled."""
    spec.study_prevalences = spec.study_prevalences or v1.STUDY_PREVALENCES_UNIFORM


def upgrade_result(result: v1.FitResult) -> None:
    """For a whole result. A later part's names no tests, and is upgraded when the parts are combined."""
    if result.HasField("provenance"):
        upgrade_spec(result.provenance.spec)
    if not result.tests or all(fit.diagnostics.rule for fit in _sampled_fits(result)):
        return
    tests = tuple(result.tests)
    for fit in _sampled_fits(result):
        fit.diagnostics.rule = convergence.RULE
    for strategy, figure in _figures(result):
        figure.quantity.CopyFrom(quantity_message(quantity_named(figure.name, strategy), tests))
    for figure in chain[v1.Estimate | v1.Probability](result.estimates, result.probabilities):
        if (quantity := quantity_of(figure)).is_comparison:
            figure.direct_study_count = sum(_compares(study, quantity) for study in result.studies)
    for seen in (seen for study in result.studies for seen in study.observed):
        seen.CopyFrom(observation(quantity_named(seen.name), seen.counts, tests))
    baseline = v1.RelatedFit()
    for refit in result.related:
        if refit.contrasts:
            refit.baseline = baseline.label
            if not (refit.diagnostics.converged and baseline.diagnostics.converged):
                for contrast in (c for c in refit.contrasts if "not_converged" not in c.warnings):
                    contrast.warnings.insert(0, "not_converged")
        elif not refit.failure:
            baseline = refit


def quantity_named(name: str, strategy: str = "", tests: Sequence[str] = ()) -> Quantity:
    """For names that come with no quantity: those of priors, of draws, and in old results.

    A network's names need its `tests`.
    """
    names = _by_name(tuple(tests) if len(tests) > 2 else ())
    return names.get((name, strategy)) or Quantity(Measure.DESIGN_PARAMETER, parameter=name)


@lru_cache(maxsize=8)
def _by_name(tests: tuple[str, ...]) -> dict[tuple[str, str], Quantity]:
    size = len(tests) or 2
    whole = structure_of(v1.MODEL_DEPENDENT, size, list(combinations(range(1, size + 1), 2)))
    plain = [
        *known.summary_quantities(whole),
        *known.probability_quantities(whole),
        *known.correlation_quantities(whole),
        *known.sd_quantities(whole),
        *known.of_effects(whole.rates, Form.SD),
        *(q for form in (Form.LOGIT, Form.MEAN) for q in known.of_effects(whole.effects, form)),
        *(Quantity(Measure.PREVALENCE, form=form) for form in (Form.VALUE, Form.SD)),
    ]
    decisions = [q for at in (False, True) for q in known.decision_quantities(whole, at) if not tests]
    return {(q.name_in(tests), ""): q for q in plain} | {(q.name, q.strategy): q for q in decisions}


def _compares(study: v1.StudyResult, quantity: Quantity) -> bool:
    modelled = {effect for each in study.estimates for effect in quantity_of(each).effects}
    return len({effect.tests for effect in modelled.intersection(quantity.effects)}) == 2


def _sampled_fits(result: v1.FitResult) -> list[v1.FitResult | v1.RelatedFit]:
    return [result, *(fit for fit in result.related if fit.HasField("diagnostics"))]


def _figures(result: v1.FitResult) -> Iterator[tuple[str, v1.Estimate | v1.Interval | v1.Probability]]:
    """Each with its strategy, if it is a decision figure."""
    yield from ((figure.strategy, figure.value) for figure in result.decision_figures)
    for figures in (
        *(
            own
            for fit in _sampled_fits(result)
            for own in (fit.estimates, fit.probabilities, fit.between_study)
        ),
        *(fit.contrasts for fit in result.related),
        *(study.estimates for study in result.studies),
        *(s.estimates for effect in result.covariate_effects for s in (*effect.summaries, *effect.contrasts)),
        result.predictions,
        result.design_parameters,
    ):
        yield from (("", figure) for figure in figures)
