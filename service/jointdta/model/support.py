"""How far the studies support each figure: how many bear on it, and the warnings that go beside it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from jointdta import v1
from jointdta.domain.quantities import Form, Quantity
from jointdta.domain.text import listed
from jointdta.domain.warnings import MEANINGS
from jointdta.model import caveats
from jointdta.model.caveats import Bearing, Caveat
from jointdta.model.formulation import Formulation
from jointdta.model.identification import Identified, identify
from jointdta.model.network import count_for_shared, network_caveats, sharing

UNINFORMED = ("prior_only", "not_identified", "test_not_informed", "dependence_not_informed")
"""The codes of a figure that rests on the priors."""


@dataclass(frozen=True)
class Backing:
    """What every model has."""

    model: Bearing
    studies: Sequence[int]
    """By position: all of the model's, or those of some categories."""
    caveats: Sequence[Caveat]

    def study_count(self, quantity: Quantity) -> int:
        """A study counts if it bears on any of the quantity's effects; for a correlation, on both."""
        borne_on = [self.model.borne_on[study] for study in self.studies]
        if not quantity.tests:
            return count_for_shared(borne_on, self.model.structure, quantity)
        if quantity.form == Form.CORRELATION:
            return sum(own.issuperset(quantity.effects) for own in borne_on)
        return sum(not own.isdisjoint(quantity.effects) for own in borne_on)

    def direct_study_count(self, quantity: Quantity) -> int | None:
        if not quantity.is_comparison:
            return None
        return sum(self.model.compares(study, quantity.effects) for study in self.studies)

    def codes(self, quantity: Quantity) -> list[str]:
        """What all a network's tests or pairs share rests on the priors if each of them does."""
        codes = [caveat.code for caveat in self.caveats if caveat.concerns(quantity)]
        for effects in sharing(self.model.structure, quantity):
            codes += [code for code in UNINFORMED if all(code in self.codes(Quantity.of(e)) for e in effects)]
        return list(dict.fromkeys(codes))

    def warnings(self) -> list[v1.Warning]:
        return [v1.Warning(code=c.code, message=c.message, study=c.study) for c in self.caveats]

    def led_by(self, more: Iterable[Caveat]) -> Self:
        return replace(self, caveats=[*more, *self.caveats])


@dataclass(frozen=True)
class Support(Backing):
    """With what the studies' designs identify."""

    model: Formulation
    identified: Identified
    categories: Mapping[tuple[str, str], "Support"] = field(default_factory=dict)
    """In a meta-regression, by covariate and category."""

    def of_prevalences(self, studies: Iterable[int]) -> "Support":
        """For a figure that needs the prevalence of any one of these studies."""
        unknown = self.identified.prevalences.isdisjoint(studies) and not self.model.spec.prior_only
        return self.led_by([Caveat("not_identified", "", lambda _: unknown)])


def support_of(model: Formulation) -> Support:
    """All that can be said before sampling."""
    everyone = range(len(model.studies))
    identified = _identify(model, everyone)
    if model.spec.prior_only:
        return Support(model, everyone, [caveats.PRIOR_ONLY, *caveats.of_fragments(model)], identified)
    shared = [*caveats.of_model(model, identified), *network_caveats(model)]
    whole = Support(model, everyone, [*shared, *caveats.of_studies(model, everyone)], identified)

    categories: dict[tuple[str, str], Support] = {}
    of_categories: list[Caveat] = []
    for covariate in (covariate for covariate in model.covariates if covariate.categorical):
        found: dict[str, list[Caveat]] = {}
        for category in covariate.points:
            studies = [study for study in everyone if covariate.values[study] == category]
            own = _identify(model, studies, identified)
            found[category] = [
                *caveats.not_identified(model, own, studies, among=identified),
                *caveats.of_studies(model, studies),
            ]
            categories[covariate.name, category] = Support(model, studies, [*shared, *found[category]], own)
        of_categories += _merged(covariate.name, found, whole)
    return replace(whole, caveats=[*whole.caveats, *of_categories], categories=categories)


def _identify(model: Formulation, studies: Sequence[int], whole: Identified | None = None) -> Identified:
    """By the designs' own tables, even for the separate model. Categories share the odds ratios."""
    return identify(
        [model.studies[study].views for study in studies],
        known=[effect for effect in whole.effects if effect.is_odds_ratio] if whole else (),
        independent=model.spec.model == v1.MODEL_INDEPENDENT,
    )


def _merged(covariate: str, found: Mapping[str, Sequence[Caveat]], whole: Support) -> Iterator[Caveat]:
    """A warning for each code that only some categories have."""
    said = {caveat.code for caveat in whole.caveats} - {"not_identified"}
    for code in dict.fromkeys(
        caveat.code for own in found.values() for caveat in own if caveat.code not in said
    ):
        having = {key: caveat for key, own in found.items() for caveat in own if caveat.code == code}
        message = f"Where {covariate} is {listed(having, conjunction='or')}: {MEANINGS[code]}"
        # The summaries at the covariates' averages need every category's accuracy.
        needed = list(having.values()) if code == "not_identified" else []
        yield Caveat(code, message, caveats.any_of(needed))
