"""What the report says, in order, whatever it is set in."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from jointdta import v1
from jointdta.domain.text import count, count_studies, listed
from jointdta.draws import Draws
from jointdta.publish import cautions, labels, repeat
from jointdta.publish.catalogue import ENTRIES, Part, PlotEntry
from jointdta.publish.report.methods import methods
from jointdta.publish.report.narrative import findings
from jointdta.publish.report.references import cited_in
from jointdta.publish.report.sentences import Sentences
from jointdta.publish.table import Column, Panel, Shown, Table

Style = Literal["", "note", "alert", "sound", "warning"]

_OF_SAMPLER = ("rhat", "ess_bulk", "mcse")


@dataclass(frozen=True)
class Text:
    """A paragraph. Each part is followed by its warning codes."""

    kind: ClassVar[str] = "text"
    parts: Sentences
    style: Style = ""
    lead: str = ""
    """A short heading, run in."""


@dataclass(frozen=True)
class Tabulation:
    kind: ClassVar[str] = "table"
    name: str
    title: Shown
    panels: list[Panel]
    notes: list[str]


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    entry: PlotEntry


Block = Text | Tabulation | Picture


@dataclass(frozen=True)
class Section:
    name: str
    heading: str
    blocks: list[Block]


@dataclass(frozen=True)
class Outline:
    title: str
    subtitle: str
    running_head: str
    """What voids the fit, for the head of every printed page."""
    sections: list[Section]


def outline(result: v1.FitResult, draws: Draws) -> Outline:
    marks = cautions.fit_codes(result)
    parts = defaultdict[Part, list[Block]](list)
    said = methods(result)
    parts[Part.METHODS] += map(_plain, said)
    parts[Part.REFERENCES] += map(_plain, cited_in(" ".join(said)))
    parts[Part.REPEATING] += _repeating(result)
    for entry in ENTRIES:
        if not (entry.part and entry.applies(result) and entry.reported(result)):
            continue
        if isinstance(entry, PlotEntry):
            parts[entry.part].append(Picture(entry))
        elif (table := entry.table(result, draws).for_people()).rows:
            figures, mixing = _without_sampler_detail(table)
            parts[entry.part].append(_tabulation(result, figures, marks if entry.of_fit else ()))
            parts[Part.SAMPLER] += [_tabulation(result, mixing, marks)] if mixing else []
    found = "What the priors imply" if cautions.PRIOR_ONLY in marks else "Findings"
    return Outline(
        f"Accuracy of {listed(result.tests) if len(result.tests) <= 5 else count(len(result.tests), 'test')}",
        f"Bayesian meta-analysis of {count_studies(len(result.studies))}, {labels.model_name(result)} model",
        ", ".join(marks).replace("_", " ").upper(),
        [
            Section("status", "Convergence and warnings", list(_status(result))),
            Section("findings", found, list(_findings(result))),
            *(Section(part.name.lower(), part.value, parts[part]) for part in Part if parts[part]),
        ],
    )


def _plain(text: str, style: Style = "") -> Text:
    return Text([Shown(text)], style)


def _without_sampler_detail(table: Table) -> tuple[Table, Table | None]:
    """The table less its columns on the chains' mixing, and a table of those."""
    own = [at for at, column in enumerate(table.columns) if column.key in _OF_SAMPLER and column.heading]
    if not own:
        return table, None
    rest = [replace(column, heading="") if at in own else column for at, column in enumerate(table.columns)]
    columns = [table.columns[at] for at in (0, *own)]
    rows = [[row[at] for at in (0, *own)] for row in table.rows]
    return replace(table, columns=rest), Table(
        f"{table.name}_mixing", f"Mixing: {table.title}", columns, rows
    )


def _tabulation(result: v1.FitResult, table: Table, marks: tuple[str, ...] = ()) -> Tabulation:
    notes = [*table.notes, *cautions.explain(result, table.warnings())]
    return Tabulation(table.name, Shown(table.title, warnings=marks), table.panels(table.most_spread), notes)


def _status(result: v1.FitResult) -> Iterator[Text]:
    yield from (_plain(alert, "alert") for alert in cautions.alerts(result))
    warnings = cautions.warning_lines(result)
    if result.diagnostics.converged:
        said = f"The {'main fit' if result.related else 'fit'} converged."
        if any(estimate.warnings for estimate in result.estimates):
            yield _plain(f"{said} That does not make its figures sound: read the warnings.")
        else:
            yield _plain(said if warnings else f"{said} There are no warnings.", "sound")
    for code, fits, message in warnings:
        opening = f" For {fits}: " if fits else " "
        yield Text([Shown("", warnings=(code,)), Shown(opening + message)], "warning")


def _findings(result: v1.FitResult) -> Iterator[Text]:
    yield _plain(
        "Estimates are medians, with 95% credible intervals in brackets. A tag beside a figure names a "
        "warning that applies to it.",
        "note",
    )
    yield from (Text(said, lead=heading) for heading, said in findings(result))


def _repeating(result: v1.FitResult) -> Iterator[Block]:
    yield _plain(
        "The export spec.json is the whole request, with its data, priors, seed and engine. "
        "“jointdta fit spec.json” fits it again. With the same software and platform, the numbers will be "
        "the same."
    )
    columns = (Column("item", "Item"), Column("value", "Value"))
    yield _tabulation(result, Table("settings", "Settings", columns, repeat.settings(result)))
