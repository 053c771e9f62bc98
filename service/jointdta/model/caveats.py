"""The warnings that stand beside figures, as far as they can be judged before sampling."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from jointdta import v1
from jointdta.domain.effects import Effect, Status
from jointdta.domain.quantities import ACCURACY_IN, RATE_OF, Form, Measure, Quantity, of_effects
from jointdta.domain.text import count_studies, listed
from jointdta.model import evidence
from jointdta.model.formulation import Formulation
from jointdta.model.identification import Identified, identify
from jointdta.model.priors import Priors

Concerns = Callable[[Quantity], bool]

_FEW_STUDIES = 3


@dataclass(frozen=True)
class Caveat:
    """A warning, and the figures beside which it is shown."""

    code: str
    message: str
    concerns: Concerns
    study: str = ""


PRIOR_ONLY = Caveat(
    "prior_only",
    "This run ignores the counts: its figures show what the priors imply, not what the studies found.",
    lambda _: True,
)


def depends_on(effects: Iterable[Effect]) -> Concerns:
    own = frozenset(effects)
    return lambda quantity: not own.isdisjoint(quantity.effects)


def any_of(caveats: Sequence[Caveat]) -> Concerns:
    return lambda quantity: any(caveat.concerns(quantity) for caveat in caveats)


def of_model(model: Formulation, identified: Identified) -> Iterator[Caveat]:
    """Those that hold in every category of a meta-regression too."""
    yield from not_identified(model, identified, range(len(model.studies)))
    yield from _no_reference(model)
    yield from _no_data(model)
    yield from _no_dependence(model, identified)
    yield from _no_contrast(model)
    yield from of_fragments(model)
    odds_ratios = [effect for effect in model.structure.effects if effect.is_odds_ratio]
    yield from _few_studies(model, range(len(model.studies)), odds_ratios)


def of_studies(model: Formulation, studies: Sequence[int]) -> Iterator[Caveat]:
    """Those that each category is judged for apart."""
    yield from _few_studies(model, studies, model.structure.rates)
    yield from _no_errors(model, studies)
    yield from _indirect(model, studies)


def _named(model: Formulation, effects: Iterable[Effect], conjunction: str = "or") -> str:
    quantities = of_effects(effects)
    if len(model.tests) == 2 and quantities == of_effects(model.structure.rates):
        return (
            f"the sensitivity {conjunction} specificity of {'either' if conjunction == 'or' else 'each'} test"
        )
    return listed((quantity.phrase(model.tests) for quantity in quantities), conjunction=conjunction)


def _informed(model: Formulation, studies: Iterable[int]) -> frozenset[Effect]:
    return frozenset().union(*(model.borne_on[study] for study in studies))


def not_identified(
    model: Formulation, identified: Identified, studies: Sequence[int], among: Identified | None = None
) -> Iterator[Caveat]:
    """For a category, `among` is what the whole review identifies."""
    judged = _informed(model, studies) & among.effects if among else model.structure.rates
    rates = {effect for effect in judged if not effect.is_odds_ratio} - identified.effects
    if not rates:
        return
    statuses = {rate.status for rate in rates}
    odds_ratios = {Effect(status, pair) for pair in model.structure.pairs for status in statuses}
    lacking = depends_on(rates)
    ratios = identified_ratios(model, identified)

    def concerns(quantity: Quantity) -> bool:
        if quantity.form == Form.PROBABILITY:  # A ratio shows which of its parts is the greater.
            shown = {ratio.statuses[0] for ratio in ratios}
            return any(status in statuses - shown for status in quantity.statuses)
        own_odds_ratio = quantity.measure == Measure.ODDS_RATIO or quantity.form == Form.CORRELATION
        unknown = own_odds_ratio and not (odds_ratios - identified.effects).isdisjoint(quantity.effects)
        return unknown or (lacking(quantity) and quantity not in ratios)

    yield Caveat("not_identified", " ".join(_why_not_identified(model, rates, ratios)), concerns)


def identified_ratios(model: Formulation, identified: Identified) -> list[Quantity]:
    """The ratios between the tests that are identified although their parts are not."""
    if model.spec.model == v1.MODEL_SEPARATE:
        return []
    return [
        Quantity(RATE_OF[ratio], pair, Form.RATIO)
        for pair in model.structure.pairs
        for ratio in sorted(identified.ratios)
        if not all(Effect(ratio[0], (test,)) in identified.effects for test in pair)
    ]


def _why_not_identified(model: Formulation, rates: set[Effect], ratios: Sequence[Quantity]) -> Iterator[str]:
    yield f"The studies' designs cannot identify {_named(model, rates)}: other values fit the counts as well."
    if ratios:
        yield f"They do identify {listed(ratio.phrase(model.tests) for ratio in ratios)}."
    defaults = Priors()
    given = [effect.name for effect in sorted(rates) if model.priors.means[effect] != defaults.means[effect]]
    given += ["prevalence"] * (model.pools_prevalences and model.priors.prevalence != defaults.prevalence)
    if model.spec.model == v1.MODEL_SEPARATE:
        yield "The figures so tagged take each study's reference at face value, and may be far out."
    elif given:
        yield f"The figures so tagged rest on the priors, that given for {listed(given)} among them."
    else:
        yield "The figures so tagged rest on the priors and the form of the model, and may be far out."
    yield (
        f"To mend it, add one study in which everyone had {listed([*model.tests, 'the reference'])}"
        + ("." if given else f", or give a prior from other evidence, such as {min(rates).name}=0.6,0.9.")
    )


def _no_reference(model: Formulation) -> Iterator[Caveat]:
    if any(evidence.anchors_status(study.tables) for study in model.studies):
        return
    if model.spec.model == v1.MODEL_SEPARATE:
        consequence = "these figures show how one test agrees with the other, not how accurate it is"
    else:
        consequence = "every accuracy rests mostly on the priors and on the form of the model"
        if model.priors_ignore_status:
            consequence += (
                ". The diseased are taken to be the class in which the tests are more often positive"
            )
    message = f"No study has a reference standard, so {consequence}."
    yield Caveat("no_reference_standard", message, lambda quantity: not quantity.parameter)


def _no_data(model: Formulation) -> Iterator[Caveat]:
    if rates := set(model.structure.rates) - _informed(model, range(len(model.studies))):
        what = _named(model, rates)
        message = f"No study has data on {what}: the figures that depend on that come from the priors alone."
        yield Caveat("test_not_informed", message, depends_on(rates))


def _no_dependence(model: Formulation, identified: Identified) -> Iterator[Caveat]:
    if len(model.tests) < 2:
        return
    known = (study for study in model.studies if study.design.perfect_reference)
    seen = {status for study in known for status in evidence.statuses_seen_jointly(study.tables)}
    dependent = model.structure.rates != model.structure.effects
    unassumed = identified if dependent else identify([study.tables for study in model.studies])
    # Where an accuracy is not identified either, that warning covers the odds ratio and the combined rules.
    partly = {rate.status for rate in model.structure.rates if rate not in identified.effects}
    unseen = [
        s for s in Status if s not in seen or (Effect(s, (1, 2)) not in unassumed.effects and s not in partly)
    ]
    if not unseen:
        return
    people, ratios, rules = "people of known disease status", "odds ratios", "combined rules"
    if len(unseen) == 1:
        people, ratios = f"people known to be {unseen[0].people}", "odds ratio in that group"
        rules = f"combined rules' {'sensitivities' if unseen == [Status.DISEASED] else 'specificities'}"
    assumed = set(model.structure.rates) & identified.effects - unassumed.effects
    if dependent:
        consequence = f"the {ratios} and the {rules} rest mostly on the prior"
    else:
        resting = f"{_named(model, assumed, 'and')}, and the {rules}," if assumed else f"the {rules}"
        consequence = f"{resting} rest on an assumption of independence that the data cannot check"
    shows = "the two tests together" if seen.isdisjoint(unseen) else "every pair of the tests' results"
    message = f"No study shows {shows} in {people}, so {consequence}."
    effects = assumed.union(Effect(status, (1, 2)) for status in unseen)
    yield Caveat("dependence_not_informed", message, depends_on(effects))


def _no_contrast(model: Formulation) -> Iterator[Caveat]:
    """Where a covariate does not vary, or lacks a category, among the studies of one test."""
    for covariate in model.covariates:
        needed = len(covariate.points) if covariate.categorical else 2
        rates = [
            rate
            for rate in model.structure.rates
            if len({v for v, own in zip(covariate.values, model.borne_on, strict=True) if rate in own})
            < needed
        ]
        if rates:
            lack = "lack a category of" if covariate.categorical else "do not differ in"
            message = (
                f"The studies of {_named(model, rates)} {lack} {covariate.name!r}, so its effect there rests "
                "on the prior."
            )
            yield Caveat("covariate_not_informed", message, depends_on(rates))


def of_fragments(model: Formulation) -> Iterator[Caveat]:
    """A design's own warnings concern its parameters, and all that its studies bear on."""
    for use in model.fragments:
        for warning in use.inputs.warnings:
            studies = [s for s in use.studies if warning.study in ("", model.studies[s].study.id)]
            concerns = _or_parameters(depends_on(_informed(model, studies)), use.inputs.reported)
            yield Caveat(warning.code, warning.message, concerns, warning.study)


