"""Reads the thresholds at which a sheet's tables were counted. See docs/thresholds.md."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from jointdta import v1
from jointdta.domain import cuts
from jointdta.domain.cuts import Cut
from jointdta.domain.text import listed
from jointdta.readers import headings
from jointdta.readers.cutoffs import cutoff, unit_key
from jointdta.readers.grid import Column, Row
from jointdta.readers.layouts import same_people
from jointdta.readers.layouts.draft import Draft, Drafts, Results, Sheet
from jointdta.readers.layouts.namesakes import check_namesakes, ways_to_choose
from jointdta.readers.layouts.strangers import check_strangers
from jointdta.readers.layouts.study_names import studies_of_several_rows
from jointdta.readers.layouts.unfolding import is_threshold_stem
from jointdta.readers.numbers import readings
from jointdta.readers.text import quote, shorten

_UNIT_IN_HEADING = re.compile(r"[(\[]([^()\[\]<>≤≥=]{1,20})[)\]]$")
_CELLS = (("+", "+"), ("+", "-"), ("-", "+"), ("-", "-"))
"""The result and the status of each of a Cut's."""
_Tables = dict[Row, tuple[Draft, list[int]]]
"""Of one test: each row's study and counts."""


@dataclass(frozen=True)
class _Scale:
    """One test's thresholds."""

    message: v1.Scale
    values: dict[Row, float]
    faults: dict[Row, str]
    """For each row that has no value, why."""
    mixes_signs: bool


def _unit_column(sheet: Sheet) -> Column | None:
    return next((column for column in sheet.header.others if headings.is_unit(column.name)), None)


def _scale(sheet: Sheet, column: Column, rows: Sequence[Row]) -> _Scale:
    read = {row: own for row in rows if (own := cutoff(row[column]))}
    faults = {row: "the threshold is missing." for row in rows if not row.has(column)}
    for row, text in column.filled(row for row in rows if row not in read).items():
        faults[row] = f"the threshold {quote(text)} is not one number, such as 10, >=10 or 10 ng/ml."
    beside, in_heading = _unit_column(sheet), _UNIT_IN_HEADING.search(column.name)
    stated = beside.filled(read) if beside else {}
    units = {row: own.unit or stated.get(row, "") for row, own in read.items()}
    if in_heading and not any(units.values()):
        units = dict.fromkeys(units, in_heading[1])
    usual = {}
    for what, given in (("in", units), ("of", {row: own.of for row, own in read.items()})):
        usual[what] = next((text for text, _ in Counter(filter(None, given.values())).most_common(1)), "")
        faults |= {
            row: f"the threshold is {what} {quote(text)}, but others are {what} {quote(usual[what])}. "
            "Convert them to one unit of one measure, or give each its own test."
            for row, text in given.items()
            if text and unit_key(text) != unit_key(usual[what])
        }
    read = {row: own for row, own in read.items() if row not in faults}
    numbers = sheet.notation.column(column.name, [own.number for own in read.values()]) or []
    values = {row: float(f"{float(number):.10g}") + 0.0 for row, number in zip(read, numbers, strict=True)}
    sign = sum({own.sign for own in read.values()})  # 0 where they disagree
    positive = (v1.DIRECTION_UNSPECIFIED, v1.DIRECTION_HIGH, v1.DIRECTION_LOW)[sign]
    mixed = len({own.strict for own in read.values() if own.sign}) > 1
    is_score = all(value.is_integer() for value in values.values())
    return _Scale(v1.Scale(unit=usual["in"], positive=positive), values, faults, mixed and is_score)


def has_several_thresholds(sheet: Sheet, rows: list[Row], test_of: Mapping[Row, str]) -> bool:
    """Whether some study's rows differ in their threshold, and in nothing like a test or a subgroup."""
    header, column = sheet.header, sheet.header.roles.get("threshold")
    sets = same_people.namesakes(header, rows, test_of)
    if column is None or header.joint or not same_people.cuts(column, *sets):
        return False
    check_namesakes(sheet, rows, test_of, column)
    dividers = set(same_people.dividers(sheet, sets)) - {column, _unit_column(sheet)}
    return not any(headings.says(each.name, headings.TEST, headings.SUBGROUP) for each in dividers)


