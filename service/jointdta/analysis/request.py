"""Check a request, and show its Stan program."""

import json
import secrets

from jointdta import v1
from jointdta.analysis.selection import check_analyses
from jointdta.errors import InvalidInput
from jointdta.model.curve_caveats import backing_of
from jointdta.model.curves import CurveModel, asks_for_curves, formulate_curves
from jointdta.model.formulation import Formulation, formulate
from jointdta.model.support import support_of
from jointdta.routing import Routing, route
from jointdta.sampling.settings import sampler_problems

MAX_PREVALENCES = 50

Model = Formulation | CurveModel
"""Of tests that each have one accuracy, or of tests across their thresholds."""


def _setting_problems(spec: v1.FitSpec) -> list[v1.Problem]:
    messages = {
        f"prevalences[{position}]": f"The prevalence {value:g} must be a proportion, above 0 and below 1."
        for position, value in enumerate(spec.prevalences)
        if not 0 < value < 1
    }
    if len(spec.prevalences) > MAX_PREVALENCES:
        messages["prevalences"] = f"Give at most {MAX_PREVALENCES} prevalences."
    if spec.seed < 0:
        messages["seed"] = f"The seed is {spec.seed}; it must be from 0 to 2147483647."
    for field, value in spec.ListFields():
        if field.enum_type and value not in field.enum_type.values_by_number:
            messages[field.name] = f"There is no {field.name} number {value}."
    problems = [v1.Problem(field=field, message=message) for field, message in messages.items()]
    return problems + sampler_problems(spec.sampler)


def model_of(spec: v1.FitSpec, routing: Routing | None = None) -> Model:
    return formulate_curves(spec) if asks_for_curves(spec) else formulate(spec, routing)


def _examine(spec: v1.FitSpec) -> tuple[v1.ValidateResponse, Model | None]:
    routing, model = Routing(()) if asks_for_curves(spec) else route(spec.dataset), None
    response = v1.ValidateResponse(studies=[study.reading() for study in routing.studies])
    try:
        model = model_of(spec, routing)
        response.studies.extend(model.readings if isinstance(model, CurveModel) else ())
    except InvalidInput as refusal:
        response.problems.extend(refusal.problems)
        response.warnings.extend([*spec.dataset.import_warnings, *routing.warnings])
    problems, warnings = check_analyses(spec, routing.studies)
    response.problems.extend(_setting_problems(spec) + problems)
    response.warnings.extend(warnings)
    return response, model


def _accepted(spec: v1.FitSpec) -> Model:
    response, model = _examine(spec)
    if model is None or response.problems:
        raise InvalidInput(response.problems)
    return model


def validate(spec: v1.FitSpec) -> v1.ValidateResponse:
    """Every problem and warning that can be found without fitting."""
    response, model = _examine(spec)
    own = []
    if model:
        support = backing_of(model) if isinstance(model, CurveModel) else support_of(model)
        own = [*support.warnings(), *model.warnings]
    return v1.ValidateResponse(
        problems=response.problems, warnings=[*own, *response.warnings], studies=response.studies
    )


def prepare(spec: v1.FitSpec) -> v1.FitSpec:
    """A copy with its model, prevalences and seed settled. Raises InvalidInput with all its problems."""
    prepared = v1.FitSpec()
    prepared.CopyFrom(spec)
    prepared.study_prevalences = (model := _accepted(spec)).study_prevalences
    apart = isinstance(model, CurveModel) and len(model.tests) > 1
    prepared.model = spec.model or (v1.MODEL_SEPARATE if apart else v1.MODEL_DEPENDENT)
    prepared.seed = spec.seed if spec.HasField("seed") else secrets.randbelow(2**31)
    return prepared


def stan_program(spec: v1.FitSpec, plain: bool = False) -> v1.GetProgramResponse:
    """The program that is run or, with `plain`, one to read that has the same posterior."""
    import numpy as np

    from jointdta.assembly import assemble
    from jointdta.assembly.curves import assemble_curves, curves_program, plain_data
    from jointdta.assembly.plain import plain_program

    model = _accepted(spec)
    if isinstance(model, CurveModel):
        program, data = curves_program(plain), plain_data(model) if plain else assemble_curves(model).data
    elif plain:
        program, data = plain_program(model)
    else:
        assembled = assemble(model)
        program, data = assembled.program, assembled.data
    lines = (
        f"  {json.dumps(name)}: {json.dumps(np.asarray(value).tolist())}" for name, value in data.items()
    )
    return v1.GetProgramResponse(program=program, data_json="{\n" + ",\n".join(lines) + "\n}\n")


def standard_programs() -> list[str]:
    """The programs worth compiling ahead. The first serves all designs that are sums of cells."""
    from jointdta.assembly.curves import curves_program
    from jointdta.assembly.program import program_text

    return [program_text(()), program_text((), network=True), curves_program()]
