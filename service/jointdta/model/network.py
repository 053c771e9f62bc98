"""How a network's studies link its tests, and the cautions that follow from that."""

from collections.abc import Iterable, Iterator

from jointdta import v1
from jointdta.domain.effects import Effect, Structure
from jointdta.domain.quantities import Form, Measure, Quantity, correlation_quantities, sd_quantities
from jointdta.domain.text import count_studies, listed
from jointdta.model.caveats import FEW_STUDIES, Caveat
from jointdta.model.formulation import Formulation


def sharing(structure: Structure, quantity: Quantity) -> list[set[Effect]]:
    """By status, the effects of a standard deviation or correlation that all tests, or all pairs, share."""
    if quantity.tests or not quantity.form or quantity.measure == Measure.PREVALENCE:
        return []
    odds_ratio = quantity.measure == Measure.ODDS_RATIO
    return [
        {e for e in structure.effects if e.status == status and e.is_odds_ratio == odds_ratio}
        for status in quantity.statuses
    ]


def count_for_shared(borne_on: Iterable[frozenset[Effect]], structure: Structure, quantity: Quantity) -> int:
    """The studies that tell of such a quantity."""
    least = 2 if quantity.form == Form.TEST_SD else 1  # One test's departure cannot be told from its study's.
    shared = sharing(structure, quantity)
    return sum(min((len(own & effects) for effects in shared), default=0) >= least for own in borne_on)


def parts_of(model: Formulation) -> dict[int, int]:
    """By test, the number of its part. Studies link the tests of a part, and none links two parts."""
    linked = {test: {test} for test in model.structure.tests}
    for study in model.studies:
        tests = set().union(*(linked[test] for view in study.views for test in view.tests))
        linked |= dict.fromkeys(tests, tests)
    firsts = sorted({min(tests) for tests in linked.values()})
    return {test: firsts.index(min(tests)) + 1 for test, tests in linked.items()}


def network_caveats(model: Formulation) -> Iterator[Caveat]:
    if model.structure.is_network:
        yield from _disconnected(model)
        yield from _composite(model)
    if model.structure.shares_study_effect:
        yield from _few_for_shared(model)


def _disconnected(model: Formulation) -> Iterator[Caveat]:
    part = parts_of(model)
    groups = [
        listed(model.tests[test - 1] for test in part if part[test] == number)
        for number in sorted(set(part.values()))
    ]
    if len(groups) > 1:
        yield Caveat(
            "network_disconnected",
            f"The network is in {len(groups)} parts that no study links: {'; '.join(groups)}. Tests in "
            "different parts are compared only by assuming that their studies are alike.",
            lambda quantity: quantity.is_comparison and len({part[test] for test in quantity.tests}) > 1,
        )


def _composite(model: Formulation) -> Iterator[Caveat]:
    """Under the other models the composite likelihood is the exact one."""
    studies = [study for study in model.studies if study.views[0].weight < 1]
    if studies and model.spec.model in (v1.MODEL_UNSPECIFIED, v1.MODEL_DEPENDENT):
        pairs = {view.tests for study in studies for view in study.views}
        sds = {sd for sd in sd_quantities(model.structure) if sd.form != Form.STUDY_SD}
        yield Caveat(
            "composite_likelihood",
            f"{count_studies(len(studies))} cross-classified three tests or more "
            f"({listed((study.study.id for study in studies), 4)}). Each enters pair by pair, weighted to "
            "count each test once, which is an approximation. In simulations the summaries' intervals "
            "covered as they should, but the variation of the odds ratios between studies came out too "
            "small, and its intervals often missed. Do not rely on that, or on the odds ratios predicted "
            "for a new study.",
            lambda quantity: (
                not quantity.is_comparison and (tuple(sorted(quantity.tests)) in pairs or quantity in sds)
            ),
        )


def _few_for_shared(model: Formulation) -> Iterator[Caveat]:
    shared = [*sd_quantities(model.structure), *correlation_quantities(model.structure)]
    if few := [q for q in shared if count_for_shared(model.borne_on, model.structure, q) < FEW_STUDIES]:
        message = (
            f"Fewer than {FEW_STUDIES} studies bear on {listed(q.name for q in few)}, so that part of the "
            "variation between studies rests mostly on the priors."
        )
        yield Caveat("few_studies", message, few.__contains__)
