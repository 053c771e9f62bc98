"""The limits on what one request may ask for."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping

from google.protobuf.message import Message

from jointdta import analysis, v1
from jointdta.api.settings import Limits
from jointdta.domain.effects import MAX_TESTS
from jointdta.errors import InvalidInput
from jointdta.messages import results_of
from jointdta.readers import limits as reading
from jointdta.sampling.settings import Settings

_MOST_PROBLEMS = 100
# A lower cap could not converge, so the fit is refused instead.
_LEAST_DRAWS = 1_000
_TEXT_FIELDS = ("jointdta.v1.Covariate.value", "jointdta.v1.Warning.message")
_LIST_LIMITS = {
    "jointdta.v1.Dataset.studies": "max_studies",
    "jointdta.v1.Exclusion.studies": "max_studies",
    "jointdta.v1.Dataset.import_warnings": "max_import_warnings",
    "jointdta.v1.CovariateTerm.at": "max_covariate_values",
}
FIXED = {
    "max_covariates": (
        analysis.MAX_COVARIATES,
        "Covariates in a meta-regression, or columns that they make.",
    ),
    "max_covariate_values": (
        analysis.MAX_COVARIATE_VALUES,
        "Values of a covariate at which to give accuracy.",
    ),
    "max_subgroups": (analysis.MAX_SUBGROUPS, "Subgroups that one covariate forms."),
    "max_prevalences": (analysis.MAX_PREVALENCES, "Prevalences at which to give predictive values."),
    "max_thresholds": (analysis.MAX_THRESHOLDS, "Thresholds at which to give one test's accuracy."),
    "max_comparisons": (analysis.MAX_COMPARISONS, "Comparisons of two tests, each at a threshold."),
    "max_cost_ratios": (analysis.MAX_COST_RATIOS, "Cost ratios at which to find a best threshold."),
    "max_tests": (MAX_TESTS, "Tests in a data set."),
    "max_labels": (32, "Labels on a fit, or in a filter."),
    "max_file_bytes": (reading.MAX_FILE_BYTES, "Bytes in a file."),
    "max_unpacked_bytes": (reading.MAX_UNPACKED_BYTES, "Bytes in a workbook or a zip, once unpacked."),
    "max_archive_members": (reading.MAX_PARTS, "Files inside a workbook or a zip."),
    "max_sheets": (reading.MAX_SHEETS, "Sheets in a workbook."),
    "max_rows": (reading.MAX_ROWS, "Rows in a sheet or a table."),
    "max_columns": (reading.MAX_COLUMNS, "Columns in a sheet or a table."),
    "max_cells": (reading.MAX_CELLS, "Cells in a file."),
    "max_characters": (reading.MAX_CHARACTERS, "Characters in all the cells of a file."),
    "max_xml_elements": (reading.MAX_XML_ELEMENTS, "Elements in a RevMan file."),
    "max_file_studies": (reading.MAX_STUDIES, "Studies in a file."),
}
"""The limits that are not settings."""


def describe(limits: Limits) -> list[v1.Limit]:
    chosen = {f.name: (getattr(limits, f.name), f.metadata["help"]) for f in dataclasses.fields(limits)}
    return [
        v1.Limit(name=name, value=value, description=text) for name, (value, text) in (chosen | FIXED).items()
    ]


def over(limits: Limits, name: str, amount: int, what: str, field: str, study: str = "") -> list[v1.Problem]:
    """One problem if `amount` passes the named limit. `what` is a sentence with {} for the amount."""
    limit = FIXED[name][0] if name in FIXED else getattr(limits, name)
    if amount <= limit:
        return []
    message = f"{what.format(f'{amount:,}')}. The server's limit {name} is {limit:,}."
    return [v1.Problem(field=field, study=study, message=f"{study}: {message}" if study else message)]


def refuse(problems: list[v1.Problem]) -> None:
    """Raise InvalidInput if there are any."""
    if problems:
        raise InvalidInput(problems)


def check_name(text: str, field: str, limits: Limits) -> None:
    refuse(over(limits, "max_name_length", len(text), f"{field} has {{}} characters", field))


def check_labels(labels: Mapping[str, str], limits: Limits) -> None:
    refuse(over(limits, "max_labels", len(labels), "There are {} labels", "labels"))
    if "" in labels:
        raise InvalidInput.because("A label has no key.", "labels")
    for text in (*labels, *labels.values()):
        check_name(text, "labels", limits)


def long_lists(spec: v1.FitSpec, limits: Limits) -> list[v1.Problem]:
    """The lists whose length makes checking slow. Telling takes no time."""
    return [
        *over(limits, "max_studies", len(spec.dataset.studies), "There are {} studies", "dataset.studies"),
        *over(limits, "max_covariates", len(spec.covariates), "There are {} covariates", "covariates"),
        *over(limits, "max_prevalences", len(spec.prevalences), "There are {} prevalences", "prevalences"),
    ]


def spec_problems(spec: v1.FitSpec, limits: Limits) -> list[v1.Problem]:
    """What can be told without reading the data."""
    found = itertools.chain(_sampler_problems(spec, limits), _size_problems(spec, "", "", limits))
    return long_lists(spec, limits) or list(itertools.islice(found, _MOST_PROBLEMS))


def bound_draws(spec: v1.FitSpec, parts: int, limits: Limits) -> None:
    """Keep a valid spec within the limits however far its sampling is extended, or raise InvalidInput.

    Where the caller has set no number of draws, this lowers the default cap in the spec itself.
    """
    sampler = Settings.of(spec.sampler)
    worth = _curves_worth(spec) if analysis.asks_for_curves(spec) else _studies_worth(spec.dataset)
    width = worth * sampler.chains
    by_study, work = "Studies times chains times draws", "Fits times studies times chains times iterations"
    # A limit bounds `each * (draws + besides)`, where `draws` is per chain and `besides` is any warm-up.
    costs = [
        ("max_draws", 1, 0, "The fit needs {} draws in a chain"),
        ("max_study_draws", width, 0, by_study + " is {}"),
        ("max_kept_study_draws", width if spec.keep_study_draws else 0, 0, by_study + " is {}"),
        ("max_total_draws", sampler.chains, 0, "Chains times draws is {}"),
        ("max_work", parts * width, sampler.warmup_of(0), work + " is {}"),
    ]
    draws = sampler.max_draws
    if sampler.draws is None and not spec.sampler.HasField("max_draws"):
        affordable = min(getattr(limits, name) // each - besides for name, each, besides, _ in costs if each)
        if (draws := min(draws, max(_LEAST_DRAWS, affordable), limits.max_draws)) < sampler.max_draws:
            spec.sampler.max_draws = draws
    refuse(over(limits, "max_chains", sampler.chains, "The fit needs {} chains", "sampler.chains"))
    for name, each, besides, what in costs:
        refuse(over(limits, name, each * (draws + besides), what, "sampler"))


def _curves_worth(spec: v1.FitSpec) -> int:
    """A study counts once for each test, and again for every eight tables. So does each summary, at most."""
    tests, chosen = len(spec.dataset.tests), min(len(spec.thresholds), analysis.MAX_THRESHOLDS) or 1
    worth = tests * chosen + min(math.comb(tests, 2) * chosen**2, analysis.MAX_COMPARISONS)
    for study in spec.dataset.studies:
        worth += len({test for count in study.counts for test in results_of(count)}) + len(study.counts) // 32
    return worth


def _studies_worth(dataset: v1.Dataset) -> int:
    """A network's study counts once for each pair that it cross-classifies, or for every two of its tables.

    Each of the network's pairs counts as a study too, for the draws of its summaries.
    """
    if len(dataset.tests) < 3:
        return len(dataset.studies)
    worth = math.comb(len(dataset.tests), 2)
    for study in dataset.studies:
        done = {frozenset(results_of(count)) for count in study.counts}
        worth += max(math.comb(max(map(len, done), default=0), 2), math.ceil(len(set().union(*done)) / 2))
    return worth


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
        yield from over(
            limits, "max_tests", len(message.results), "A count has {} results", f"{path}results", study
        )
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
