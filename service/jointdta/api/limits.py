"""The limits on what one spec may ask for."""

import dataclasses
import itertools
from collections.abc import Iterator

from google.protobuf.message import Message

from jointdta import v1
from jointdta.api.settings import Limits
from jointdta.errors import InvalidInput

_MOST_PROBLEMS = 100
# A lower cap could not converge, so the fit is refused instead.
_LEAST_DRAWS = 1_000
_TEXT_FIELDS = ("jointdta.v1.Covariate.value", "jointdta.v1.Warning.message")
_LIST_LIMITS = {
    "jointdta.v1.Dataset.studies": "max_studies",
    "jointdta.v1.Exclusion.studies": "max_studies",
    "jointdta.v1.Dataset.import_warnings": "max_import_warnings",
}


def describe(limits: Limits) -> list[v1.Limit]:
    return [
        v1.Limit(name=field.name, value=getattr(limits, field.name), description=field.metadata["help"])
        for field in dataclasses.fields(limits)
    ]


def over(limits: Limits, name: str, amount: int, what: str, field: str, study: str = "") -> list[v1.Problem]:
    """One problem if `amount` passes the named limit. `what` is a sentence with {} for the amount."""
    limit = getattr(limits, name)
    if amount <= limit:
        return []
    message = f"{what.format(f'{amount:,}')}. The server's limit {name} is {limit:,}."
    return [v1.Problem(field=field, study=study, message=f"{study}: {message}" if study else message)]


def too_many_studies(spec: v1.FitSpec, limits: Limits) -> list[v1.Problem]:
    return over(limits, "max_studies", len(spec.dataset.studies), "There are {} studies", "dataset.studies")


def spec_problems(spec: v1.FitSpec, limits: Limits) -> list[v1.Problem]:
    """What can be told without reading the data."""
    found = itertools.chain(_sampler_problems(spec, limits), _size_problems(spec, "", "", limits))
    return too_many_studies(spec, limits) or list(itertools.islice(found, _MOST_PROBLEMS))


def bound_draws(spec: v1.FitSpec, limits: Limits) -> None:
    """Keep a valid spec within the limits however far its sampling is extended, or raise InvalidInput.

    Where the caller has set no number of draws, this lowers the default cap in the spec itself.
    """
    from jointdta.sampling.settings import Settings

    sampler = Settings.of(spec.sampler)
    width = len(spec.dataset.studies) * sampler.chains
    names = ["max_study_draws", *(["max_kept_study_draws"] if spec.keep_study_draws else [])]
    draws = sampler.max_draws
    if sampler.draws is None and not spec.sampler.HasField("max_draws"):
        affordable = max(_LEAST_DRAWS, min(getattr(limits, name) for name in names) // width)
        if (draws := min(draws, affordable, limits.max_draws)) < sampler.max_draws:
            spec.sampler.max_draws = draws
    problems = over(limits, "max_chains", sampler.chains, "The fit needs {} chains", "sampler.chains")
    problems += over(limits, "max_draws", draws, "The fit needs {} draws in a chain", "sampler.draws")
    for name in names:
        problems += over(limits, name, width * draws, "Studies times chains times draws is {}", "sampler")
    if problems:
        raise InvalidInput(problems)


def _sampler_problems(spec: v1.FitSpec, limits: Limits) -> Iterator[v1.Problem]:
    sampler = spec.sampler
    yield from over(limits, "max_chains", sampler.chains, "The fit asks for {} chains", "sampler.chains")
    for name in ("warmup", "draws", "max_draws"):
        what = f"sampler.{name} is {{}}"
        yield from over(limits, "max_draws", getattr(sampler, name), what, f"sampler.{name}")


def _size_problems(message: Message, path: str, study: str, limits: Limits) -> Iterator[v1.Problem]:
    """Walks every field, so that one added to the protocol is bounded too."""
    if isinstance(message, v1.Study):
        study = message.id[: limits.max_name_length]
    if isinstance(message, v1.Count):
        yield from over(limits, "max_count", message.n, "A count is {}", f"{path}n", study)
        return
    for field, value in message.ListFields():
        here = path + field.name
        items = [(here, value)]
        if field.is_repeated:
            name = _LIST_LIMITS.get(field.full_name, "max_list_length")
            if problems := over(limits, name, len(value), f"{here} has {{}} entries", here, study):
                yield from problems
                continue
            items = [(f"{here}[{i}]", item) for i, item in enumerate(value)]
        for where, item in items:
            if isinstance(item, Message):
                yield from _size_problems(item, f"{where}.", study, limits)
            elif isinstance(item, str):
                name = "max_text_length" if field.full_name in _TEXT_FIELDS else "max_name_length"
                yield from over(limits, name, len(item), f"{where} has {{}} characters", where, study)
