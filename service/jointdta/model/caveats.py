"""The warnings that stand beside figures, as far as they can be judged before sampling."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from jointdta import v1
from jointdta.domain.effects import MAX_TESTS, Effect, Status, Structure, rates_of
from jointdta.domain.quantities import ACCURACY_IN, RATE_OF, Form, Measure, Quantity, of_effects
from jointdta.domain.text import count_studies, listed
from jointdta.model import evidence
from jointdta.model.formulation import Formulation, should_pool
from jointdta.model.identification import Identified, identify
from jointdta.model.priors import DEFAULT_MEAN, Priors

Concerns = Callable[[Quantity], bool]

FEW_STUDIES = 3
_MOST_PAIRS_NAMED = 6


class Bearing(Protocol):
    """How a model's studies bear on its effects, as at `Formulation`."""

    @property
    def spec(self) -> v1.FitSpec: ...

    @property
    def tests(self) -> tuple[str, ...]: ...

    @property
    def structure(self) -> Structure: ...

    @property
    def borne_on(self) -> Sequence[frozenset[Effect]]: ...

    def compares(self, study: int, effects: Collection[Effect]) -> bool: ...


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
    yield from no_data(model)
    yield from _no_dependence(model, identified)
    yield from _no_contrast(model)
    yield from of_fragments(model)
    yield from _fallible_taken_as_perfect(model)
    yield from _uniform_prevalences(model)
    odds_ratios = [effect for effect in model.structure.effects if effect.is_odds_ratio]
    yield from few_studies(model, range(len(model.studies)), odds_ratios)


def of_studies(model: Formulation, studies: Sequence[int]) -> Iterator[Caveat]:
    """Those that each category is judged for apart."""
    yield from few_studies(model, studies, model.structure.rates)
    yield from _no_errors(model, studies)
    yield from indirect(model, studies)
    yield from _thresholds_differ(model, studies)


def _named(model: Bearing, effects: Iterable[Effect], conjunction: str = "or") -> str:
    quantities = of_effects(effects)
    if len(model.tests) == len(model.structure.tests) == 2 and quantities == of_effects(
        model.structure.rates
    ):
        return (
            f"the sensitivity {conjunction} specificity of {'either' if conjunction == 'or' else 'each'} test"
        )
    if model.structure.is_network:  # By test or pair where both statuses are concerned, to stay short.
        times = Counter(quantity.tests for quantity in quantities)
        whole = [[model.tests[test - 1] for test in tests] for tests, number in times.items() if number == 2]
        phrases = [
            f"{opening} {listed(names, most, conjunction)}"
            for opening, most, names in (
                ("the accuracy of", MAX_TESTS, [own[0] for own in whole if len(own) == 1]),
                ("the odds ratios of", 4, [" with ".join(own) for own in whole if len(own) == 2]),
            )
            if names
        ]
        phrases += [quantity.phrase(model.tests) for quantity in quantities if times[quantity.tests] == 1]
        return listed(phrases, 4, conjunction)
    return listed((quantity.phrase(model.tests) for quantity in quantities), conjunction=conjunction)


def _informed(model: Bearing, studies: Iterable[int]) -> frozenset[Effect]:
    return frozenset().union(*(model.borne_on[study] for study in studies))


def not_identified(
    model: Formulation, identified: Identified, studies: Sequence[int], among: Identified | None = None
) -> Iterator[Caveat]:
    """For a category, `among` is what the whole review identifies."""
    judged = _informed(model, studies) & among.effects if among else model.structure.rates
    rates = {effect for effect in judged if not effect.is_odds_ratio} - identified.effects
    if not rates:
        return
    odds_ratios = {
        Effect(rate.status, pair) for pair in model.structure.pairs for rate in rates if rate.tests[0] in pair
    }
    lacking = depends_on(rates)
    ratios = identified_ratios(model, identified)

    def concerns(quantity: Quantity) -> bool:
        if quantity.form == Form.PROBABILITY:  # A ratio shows which of its parts is the greater.
            shown = {effect for ratio in ratios if ratio.tests == quantity.tests for effect in ratio.effects}
            return not (rates - shown).isdisjoint(quantity.effects)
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
        for pair, ratio in sorted(identified.ratios)
        if len(pair) == 2 and not all(Effect(ratio[0], (test,)) in identified.effects for test in pair)
    ]


