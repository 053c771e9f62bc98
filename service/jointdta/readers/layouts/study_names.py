"""Names the studies, and gathers the rows of each."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise

from jointdta.domain.text import listed
from jointdta.readers.grid import Column, Row, Uncalculated, check_size, place
from jointdta.readers.layouts.draft import Draft, Sheet
from jointdta.readers.layouts.groups import totals
from jointdta.readers.layouts.header import Header
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import UNCALCULATED, number
from jointdta.readers.text import fold, is_missing_or_dash, numbered, quote

_NO_NAME = ("NA", "#N/A", "#REF!", "#NAME?", "#VALUE!")  # In capitals only: Na is a surname.
_AS_ABOVE = ("", *_NO_NAME, '"', "''", "〃", "”", "-", "–", "idem", "Idem", "ditto", "ibid.", "Ibid.")
_WHOLE_WITH_POINT = re.compile(r"(\d+)[.,]0+")


def numbers_for(rows: list[Row], log: ReadingLog) -> list[str]:
    log.warn("studies_numbered", "No column names the studies, so they were numbered in order.")
    return [f"Study {order + 1}" for order in range(len(rows))]


def a_study_per_row(sheet: Sheet, rows: list[Row]) -> list[Draft]:
    check_size(sheet.log, studies=len(rows))
    if "study" not in sheet.header.roles:
        return [Draft(name, [row]) for name, row in zip(numbers_for(rows, sheet.log), rows, strict=True)]
    column = sheet.header.roles["study"]
    names = labels(sheet, rows, column, "study")
    return _named(
        sheet,
        [(name, _year(sheet.header, row), [row]) for name, row in zip(names, rows, strict=True) if name],
    )


def studies_of_several_rows(
    sheet: Sheet,
    rows: list[Row],
    year_divides: Callable[[list[Row]], bool],
    cohorts: Callable[[list[Row]], list[list[Row]]] = lambda rows: [rows],
) -> list[Draft]:
    """`year_divides` says whether rows with one name but different years are different studies.

    `cohorts` parts the rows of one name and year into studies.
    """
    by_name: dict[str, list[tuple[str, Row]]] = defaultdict(list)
    for name, row in zip(labels(sheet, rows, sheet.header.roles["study"], "study"), rows, strict=True):
        if name:
            by_name[fold(name)].append((name, row))
    check_size(sheet.log, studies=len(by_name))
    groups = []
    for members in by_name.values():
        name, own = members[0][0], [row for _, row in members]
        if others := list(dict.fromkeys(other for other, _ in members if other != name)):
            spellings = listed(map(quote, [name, *others]))
            sheet.log.warn("spellings_merged", f"{spellings} were read as one study's name.", name)
        years = list(dict.fromkeys(filter(None, (_year(sheet.header, row) for row in own))))
        if len(years) > 1 and (sheet.header.by_author or year_divides(own)):
            groups += [(name, year, part) for year, part in _by_year(sheet, name, own).items()]
        else:
            groups.append((name, years[0] if len(years) == 1 else "", own))
    groups = [(name, year, part) for name, year, own in groups for part in cohorts(own)]
    return _named(sheet, sorted(groups, key=lambda group: group[2][0].number))


def study_key(header: Header, row: Row) -> tuple[str, str]:
    return fold(header.cell(row, "study")), _year(header, row)


def full_name(header: Header, row: Row) -> str:
    name = header.cell(row, "study")
    return _with_year(name, _year(header, row)) if name and header.by_author else name


def carry_names_down(header: Header, rows: list[Row], log: ReadingLog) -> None:
    """Only where the file writes each name once, over its block, and something tells its rows apart."""
    for what in ("study", "test"):
        if not (column := header.roles.get(what)) or not rows:
            continue
        blank = [row for row in rows if row[column.index] in _AS_ABOVE]
        given = [
            study_key(header, row) if what == "study" else fold(row[column.index])
            for row in rows
            if row[column.index] not in _AS_ABOVE
        ]
        if len(blank) < max(2, len(given) / 10) or blank[0] is rows[0] or len(set(given)) < len(given):
            continue
        is_divided = any(all(row[other.index] for row in blank) for other in header.others)
        if header.has_tables and "test" not in header.roles and not is_divided:
            continue
        log.warn(
            "names_carried_down",
            f"In {len(blank)} rows with no {what}, the {what} named above was taken to continue.",
        )
        year = header.roles.get("year") if what == "study" else None
        for above, row in pairwise(rows):
            if row[column.index] in _AS_ABOVE:
                row.put(column, above[column.index])
                if year and not _year(header, row):
                    row.put(year, above[year.index])


def labels(sheet: Sheet, rows: list[Row], column: Column, what: str) -> list[str]:
    """A column of names, with an empty one after each problem."""
    names = ["" if (cell := row[column.index]) in _NO_NAME else cell for row in rows]
    if all(_WHOLE_WITH_POINT.fullmatch(name) for name in names if name):
        names = [_WHOLE_WITH_POINT.sub(r"\1", name) for name in names]
    for index, (name, row) in enumerate(zip(names, rows, strict=True)):
        if not name or isinstance(name, Uncalculated):
            cause = UNCALCULATED if name else f"the {what} has no name."
            sheet.log.problem(
                cause, place(row, column), "" if what == "study" else sheet.header.cell(row, "study")
            )
            names[index] = ""
    return names


def _year(header: Header, row: Row) -> str:
    year = header.cell(row, "year")
    if is_missing_or_dash(year) or isinstance(year, Uncalculated):
        return ""
    if year.isdecimal():
        return str(year)
    return re.sub(r"^(\d{4})[.,]0+$|^([12])[., ](\d{3})$", r"\1\2\3", year)


def _by_year(sheet: Sheet, name: str, rows: list[Row]) -> dict[str, list[Row]]:
    parts = defaultdict(list)
    for row in rows:
        if year := _year(sheet.header, row):
            parts[year].append(row)
        else:
            sheet.log.problem(
                "the year is empty, and is needed to tell the studies of this name apart.",
                place(row, sheet.header.roles["year"]),
                name,
            )
    return parts


def _with_year(name: str, year: str) -> str:
    return name if year in name else f"{name} {year}"


def _named(sheet: Sheet, groups: Sequence[tuple[str, str, list[Row]]]) -> list[Draft]:
    """Give each group of rows a name of its own, by year if that is enough, or else by number."""
    check_size(sheet.log, studies=len(groups))
    drafts = [
        Draft(_with_year(name, year) if sheet.header.by_author else str(name), rows)
        for name, year, rows in groups
    ]
    namesakes = defaultdict(list)
    for draft, (_, year, _) in zip(drafts, groups, strict=True):
        namesakes[fold(draft.id)].append((draft, year))
    taken = {name for name, same in namesakes.items() if len(same) == 1}
    for same in namesakes.values():
        if len(same) == 1:
            continue
        name = same[0][0].id
        years_differ = len({year for _, year in same}) > 1
        by_new_name = defaultdict(list)
        for draft, year in same:
            by_new_name[_with_year(name, year) if years_differ else name].append(draft)
        for new_name, sharing in by_new_name.items():
            for order, draft in enumerate(sharing, 1):
                draft.id = numbered(f"{new_name} ({order})" if len(sharing) > 1 else new_name, taken)
        read_as = listed(f"{draft.id} ({draft.rows[0].place})" for draft, _ in same)
        sheet.log.warn(
            "repeated_study_name",
            f"The name {quote(name)} is repeated, and was read as {len(same)} studies: {read_as}. "
            f"{_likeness(sheet.header, [draft.rows[0] for draft, _ in same])}"
            "If they are the same people, keep one.",
            same[0][0].id,
        )
    return drafts


def _likeness(header: Header, rows: list[Row]) -> str:
    rows = [row for row in rows if totals(header, row)]
    columns = header.table_columns
    if len({tuple(number(row[column.index]) for column in columns) for row in rows}) < len(rows):
        return "Their counts are identical. " if len(rows) == 2 else "Some have identical counts. "
    if len({totals(header, row) for row in rows}) < len(rows):
        return "They share their numbers of diseased and disease-free people. "
    return ""
