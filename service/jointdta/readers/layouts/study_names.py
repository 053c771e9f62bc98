"""Names the studies, and gathers the rows of each."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from jointdta.readers.grid import Row, Uncalculated, check_size
from jointdta.readers.headings import Column
from jointdta.readers.layouts.draft import Draft, Sheet
from jointdta.readers.layouts.header import place
from jointdta.readers.numbers import UNCALCULATED
from jointdta.readers.text import fold, is_missing_or_dash, listing, numbered, quote

_NO_NAME = ("NA", "#N/A", "#REF!", "#NAME?", "#VALUE!")  # In capitals only: Na is a surname.
_WHOLE_WITH_POINT = re.compile(r"(\d+)[.,]0+")


def a_study_per_row(sheet: Sheet, rows: list[Row]) -> list[Draft]:
    check_size(sheet.log, studies=len(rows))
    if "study" not in sheet.header.roles:
        sheet.log.warn("studies_numbered", "No column names the studies, so they were numbered in order.")
        return [Draft(f"Study {number}", [row]) for number, row in enumerate(rows, 1)]
    column = sheet.header.roles["study"]
    names = labels(sheet, rows, column, "study", may_carry_down=False)
    return _named(
        sheet, [(name, _year(sheet, row), [row]) for name, row in zip(names, rows, strict=True) if name]
    )


def studies_of_several_rows(
    sheet: Sheet, rows: list[Row], year_divides: Callable[[list[Row]], bool]
) -> list[Draft]:
    """`year_divides` says whether rows with one name but different years are different studies."""
    by_name: dict[str, list[tuple[str, Row]]] = defaultdict(list)
    for name, row in zip(labels(sheet, rows, sheet.header.roles["study"], "study"), rows, strict=True):
        if name:
            by_name[fold(name)].append((name, row))
    check_size(sheet.log, studies=len(by_name))
    groups = []
    for members in by_name.values():
        name, own = members[0][0], [row for _, row in members]
        if others := list(dict.fromkeys(other for other, _ in members if other != name)):
            spellings = listing(map(quote, [name, *others]))
            sheet.log.warn("spellings_merged", f"{spellings} were read as one study's name.", name)
        years = list(dict.fromkeys(filter(None, (_year(sheet, row) for row in own))))
        if len(years) > 1 and (sheet.header.by_author or year_divides(own)):
            groups += [(name, year, part) for year, part in _by_year(sheet, name, own).items()]
        else:
            groups.append((name, years[0] if len(years) == 1 else "", own))
    return _named(sheet, sorted(groups, key=lambda group: group[2][0].number))


def labels(
    sheet: Sheet, rows: list[Row], column: Column, what: str, may_carry_down: bool = True
) -> list[str]:
    """A column of names. One is carried down only where the file writes each name once, over its block."""
    names = ["" if (cell := row[column.index]) in _NO_NAME else cell for row in rows]
    if all(_WHOLE_WITH_POINT.fullmatch(name) for name in names if name):
        names = [_WHOLE_WITH_POINT.sub(r"\1", name) for name in names]
    given = [
        (fold(name), _year(sheet, row) if what == "study" else "")
        for name, row in zip(names, rows, strict=True)
        if name
    ]
    blanks = len(names) - len(given)
    if may_carry_down and blanks >= max(2, len(given) / 10) and names[0] and len(set(given)) == len(given):
        sheet.log.warn(
            "names_carried_down",
            f"In {blanks} rows with no {what}, the {what} named above was taken to continue.",
        )
        for index in range(1, len(names)):
            names[index] = names[index] or names[index - 1]
    for index, (name, row) in enumerate(zip(names, rows, strict=True)):
        if not name or isinstance(name, Uncalculated):
            cause = UNCALCULATED if name else f"the {what} has no name."
            sheet.log.problem(
                cause, place(row, column), "" if what == "study" else sheet.header.cell(row, "study")
            )
            names[index] = ""
    return names


def _year(sheet: Sheet, row: Row) -> str:
    year = sheet.header.cell(row, "year")
    if is_missing_or_dash(year) or isinstance(year, Uncalculated):
        return ""
    if year.isdecimal():
        return str(year)
    return re.sub(r"^(\d{4})[.,]0+$|^([12])[., ](\d{3})$", r"\1\2\3", year)


def _by_year(sheet: Sheet, name: str, rows: list[Row]) -> dict[str, list[Row]]:
    parts = defaultdict(list)
    year = ""
    for row in rows:
        year = _year(sheet, row) or ("" if sheet.header.cell(row, "study") else year)
        if year:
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
            for number, draft in enumerate(sharing, 1):
                draft.id = numbered(f"{new_name} ({number})" if len(sharing) > 1 else new_name, taken)
        read_as = listing(f"{draft.id} ({draft.rows[0].place})" for draft, _ in same)
        sheet.log.warn(
            "repeated_study_name",
            f"The name {quote(name)} is repeated, and was read as {len(same)} studies: {read_as}. "
            "If they are the same people, keep one.",
            same[0][0].id,
        )
    return drafts