def _why_not_identified(model: Formulation, rates: set[Effect], ratios: Sequence[Quantity]) -> Iterator[str]:
    yield f"The studies' designs cannot identify {_named(model, rates)}: other values fit the counts as well."
    if ratios:
        yield f"They do identify {listed(ratio.phrase(model.tests) for ratio in ratios)}."
    given = [effect.name for effect in sorted(rates) if model.priors.means[effect] != DEFAULT_MEAN]
    given += ["prevalence"] * (model.pools_prevalences and model.priors.prevalence != Priors().prevalence)
    if model.spec.model == v1.MODEL_SEPARATE:
        yield "The figures so tagged take each study's reference at face value, and may be far out."
    elif given:
        yield f"The figures so tagged rest on the priors, that given for {listed(given)} among them."
    else:
        yield "The figures so tagged rest on the priors and the form of the model, and may be far out."
    tests = model.tests
    if model.structure.is_network:
        tests = tuple(tests[test - 1] for test in sorted({rate.tests[0] for rate in rates}))
    yield (
        f"To mend it, add one study in which everyone had {listed([*tests, 'the reference'])}"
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


def no_data(model: Bearing) -> Iterator[Caveat]:
    if rates := set(model.structure.rates) - _informed(model, range(len(model.borne_on))):
        what = _named(model, rates)
        message = f"No study has data on {what}: the figures that depend on that come from the priors alone."
        yield Caveat("test_not_informed", message, depends_on(rates))


def _no_dependence(model: Formulation, identified: Identified) -> Iterator[Caveat]:
    dependent = model.structure.rates != model.structure.effects
    unassumed = identified if dependent else identify([study.views for study in model.studies])
    seen: dict[tuple[int, ...], set[Status]] = defaultdict(set)
    for view in (view for study in model.studies if study.design.perfect_reference for view in study.views):
        seen[view.tests] |= evidence.statuses_seen_jointly(view.tables)
    for pair in model.structure.joint_pairs:
        yield from _no_dependence_in(model, pair, seen[pair], identified, unassumed)


def _no_dependence_in(
    model: Formulation,
    pair: tuple[int, ...],
    seen: set[Status],
    identified: Identified,
    unassumed: Identified,
) -> Iterator[Caveat]:
    dependent, rates = model.structure.rates != model.structure.effects, rates_of(*pair)
    # Where an accuracy is not identified either, that warning covers the odds ratio and the combined rules.
    partly = {rate.status for rate in rates if rate not in identified.effects}
    unseen = [
        s for s in Status if s not in seen or (Effect(s, pair) not in unassumed.effects and s not in partly)
    ]
    if not unseen:
        return
    people, ratios, rules = "people of known disease status", "odds ratios", "combined rules"
    if len(unseen) == 1:
        people, ratios = f"people known to be {unseen[0].people}", "odds ratio in that group"
        rules = f"combined rules' {'sensitivities' if unseen == [Status.DISEASED] else 'specificities'}"
    assumed = set(rates) & identified.effects - unassumed.effects
    if dependent:
        consequence = f"the {ratios} and the {rules} rest mostly on the prior"
    else:
        resting = f"{_named(model, assumed, 'and')}, and the {rules}," if assumed else f"the {rules}"
        consequence = f"{resting} rest on an assumption of independence that the data cannot check"
    shows = "the two tests together" if seen.isdisjoint(unseen) else "every pair of the tests' results"
    if model.structure.is_network:
        names = listed(model.tests[test - 1] for test in pair)
        shows = f"{names} together" if seen.isdisjoint(unseen) else f"every pair of results of {names}"
    message = f"No study shows {shows} in {people}, so {consequence}."
    effects = assumed.union(Effect(status, pair) for status in unseen)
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


def _fallible_taken_as_perfect(model: Formulation) -> Iterator[Caveat]:
    studies = [at for at, study in enumerate(model.studies) if not study.design.perfect_reference]
    if studies and model.spec.model == v1.MODEL_SEPARATE:
        message = (
            f"The separate model takes the fallible reference of {count_studies(len(studies))} to be "
            "perfect, so the figures show agreement with it. The other models allow for its errors."
        )
        yield Caveat("at_face_value", message, depends_on(_informed(model, studies)))


def _uniform_prevalences(model: Formulation) -> Iterator[Caveat]:
    if model.with_prevalence and not model.pools_prevalences and should_pool(model.studies):
        message = (
            "Most studies cannot identify their own prevalence, and each has a uniform prior. Together those "
            "insist that prevalence averages one half, and drag the accuracies after them. Try pooled "
            "prevalences (--study-prevalences pooled)."
        )
        yield Caveat("uniform_prevalences", message, depends_on(_informed(model, model.with_prevalence)))


def _or_parameters(concerns: Concerns, names: Collection[str]) -> Concerns:
    return lambda quantity: concerns(quantity) or quantity.parameter in names


def few_studies(model: Bearing, studies: Sequence[int], effects: Iterable[Effect]) -> Iterator[Caveat]:
    counts = {effect: sum(effect in model.borne_on[study] for study in studies) for effect in effects}
    for number in range(1, FEW_STUDIES):
        if few := [effect for effect, own in counts.items() if own == number]:
            message = f"Only {count_studies(number)} bear{'s' * (number == 1)} on {_named(model, few, 'and')}"
            if model.structure.shares_study_effect:
                message += (
                    ". Each such interval borrows its variation between studies from the rest of the network."
                )
            else:
                message += ", so the variation between studies, and with it each interval, rests mostly on "
                message += "the priors."
            yield Caveat("few_studies", message, depends_on(few))


def _no_errors(model: Formulation, studies: Sequence[int]) -> Iterator[Caveat]:
    views = [view for study in studies for view in model.views[study]]
    for rate in model.structure.rates:
        can_err = erred = was_right = False
        for view in (view for view in views if rate.tests[0] in view.tests):
            right, wrong = evidence.right_and_wrong(
                Effect(rate.status, (view.tests.index(rate.tests[0]) + 1,))
            )
            for outcome, n in (
                each for table in view.tables if table.total for each in table.outcomes.items()
            ):
                can_err |= outcome <= wrong
                erred |= n > 0 and outcome <= wrong
                was_right |= n > 0 and outcome <= right
        if erred or not (can_err and was_right):
            continue
        error = "false negative" if rate.status == Status.DISEASED else "false positive"
        message = (
            f"No study saw a {error} of {model.tests[rate.tests[0] - 1]}, so the priors decide how near to "
            f"100% its {ACCURACY_IN[rate.status]} lies, and the interval may be too narrow."
        )
        if people := sum(evidence.observed_by(model.views[study]).get(rate, [0])[0] for study in studies):
            message += (
                f" For {people:,} of {people:,} in one study, the exact lower 95% limit would be "
                f"{min(0.025 ** (1 / people), 0.999):.1%}."
            )
        yield Caveat("no_errors_seen", message, depends_on([rate]))


def _thresholds_differ(model: Formulation, studies: Sequence[int]) -> Iterator[Caveat]:
    stated: dict[int, dict[float | str, str]] = defaultdict(dict)
    for each in (each for study in studies for each in model.spec.dataset.studies[study].thresholds):
        stated[each.test].setdefault(
            each.value if each.HasField("value") else each.text.casefold(), each.text
        )
    for test, name in enumerate(model.tests, start=1):
        if len(own := stated[test]) > 1:
            numbers = sorted(value for value in own if isinstance(value, float))
            which = (
                listed(own.values(), 4)
                if len(numbers) < len(own)
                else f"{numbers[0]:.10g} to {numbers[-1]:.10g}"
            )
            message = (
                f"The studies read {name} at different thresholds ({which}), so its summary is an average "
                "that holds at no one of them. Keep one with --where"
                + (", or ask for a curve with --threshold." if len(numbers) == len(own) else ".")
            )
            yield Caveat("thresholds_differ", message, depends_on(rates_of(test)))


def indirect(model: Bearing, studies: Sequence[int]) -> Iterator[Caveat]:
    scarce = {pair: own for pair in model.structure.pairs if (own := _scarce(model, studies, pair))}
    if not scarce:
        return
    if model.structure.is_network:
        names = (" v ".join(model.tests[test - 1] for test in pair) for pair in scarce)
        total = len(model.structure.pairs)
        which = f"{len(scarce)} of the {total} pairs" if len(scarce) < total else f"all {total} pairs"
        if len(scarce) <= _MOST_PAIRS_NAMED:
            which += f" ({listed(names)})"
        message = (
            f"For {which}, under half of the studies of either test evaluate both. Those comparisons rest "
            "largely on other tests or on different studies, and whatever else differs between the studies "
            "may bias them."
        )
    else:
        (own,) = scarce.values()
        counts = next(iter(own.values()))
        if len(own) < 3 or len(set(own.values())) > 1:
            of: dict[tuple[Status, ...], str] = {
                (status,): measure.value for status, measure in ACCURACY_IN.items()
            }
            counts = listed(f"{said} of {of.get(key, 'either')}" for key, said in own.items())
        message = (
            f"Both tests were evaluated in {counts}. The comparison is therefore mostly between different "
            "studies, and whatever else differs between them may bias it. A refit with the comparative "
            "studies only shows how much."
        )
    yield Caveat(
        "indirect_comparison",
        message,
        lambda quantity: quantity.is_comparison and quantity.statuses in scarce.get(quantity.tests, ()),
    )


def _scarce(model: Bearing, studies: Sequence[int], pair: tuple[int, ...]) -> dict[tuple[Status, ...], str]:
    """The statuses in which under half of the studies behind a comparison make it, with their numbers."""
    scarce = {}
    for measure in (*ACCURACY_IN.values(), Measure.ACCURACY):
        compared = Quantity(measure, pair, Form.PROBABILITY)
        effects = frozenset(compared.effects)
        behind = [study for study in studies if not model.borne_on[study].isdisjoint(effects)]
        direct = sum(model.compares(study, effects) for study in behind)
        if 2 * direct < len(behind):
            scarce[compared.statuses] = f"{direct:,} of the {count_studies(len(behind))}"
    return scarce
