"""From a request to the model that it asks for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from jointdta import v1
from jointdta.domain.effects import PAIR, Effect, Structure
from jointdta.errors import InvalidInput
from jointdta.messages import structure_of
from jointdta.model import evidence
from jointdta.model.covariates import Covariate, resolve_covariates
from jointdta.model.fragments import FragmentUse, fragment_prior_names, fragment_uses
from jointdta.model.priors import Priors, resolve_priors
from jointdta.plugin import Table, cells
from jointdta.routing import RoutedStudy, Routing, route


@dataclass(frozen=True)
class Formulation:
    """A request that has passed its checks."""

    spec: v1.FitSpec
    structure: Structure
    studies: Sequence[RoutedStudy]
    tables: Sequence[Sequence[Table]]
    """By study, the tables that this model uses."""
    fragments: Sequence[FragmentUse]
    priors: Priors
    covariates: Sequence[Covariate]
    warnings: Sequence[v1.Warning]

    @cached_property
    def tests(self) -> tuple[str, ...]:
        return tuple(self.spec.dataset.tests)

    @cached_property
    def borne_on(self) -> list[frozenset[Effect]]:
        """By study, the model's effects on which its likelihood depends."""
        effects = frozenset(() if self.spec.prior_only else self.structure.effects)
        return [evidence.effects_borne_on(tables) & effects for tables in self.tables]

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


def _naive_tables(routed: RoutedStudy) -> list[Table]:
    tables = []
    for test, table in sorted(routed.design.naive_tables(routed.study).items()):
        positive, negative = ("+.", "-.") if test == 0 else (".+", ".-")
        tables.append(Table({cells(f"{positive}+"): table.tp, cells(f"{negative}+"): table.fn}))
        tables.append(Table({cells(f"{positive}-"): table.fp, cells(f"{negative}-"): table.tn}))
    return tables


def _unused_priors(spec: v1.FitSpec, structure: Structure) -> list[v1.Warning]:
    absent = {effect.name for effect in PAIR if effect not in structure.effects}
    absent |= set() if spec.covariates else {"coefficients"}
    return [
        v1.Warning(
            code="prior_unused", message=f"This model has no {prior.parameter}, so its prior is not used."
        )
        for prior in spec.priors
        if prior.parameter.removeprefix("sd_") in absent
    ]


def formulate(spec: v1.FitSpec, routing: Routing | None = None) -> Formulation:
    """Raises InvalidInput with every problem of the data set, model, priors and covariates."""
    routing = routing or route(spec.dataset)
    problems = list(routing.problems)
    warnings = [*spec.dataset.import_warnings, *routing.warnings]
    if spec.model not in v1.Model.values():
        problems.append(v1.Problem(field="model", message=f"There is no model number {spec.model}."))
    structure = structure_of(spec.model, len(spec.dataset.tests))
    separate = spec.model == v1.MODEL_SEPARATE

    priors = resolve_priors(spec.priors, fragment_prior_names(routing.studies, problems), problems)
    fragments = [] if separate or problems else fragment_uses(routing.studies, priors.of_designs, problems)
    covariates = resolve_covariates(spec, problems, warnings)
    if problems:
        raise InvalidInput(problems)

    warnings += [warning for use in fragments for warning in use.inputs.warnings]
    warnings += _unused_priors(spec, structure)
    tables = [_naive_tables(study) if separate else study.tables for study in routing.studies]
    return Formulation(spec, structure, routing.studies, tables, fragments, priors, covariates, warnings)