def read_thresholds(
    sheet: Sheet, drafts: Drafts, test_of: Mapping[Row, str], read_row: Callable[[Draft, Row], None]
) -> Drafts:
    """`test_of` is empty unless a column names the tests. `read_row` adds a row's counts to a draft."""
    header, column, rows = sheet.header, sheet.header.roles["threshold"], list(test_of or sheet.rows)
    chosen = [row for row in rows if test_of.get(row, drafts.picked[0]) in drafts.picked]
    check_strangers(sheet, chosen)
    drafts.studies = studies_of_several_rows(sheet, rows, lambda _: True)
    tables: dict[str, _Tables] = defaultdict(dict)
    for study in drafts.studies:
        study.test_of_row = {row: test_of[row] for row in study.rows if test_of}
        for row in study.rows:
            read_row(own := Draft(study.id, [row]), row)
            study.counts |= own.counts
            for test in drafts.picked:
                if any(cells := [own.counts.get(Results(((test, a),), b), 0) for a, b in _CELLS]):
                    tables[test][row] = study, cells

    offers = ways_to_choose(sheet, chosen, test_of)
    for number, test in enumerate(drafts.picked, start=1):
        scale = _scale(sheet, column, list(tables[test]))
        scale.message.test = number
        drafts.scales.append(scale.message)
        _add_series(sheet, tables[test], scale, offers)
        if scale.mixes_signs:
            sheet.log.warn(
                "threshold_signs_mixed",
                f"Some thresholds of {test} include their own value (>= or <=) and some do not (> or <). All "
                "were read as the bare number. For a whole-number score >9 means >=10: write them one way.",
            )
    drafts.further = _of_studies(sheet, same_people.namesakes(header, chosen, test_of))
    drafts.layout = f"a {'set of columns' if header.unfolded else 'row'} for each threshold of each study"
    return drafts


def _add_series(sheet: Sheet, tables: _Tables, scale: _Scale, offers: Sequence[v1.ReadingChoice]) -> None:
    column, test = sheet.header.roles["threshold"], scale.message.test
    studies = {study.id: study for study, _ in tables.values()}
    row_of: dict[tuple[str, float], Row] = {}

    def refuse(cause: str, row: Row, study: Draft, may_choose: bool = False) -> None:
        likely = [offers[0], *(offer for offer in offers if offer.columns)]
        shown = likely if may_choose and not sheet.log.refused else []
        sheet.log.problem(cause, row.at(column), study.id, choices=shown, more=offers)

    for row, (study, cells) in tables.items():
        if row in scale.faults:
            refuse(scale.faults[row], row, study, may_choose=True)
        elif (first := row_of.setdefault((study.id, value := scale.values[row]), row)) is row:
            study.series.setdefault(test, []).append(Cut(value, *cells))
        else:
            cause = f"it already has a table at {value:.10g}, in {first.at(column)}. Keep one."
            refuse(cause, row, study)
    sign = cuts.direction_shown(study.series.get(test, ()) for study in studies.values()) or 1
    for study in studies.values():
        for fault in cuts.faults(study.series.get(test, ()), sign):
            if fault.refuses:  # The rest are warned of when the data set is checked.
                here, there = (row_of[study.id, cut.threshold] for cut in (fault.cut, fault.against))
                cause = f"{fault.text} Check it against {there.at(column)}."
                refuse(cause, here, study, may_choose=fault.is_of_totals)


def _of_studies(sheet: Sheet, sets: same_people.RowSets) -> list[Column]:
    """The further columns, less those of figures that go with each threshold, such as a predictive value."""
    header, texts = sheet.header, same_people.dividers(sheet, sets)

    def is_figure(column: Column) -> bool:
        cells = [set(column.filled(rows).values()) for rows in sets]
        varies = column.index not in header.domains and any(len(own) > 1 for own in cells)
        return varies and (column not in texts or all(map(readings, chain(*cells))))

    own = [c for c in header.others if c not in (header.roles["threshold"], _unit_column(sheet))]
    if figures := list(filter(is_figure, own)):
        header.left_out += figures
        names = listed(column.name for column in figures)
        sheet.log.warn("column_ignored", f"Left out for differing between a study's thresholds: {names}.")
    return [column for column in own if column not in figures]


def _column_of(sheet: Sheet, test: str) -> Column | None:
    """Tests that stand side by side may each have their own."""
    for column in sheet.header.others if len(sheet.header.two_by_twos) > 1 or sheet.header.joint else ():
        stem = headings.without_label(column.name, test.removeprefix("test "))
        if stem and is_threshold_stem(stem) and not headings.is_unit(stem):
            return column
    return sheet.header.roles.get("threshold") if len(sheet.header.two_by_twos) < 2 else None


def state_thresholds(sheet: Sheet, drafts: Drafts, studies: Sequence[tuple[Draft, v1.Study]]) -> None:
    """Where each study has one for each test, note it beside the ordinary counts."""
    for number, test in enumerate(drafts.picked, start=1):
        if (column := _column_of(sheet, test)) is None:
            continue
        stating = {}
        for draft, study in studies:
            row = next(iter(column.filled(draft.rows_of(test))), None)
            if row and any(n and test in results.done for results, n in draft.counts.items()):
                stating[row] = study
        scale = _scale(sheet, column, list(stating))
        for row, study in stating.items():
            study.thresholds.add(test=number, value=scale.values.get(row), text=shorten(row[column]))
        if scale.message.ListFields():
            scale.message.test = number
            drafts.scales.append(scale.message)