def _or_parameters(concerns: Concerns, names: Collection[str]) -> Concerns:
    return lambda quantity: concerns(quantity) or quantity.parameter in names


def _few_studies(model: Formulation, studies: Sequence[int], effects: Iterable[Effect]) -> Iterator[Caveat]:
    counts = {effect: sum(effect in model.borne_on[study] for study in studies) for effect in effects}
    for number in range(1, _FEW_STUDIES):
        if few := [effect for effect, own in counts.items() if own == number]:
            message = (
                f"Only {count_studies(number)} bear{'s' * (number == 1)} on {_named(model, few, 'and')}, so "
                "the variation between studies, and with it each interval, rests mostly on the priors."
            )
            yield Caveat("few_studies", message, depends_on(few))


def _no_errors(model: Formulation, studies: Sequence[int]) -> Iterator[Caveat]:
    tables = [table for study in studies for table in model.tables[study]]
    seen = set(evidence.outcomes_seen(tables))
    possible = {outcome for table in tables if table.total for outcome in table.outcomes}
    for rate in model.structure.rates:
        right, wrong = evidence.right_and_wrong(rate)
        errors = {outcome for outcome in possible if outcome <= wrong}
        if not errors or errors & seen or not any(outcome <= right for outcome in seen):
            continue
        error = "false negative" if rate.status == Status.DISEASED else "false positive"
        message = (
            f"No study saw a {error} of {model.tests[rate.tests[0] - 1]}, so the priors decide how near to "
            f"100% its {ACCURACY_IN[rate.status]} lies, and the interval may be too narrow."
        )
        if people := evidence.observations(tables).get(rate, [0])[0]:
            message += (
                f" For {people:,} of {people:,} in one study, the exact lower 95% limit would be "
                f"{min(0.025 ** (1 / people), 0.999):.1%}."
            )
        yield Caveat("no_errors_seen", message, depends_on([rate]))


