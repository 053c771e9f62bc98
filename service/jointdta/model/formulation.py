"""From a request to the model that it asks for."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from jointdta import v1
from jointdta.domain.effects import MAX_TESTS, Effect, Status, Structure
from jointdta.domain.quantities import Form, accuracy_of
from jointdta.errors import InvalidInput
from jointdta.messages import structure_of
from jointdta.model import evidence
from jointdta.model.covariates import Covariate, resolve_covariates
from jointdta.model.fragments import FragmentUse, fragment_prior_names, fragment_uses
from jointdta.model.identification import identifies_prevalence
from jointdta.model.priors import POOLING, Priors, resolve_priors
from jointdta.plugin import Table, cells
from jointdta.routing import RoutedStudy, Routing, View, route

_FEWEST_TO_POOL = 3


@dataclass(frozen=True)
class Formulation:
    """A request that has passed its checks."""

    spec: v1.FitSpec
    structure: Structure
    studies: Sequence[RoutedStudy]
    views: Sequence[Sequence[View]]
    """By study, with the tables that this model uses. Every study has a view, but it may have no table."""
    fragments: Sequence[FragmentUse]
    priors: Priors
    covariates: Sequence[Covariate]
    study_prevalences: "v1.StudyPrevalences.ValueType"
    """Uniform or pooled."""
    notes: Sequence[v1.Warning]

    @cached_property
    def tests(self) -> tuple[str, ...]:
        return tuple(self.spec.dataset.tests)

    @cached_property
    def tables(self) -> list[list[Table]]:
        return [[table for view in views for table in view.tables] for views in self.views]

    @cached_property
    def borne_on(self) -> list[frozenset[Effect]]:
        """By study, the model's effects on which its likelihood depends."""
        effects = frozenset(() if self.spec.prior_only else self.structure.effects)
        return [evidence.borne_on_by(views) & effects for views in self.views]

    @cached_property
    def informed(self) -> frozenset[Effect]:
        return frozenset().union(*self.borne_on)

    @property
    def warnings(self) -> list[v1.Warning]:
        """Those that concern no figure in particular."""
        return [*self.notes, *_unused_priors(self)]

    def compares(self, study: int, effects: Collection[Effect]) -> bool:
        """Whether the study reports results of both tests, and bears on each one's part in these effects."""
        borne_on = {effect.tests for effect in self.borne_on[study].intersection(effects)}
        return len(borne_on) == 2 and all(self.studies[study].tests.issuperset(own) for own in borne_on)

    @property
    def pools_prevalences(self) -> bool:
        return self.study_prevalences == v1.STUDY_PREVALENCES_POOLED and bool(self.with_prevalence)

    @property
    def priors_ignore_status(self) -> bool:
        """Whether the priors would be the same if diseased and disease-free swapped names."""
        priors, columns = self.priors, self.structure.columns
        alike = [[priors.on_model_scale([e for e in columns if e.status == status]) for status in Status]]
        for form in (Form.STUDY_SD, Form.TEST_SD) if self.structure.shares_study_effect else ():
            alike.append([([priors.sds[sd.name]], [], []) for sd in accuracy_of(form=form)])
        return all(a == b for a, b in alike) and not (self.pools_prevalences and priors.prevalence.mean)

    @property
    def relabels(self) -> bool:
        """Whether the posterior has two exact mirror images, of which that better than chance is reported."""
        return not self.anchored and self.priors_ignore_status and not self.spec.prior_only

    def keeping(self, spec: v1.FitSpec) -> "Formulation":
        """For a refit of some of the studies, which need not be routed again."""
        kept = {study.id for study in spec.dataset.studies}
        return formulate(spec, Routing(self.tests, [each for each in self.studies if each.study.id in kept]))

    def priors_in_force(self) -> list[v1.Prior]:
        return self.priors.in_force(self.structure, bool(self.covariates), self.pools_prevalences)

    @cached_property
    def anchored(self) -> bool:
        """Whether any study's likelihood tells the diseased from the disease-free."""
        return any(map(evidence.anchors_status, self.tables))

    @cached_property
    def with_own_fragment(self) -> frozenset[int]:
        return frozenset(study for use in self.fragments for study in use.studies)

    @cached_property
    def with_prevalence(self) -> frozenset[int]:
        """The studies whose likelihood needs one."""
        own = {name for use in self.fragments for name in use.inputs.prevalence}
        return frozenset(
            study
            for study, (routed, tables) in enumerate(zip(self.studies, self.tables, strict=True))
            if (
                routed.study.id in own
                if study in self.with_own_fragment
                else evidence.needs_prevalence(tables)
            )
        )

    @property
    def with_sampled_prevalence(self) -> list[int]:
        """Those for which the program samples it, and not a design's own Stan."""
        return [] if self.spec.prior_only else sorted(self.with_prevalence - self.with_own_fragment)

    @cached_property
    def covariate_rows(self) -> list[list[float]]:
        """By study, the regression's columns."""
        return [[x for each in self.covariates for x in each.rows[at]] for at in range(len(self.studies))]


