"""How far the studies support each figure: how many bear on it, and the warnings that go beside it."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from jointdta import v1
from jointdta.model.effects import ODDS_RATIOS, STATUSES, odds_ratio_column
from jointdta.model.evidence import anchors_status, statuses_seen_jointly
from jointdta.model.formulation import Formulation

_ALL = frozenset(range(6))
_PEOPLE = {"+": "diseased", "-": "disease-free"}


@dataclass(frozen=True)
class Caveat:
    """A warning, and the effects beside whose figures it is shown."""

    code: str
    message: str
    columns: frozenset[int]


@dataclass(frozen=True)
class Support:
    borne_on: Sequence[frozenset[int]]
    """By study."""
    caveats: Sequence[Caveat]

    def study_count(self, columns: Collection[int], need_all: bool = False) -> int:
        return sum(
            own.issuperset(columns) if need_all else not own.isdisjoint(columns) for own in self.borne_on
        )

    def codes(self, columns: Collection[int]) -> list[str]:
        return list(
            dict.fromkeys(caveat.code for caveat in self.caveats if caveat.columns.intersection(columns))
        )

    def warnings(self) -> list[v1.Warning]:
        return [v1.Warning(code=caveat.code, message=caveat.message) for caveat in self.caveats]


def support_of(model: Formulation) -> Support:
    if model.spec.prior_only:
        message = (
            "This run ignores the counts: its figures show what the priors imply, not what the studies found."
        )
        return Support(model.borne_on, [Caveat("prior_only", message, _ALL)])
    caveats = [*_no_reference(model), *_no_data(model), *_no_dependence(model), *_no_contrast(model)]
    return Support(model.borne_on, caveats)


def _describe_effect(model: Formulation, column: int) -> str:
    return f"the {'sensitivity' if column < 2 else 'specificity'} of {model.tests[column % 2]}"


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
    yield Caveat("no_reference_standard", f"No study has a reference standard, so {consequence}.", _ALL)


def _no_data(model: Formulation) -> Iterable[Caveat]:
    informed = frozenset().union(*model.borne_on)
    if columns := sorted(set(model.structure.accuracy_columns) - informed):
        what = " or ".join(_describe_effect(model, column) for column in columns)
        message = f"No study has data on {what}: the figures that depend on that come from the priors alone."
        yield Caveat("test_not_informed", message, frozenset(columns))


def _no_dependence(model: Formulation) -> Iterable[Caveat]:
    known = (study for study in model.studies if study.design.perfect_reference)
    seen = {status for study in known for status in statuses_seen_jointly(study.tables)}
    unseen = [status for status in STATUSES if status not in seen]
    if len(model.tests) < 2 or not unseen:
        return
    people, ratios, rules = "people of known disease status", "odds ratios", "combined rules"
    if len(unseen) == 1:
        people, ratios = f"people known to be {_PEOPLE[unseen[0]]}", "odds ratio in that group"
        rules = f"combined rules' {'sensitivities' if unseen == ['+'] else 'specificities'}"
    consequence = f"the {rules} rest on an assumption of independence that the data cannot check"
    if ODDS_RATIOS[0] in model.structure.columns:
        consequence = f"the {ratios} and the {rules} rest mostly on the prior"
    message = f"No study shows the two tests together in {people}, so {consequence}."
    yield Caveat("dependence_not_informed", message, frozenset(map(odds_ratio_column, unseen)))


def _no_contrast(model: Formulation) -> Iterable[Caveat]:
    """Where a covariate does not vary, or lacks a category, among the studies of one test."""
    for covariate in model.covariates:
        needed = len(covariate.points) if covariate.categorical else 2
        columns = [
            column
            for column in sorted(model.structure.accuracy_columns)
            if len({v for v, own in zip(covariate.values, model.borne_on, strict=True) if column in own})
            < needed
        ]
        if columns:
            what = " or ".join(_describe_effect(model, column) for column in columns)
            lack = "lack a category of" if covariate.categorical else "do not differ in"
            message = (
                f"The studies of {what} {lack} {covariate.name!r}, so its effect there rests on the prior."
            )
            yield Caveat("covariate_not_informed", message, frozenset(columns))