def _indirect(model: Formulation, studies: Sequence[int]) -> Iterator[Caveat]:
    for pair in model.structure.pairs:
        scarce: dict[tuple[Status, ...], str] = {}
        for measure in (*ACCURACY_IN.values(), Measure.ACCURACY):
            compared = Quantity(measure, pair, Form.PROBABILITY)
            behind = [study for study in studies if not model.borne_on[study].isdisjoint(compared.effects)]
            direct = sum(model.compares(study, compared.effects) for study in behind)
            if 2 * direct < len(behind):
                scarce[compared.statuses] = f"{direct:,} of the {count_studies(len(behind))}"
        if not scarce:
            continue
        counts = next(iter(scarce.values()))
        if len(scarce) < 3 or len(set(scarce.values())) > 1:
            of: dict[tuple[Status, ...], str] = {
                (status,): measure.value for status, measure in ACCURACY_IN.items()
            }
            counts = listed(f"{said} of {of.get(key, 'either')}" for key, said in scarce.items())
        message = (
            f"Both tests were evaluated in {counts}. The comparison is therefore mostly between different "
            "studies, and whatever else differs between them may bias it. A refit with the comparative "
            "studies only shows how much."
        )
        yield Caveat("indirect_comparison", message, _compares_within(scarce))


def _compares_within(statuses: Collection[tuple[Status, ...]]) -> Concerns:
    return lambda quantity: quantity.is_comparison and quantity.statuses in statuses
