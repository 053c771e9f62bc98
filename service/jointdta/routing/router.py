"""Routes a whole data set, gathering all of its problems."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from jointdta import v1
from jointdta.plugin import Design, Study, Table
from jointdta.routing.choice import Candidate, Chooser, Refusal
from jointdta.routing.dataset import Fault, annotation_faults, dataset_problems, fold, read_counts
from jointdta.routing.patterns import show
from jointdta.routing.registry import Registry, installed


@dataclass(frozen=True)
class RoutedStudy:
    study: Study
    """With its gate settled."""
    design: Design
    inferred: bool
    size: int
    package: str
    """The package that supplies the design, and its version."""
    tables: Sequence[Table]

    @property
    def is_comparative(self) -> bool:
        return all(any(n and row[test] != "." for row, n in self.study.counts.items()) for test in (0, 1))

    def reading(self) -> v1.StudyReading:
        study = self.study
        return v1.StudyReading(
            id=study.id,
            design=self.design.name,
            design_inferred=self.inferred,
            gate="" if study.gate is None else study.tests[study.gate],
            size=self.size,
        )


@dataclass(frozen=True)
class Routing:
    tests: tuple[str, ...]
    studies: list[RoutedStudy] = field(default_factory=list)
    """Those with no problem, in the data set's order."""
    problems: list[v1.Problem] = field(default_factory=list)
    warnings: list[v1.Warning] = field(default_factory=list)


def route(dataset: v1.Dataset, registry: Registry | None = None) -> Routing:
    """Never raises on bad input: a data set can be fitted only if `problems` is empty."""
    registry = registry or installed()
    routing = Routing(tuple(dataset.tests), problems=list(dataset_problems(dataset)))
    routing.warnings.extend(v1.Warning(code=each.code, message=each.message) for _, each in registry.failures)
    positions: dict[str, int] = {}
    for index, message in enumerate(dataset.studies):
        name = message.id.strip()
        label = f'Study "{message.id}"' if name else f"Study number {index + 1}"
        faults: list[Fault] = []
        if not name:
            faults.append(("id", "it has no name."))
        elif (first := positions.setdefault(name, index)) != index:
            faults.append(("id", f"studies number {first + 1} and {index + 1} have this same name."))
        faults += annotation_faults(message)
        chosen = _choose(message, routing.tests, registry, faults)
        routing.problems.extend(
            v1.Problem(study=message.id, field=f"dataset.studies[{index}].{path}", message=f"{label}: {text}")
            for path, text in faults
        )
        if chosen and not faults:
            reading = chosen.reading
            package = registry.packages[reading.design.name]
            inferred = not message.design.strip()
            routing.studies.append(
                RoutedStudy(reading.study, reading.design, inferred, reading.size, package, reading.tables)
            )
            routing.warnings.extend(
                v1.Warning(code=code, message=f"{label}: {text}", study=message.id)
                for code, text in _warnings(message, chosen)
            )
    return routing


def _choose(
    message: v1.Study, tests: tuple[str, ...], registry: Registry, faults: list[Fault]
) -> Candidate | None:
    """Adds to `faults` when it returns nothing, unless the fault is the data set's."""
    counts, found = read_counts(message, tests)
    design = registry.designs.get(_design_name(message.design))
    if message.design.strip() and design is None:
        found.append(("design", _unknown_design(message.design, registry)))
    folded = [fold(test) for test in tests]
    gate = folded.index(fold(message.gate)) if fold(message.gate) and fold(message.gate) in folded else None
    if fold(message.gate) and gate is None and tests:
        choices = " or ".join(f'"{test}"' for test in tests[:2])
        found.append(("gate", f'the gate "{message.gate}" is not one of the tests. It can be {choices}.'))
    faults += found
    if found or len(tests) not in (1, 2):
        return None
    chooser = Chooser(Study(message.id, tests, counts, gate, message.reference_name.strip()), registry)
    try:
        return chooser.named(design) if design else chooser.inferred()
    except Refusal as refusal:
        faults += refusal.faults
        return None


def _design_name(text: str) -> str:
    return re.sub(r"[\s-]+", "_", fold(text))


def _unknown_design(text: str, registry: Registry) -> str:
    name = _design_name(text)
    if causes := [warning.message for claimed, warning in registry.failures if claimed == name]:
        return f'the design "{text}" cannot be used. {" ".join(causes)}'
    if close := get_close_matches(name[:100], registry.designs, n=3, cutoff=0.7):
        return f'there is no design "{text}". Did you mean {" or ".join(close)}?'
    return f'there is no design "{text}". The designs are {", ".join(registry.designs)}.'


def _warnings(message: v1.Study, chosen: Candidate) -> Iterator[tuple[str, str]]:
    design, study = chosen.reading.design, chosen.reading.study
    if unlisted := chosen.match.unlisted:
        yield (
            "incomplete_table",
            f"it is read as {design.name} with nobody in {show(unlisted, study.tests)}, which it does not "
            "list. If that is right, give a count of 0.",
        )
    if message.gate.strip() and not design.has_gate:
        yield (
            "gate_ignored",
            f'the gate "{message.gate}" is ignored, since the design {design.name} has none.',
        )
    for finding in chosen.reading.findings:
        yield finding.code, finding.message
