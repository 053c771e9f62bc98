"""Names the studies, and gathers the rows of each."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from jointdta.domain.text import listed
from jointdta.readers.grid import Column, Row, Uncalculated, check_size, grouped
from jointdta.readers.layouts.draft import Draft, Sheet
from jointdta.readers.layouts.groups import totals
from jointdta.readers.layouts.header import Header
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import UNCALCULATED, number
from jointdta.readers.text import fold, is_missing_or_dash, numbered, quote, quoted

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
    names = labels(sheet, rows, sheet.header.roles["study"], "study")
    return _named(sheet, [(name, _year(sheet.header, row), [row]) for row, name in names.items()])


def studies_of_several_rows(
    sheet: Sheet,
    rows: list[Row],
    year_divides: Callable[[list[Row]], bool],
    cohorts: Callable[[list[Row]], list[list[Row]]] = lambda rows: [rows],
) -> list[Draft]:
    """`year_divides` says whether rows with one name but different years are different studies.

    `cohorts` parts the rows of one name and year into studies.
    """
    names = labels(sheet, rows, sheet.header.roles["study"], "study")
    by_name = grouped(names, lambda row: fold(names[row]))
    check_size(sheet.log, studies=len(by_name))
    groups = []
    for own in by_name.values():
        name, *others = dict.fromkeys(names[row] for row in own)
        if others:
            sheet.log.warn(
                "spellings_merged", f"{quoted([name, *others])} were read as one study's name.", name
            )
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
        blank = [row for row in rows if row[column] in _AS_ABOVE]
        named = (row for row in rows if row[column] not in _AS_ABOVE)
        given = [study_key(header, row) if what == "study" else fold(row[column]) for row in named]
        if len(blank) < max(2, len(given) / 10) or blank[0] is rows[0] or len(set(given)) < len(given):
            continue
        is_divided = any(all(row[other] for row in blank) for other in header.others)
        if header.has_tables and "test" not in header.roles and not is_divided:
            continue
        message = f"In {len(blank)} rows with no {what}, the {what} named above was taken to continue."
        log.warn("names_carried_down", message)
        year = header.roles.get("year") if what == "study" else None
        for above, row in pairwise(rows):
            if row[column] in _AS_ABOVE:
                row.put(column, above[column])
                if year and not _year(header, row):
                    row.put(year, above[year])


def labels(sheet: Sheet, rows: list[Row], column: Column, what: str) -> dict[Row, str]:
    """Each row's name in the column. A row with none is a problem, and is left out."""
    names = {}
    for row in rows:
        if (name := row[column]) in ("", *_NO_NAME) or isinstance(name, Uncalculated):
            cause = UNCALCULATED if isinstance(name, Uncalculated) else f"the {what} has no name."
            sheet.log.problem(
                cause, row.at(column), "" if what == "study" else sheet.header.cell(row, "study")
            )
        else:
            names[row] = name
    if all(map(_WHOLE_WITH_POINT.fullmatch, names.values())):
        return {row: _WHOLE_WITH_POINT.sub(r"\1", name) for row, name in names.items()}
    return names


def _year(header: Header, row: Row) -> str:
    year = header.cell(row, "year")
    if is_missing_or_dash(year) or isinstance(year, Uncalculated):
        return ""
    if year.isdecimal():
        return str(year)
    return re.sub(r"^(\d{4})[.,]0+$|^([12])[., ](\d{3})$", r"\1\2\3", year)


def _by_year(sheet: Sheet, name: str, rows: list[Row]) -> dict[str, list[Row]]:
    parts = grouped(rows, lambda row: _year(sheet.header, row))
    for row in parts.pop("", ()):
        cause = "the year is empty, and is needed to tell the studies of this name apart."
        sheet.log.problem(cause, row.at(sheet.header.roles["year"]), name)
    return parts


def _with_year(name: str, year: str) -> str:
    return name if year in name else f"{name} {year}"


def _named(sheet: Sheet, groups: Sequence[tuple[str, str, list[Row]]]) -> list[Draft]:
    """Give each group of rows a name of its own, by year if that is enough, or else by number."""
    check_size(sheet.log, studies=len(groups))
    by_author = sheet.header.by_author
    years = {
        Draft(_with_year(name, year) if by_author else str(name), rows): year for name, year, rows in groups
    }
    namesakes = grouped(years, lambda draft: fold(draft.id))
    taken = {name for name, same in namesakes.items() if len(same) == 1}
    for same in (same for same in namesakes.values() if len(same) > 1):
        name, years_differ = same[0].id, len({years[draft] for draft in same}) > 1
        new_names = {draft: _with_year(name, years[draft]) if years_differ else name for draft in same}
        for new_name, sharing in grouped(same, new_names.__getitem__).items():
            for order, draft in enumerate(sharing, 1):
                draft.id = numbered(f"{new_name} ({order})" if len(sharing) > 1 else new_name, taken)
        read_as = listed(f"{draft.id} ({draft.rows[0].place})" for draft in same)
        sheet.log.warn(
            "repeated_study_name",
            f"The name {quote(name)} is repeated, and was read as {len(same)} studies: {read_as}. "
            f"{_likeness(sheet.header, [draft.rows[0] for draft in same])}"
            "If they are the same people, keep one.",
            same[0].id,
        )
    return list(years)


def _likeness(header: Header, rows: list[Row]) -> str:
    rows = [row for row in rows if totals(header, row)]
    columns = header.table_columns
    if len({tuple(number(row[column]) for column in columns) for row in rows}) < len(rows):
        return "Their counts are identical. " if len(rows) == 2 else "Some have identical counts. "
    if len({totals(header, row) for row in rows}) < len(rows):
        return "They share their numbers of diseased and disease-free people. "
    return ""
