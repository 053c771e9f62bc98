"""How far the studies support each figure: how many bear on it, and the warnings that go beside it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from jointdta import v1
from jointdta.domain.effects import Effect, Status
from jointdta.domain.quantities import Form, Measure, Quantity, of_effects
from jointdta.domain.text import listed
from jointdta.model.evidence import anchors_status, statuses_seen_jointly
from jointdta.model.formulation import Formulation


@dataclass(frozen=True)
class Caveat:
    """A warning, and the figures beside which it is shown."""

    code: str
    message: str
    concerns: Callable[[Quantity], bool]


def on(effects: Iterable[Effect]) -> Callable[[Quantity], bool]:
    """Whether a figure depends on any of these."""
    own = frozenset(effects)
    return lambda quantity: not own.isdisjoint(quantity.effects)


@dataclass(frozen=True)
class Support:
    tests: tuple[str, ...]
    borne_on: Sequence[frozenset[Effect]]
    """By study."""
    caveats: Sequence[Caveat]

    def study_count(self, quantity: Quantity) -> int:
        """A study counts if it bears on any of the quantity's effects; for a correlation, on both."""
        if quantity.form == Form.CORRELATION:
            return sum(own.issuperset(quantity.effects) for own in self.borne_on)
        return sum(not own.isdisjoint(quantity.effects) for own in self.borne_on)

    def codes(self, quantity: Quantity) -> list[str]:
        return list(dict.fromkeys(caveat.code for caveat in self.caveats if caveat.concerns(quantity)))

    def warnings(self) -> list[v1.Warning]:
        return [v1.Warning(code=caveat.code, message=caveat.message) for caveat in self.caveats]


def support_of(model: Formulation) -> Support:
    if model.spec.prior_only:
        message = (
            "This run ignores the counts: its figures show what the priors imply, not what the studies found."
        )
        return Support(model.tests, model.borne_on, [Caveat("prior_only", message, lambda _: True)])
    caveats = [*_no_reference(model), *_no_data(model), *_no_dependence(model), *_no_contrast(model)]
    return Support(model.tests, model.borne_on, caveats)


def _named(model: Formulation, rates: Iterable[Effect]) -> str:
    return listed((quantity.phrase(model.tests) for quantity in of_effects(rates)), conjunction="or")


def _no_reference(model: Formulation) -> Iterable[Caveat]:
    if any(anchors_status(study.tables) for study in model.studies):
        return
    if model.spec.model == v1.MODEL_SEPARATE:
        consequence = "these figures show how one test agrees with the other, not how accurate it is"
    else:
        consequence = "every accuracy rests mostly on the priors and on the form of the model"
        if model.priors.ignore_status:
            consequence += (
                ". The diseased are taken to be the class in which the tests are more often positive"
            )
    message = f"No study has a reference standard, so {consequence}."
    yield Caveat("no_reference_standard", message, lambda q: q.measure != Measure.DESIGN_PARAMETER)


def _no_data(model: Formulation) -> Iterable[Caveat]:
    informed = frozenset().union(*model.borne_on)
    if rates := set(model.structure.rates) - informed:
        what = _named(model, rates)
        message = f"No study has data on {what}: the figures that depend on that come from the priors alone."
        yield Caveat("test_not_informed", message, on(rates))


def _no_dependence(model: Formulation) -> Iterable[Caveat]:
    known = (study for study in model.studies if study.design.perfect_reference)
    seen = {status for study in known for status in statuses_seen_jointly(study.tables)}
    unseen = [status for status in Status if status not in seen]
    if len(model.tests) < 2 or not unseen:
        return
    people, ratios, rules = "people of known disease status", "odds ratios", "combined rules"
    if len(unseen) == 1:
        people, ratios = f"people known to be {unseen[0].people}", "odds ratio in that group"
        rules = f"combined rules' {'sensitivities' if unseen == ['+'] else 'specificities'}"
    consequence = f"the {rules} rest on an assumption of independence that the data cannot check"
    if model.structure.rates != model.structure.effects:
        consequence = f"the {ratios} and the {rules} rest mostly on the prior"
    message = f"No study shows the two tests together in {people}, so {consequence}."
    yield Caveat("dependence_not_informed", message, on(Effect(status, (1, 2)) for status in unseen))


def _no_contrast(model: Formulation) -> Iterable[Caveat]:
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
            what = _named(model, rates)
            lack = "lack a category of" if covariate.categorical else "do not differ in"
            message = (
                f"The studies of {what} {lack} {covariate.name!r}, so its effect there rests on the prior."
            )
            yield Caveat("covariate_not_informed", message, on(rates))