def pairs_seen_together(routed: RoutedStudy) -> list[tuple[int, ...]]:
    """Those whose odds ratio its likelihood may need. A design's own Stan sees it whatever its tables say."""
    return [
        view.tests
        for view in routed.views
        if any(effect.is_odds_ratio for effect in evidence.effects_borne_on(view.tables))
        or (routed.design.fragment and len(routed.tests) == 2)
    ]


def _at_face_value(routed: RoutedStudy, view: View) -> View:
    tables = []
    for test, table in sorted(routed.design.naive_tables(view.study).items()):
        positive, negative = ("+.", "-.") if test == 0 else (".+", ".-")
        tables.append(Table({cells(f"{positive}+"): table.tp, cells(f"{negative}+"): table.fn}))
        tables.append(Table({cells(f"{positive}-"): table.fp, cells(f"{negative}-"): table.tn}))
    return replace(view, tables=tables)


def _study_prevalences(spec: v1.FitSpec, studies: Sequence[RoutedStudy]) -> "v1.StudyPrevalences.ValueType":
    """`auto` goes by the designs alone, so that all the models of one review make the same choice."""
    if spec.study_prevalences in (v1.STUDY_PREVALENCES_UNIFORM, v1.STUDY_PREVALENCES_POOLED):
        return spec.study_prevalences
    return v1.STUDY_PREVALENCES_POOLED if should_pool(studies) else v1.STUDY_PREVALENCES_UNIFORM


def should_pool(studies: Sequence[RoutedStudy]) -> bool:
    unable = sum(evidence.needs_prevalence(s.tables) and not identifies_prevalence(s.tables) for s in studies)
    return unable >= _FEWEST_TO_POOL and 2 * unable > len(studies)


def _unused_priors(model: Formulation) -> Iterator[v1.Warning]:
    used = {prior.parameter for prior in model.priors_in_force()} | {"means", "sds"}
    used |= {effect.name for effect in model.structure.effects}
    for name in (prior.parameter for prior in model.spec.priors if prior.parameter not in used):
        cause = "does not pool the studies' prevalences" if name in POOLING else f"has no {name}"
        yield v1.Warning(
            code="prior_unused", message=f"This model {cause}, so the prior on {name} is not used."
        )
    needed = model.with_prevalence or any(evidence.needs_prevalence(own.tables) for own in model.studies)
    if model.study_prevalences == v1.STUDY_PREVALENCES_POOLED and not needed:
        yield v1.Warning(code="prior_unused", message="No study needs a prevalence, so none is pooled.")


def formulate(spec: v1.FitSpec, routing: Routing | None = None) -> Formulation:
    """Raises InvalidInput with every problem of the data set, model, priors and covariates."""
    routing = routing or route(spec.dataset)
    problems = list(routing.problems)
    warnings = [*spec.dataset.import_warnings, *routing.warnings]
    together = sorted({pair for study in routing.studies for pair in pairs_seen_together(study)})
    structure = structure_of(spec.model, min(len(routing.tests), MAX_TESTS), together)
    separate = spec.model == v1.MODEL_SEPARATE

    priors = resolve_priors(
        spec.priors, fragment_prior_names(routing.studies, problems), problems, routing.tests
    )
    fragments = [] if separate or problems else fragment_uses(routing.studies, priors.of_designs, problems)
    covariates = resolve_covariates(spec, problems, warnings)
    if problems:
        raise InvalidInput(problems)

    views = [[_at_face_value(s, view) if separate else view for view in s.views] for s in routing.studies]
    prevalences = _study_prevalences(spec, routing.studies)
    return Formulation(
        spec, structure, routing.studies, views, fragments, priors, covariates, prevalences, warnings
    )
