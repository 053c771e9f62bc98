"""Sorts the rows below the header into data and the rest: totals, units, notes and repeated headers."""

import re
from collections import Counter
from itertools import pairwise

from jointdta.readers.grid import Column, Grid, Row
from jointdta.readers.headings import header_likeness
from jointdta.readers.layouts.header import Header
from jointdta.readers.layouts.totals import without_totals
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import readings
from jointdta.readers.signs import is_result
from jointdta.readers.text import YEAR, fold, is_missing, key, plain, quote

_TOTAL = re.compile(r"\b(?:sub)?totals?\b")
_SUMMARY = re.compile(
    r"(totale|totaal|sum|summe|somme|suma|gesamt|insgesamt|razem|итого|всего|合计|总计|合計|합계"
    r"|overall|pooled|combined|summary|all|mean|median|average)"
    r"( (of )?(all )?(studies|patients))?( ?\(.*\))?[:.]?"
)
_RULE = re.compile(":?-{3,}:?")  # Under the header of a Markdown table.
_COUNTED_STUDIES = re.compile(
    r"\b\d+ (?:studies|trials|papers|cohorts)\b|\(1 study\)|\bk ?= ?\d|\bsub-?totals?\b|\bpooled$"
)


def data_rows(grid: Grid, header: Header, rows: list[Row], log: ReadingLog) -> list[Row]:
    data = []
    values, counts = header.value_columns, header.table_columns or header.count_columns
    for position, row in enumerate(_with_sections(header, rows)):
        if _is_header(row, values):
            _skip_header(row, header, log)
        elif reason := _not_data(row, header, counts, is_first=position == 0):
            start = quote(_first_cell(row))
            log.warn("rows_skipped", f"The {reason} in {row.place}, beginning {start}, was skipped.")
        else:
            data.append(row)
    if grid.delimiter:
        data = _aligned(data, header, log)
    data = without_totals(header, data, log)
    if not data:
        log.refuse("there is no data below the header.", header.row.place)
    return data


def _with_sections(header: Header, rows: list[Row]) -> list[Row]:
    """Titles over blocks that list the same studies again, such as "CT" and "MRI", become a column."""
    titles = [index for index, row in enumerate(rows) if sum(map(bool, row.cells)) == 1]
    if not header.has_tables or not titles or header.find("Section"):
        return rows
    blocks = [(rows[start], rows[start + 1 : end]) for start, end in pairwise([*titles, len(rows)])]
    untitled = rows[: titles[0]]  # Their title may stand above the header.
    lists = [untitled, *(own for _, own in blocks)]
    names = Counter(name for own in lists for name in {fold(header.cell(row, "study")) for row in own} - {""})
    again = sum(count > 1 for count in names.values())
    # A lone cell may also be a study with no counts, so without a first title most studies must recur.
    may_be_study = "test" in header.roles or any(YEAR.search(_first_cell(title)) for title, _ in blocks)
    lists_again = (2 * again > len(names) and not may_be_study) if untitled else again > 0
    if not lists_again and not any(own and fold(title[0]).startswith("exclude") for title, own in blocks):
        return rows
    column = header.add_further("Section")
    for title, own in blocks:
        for row in own:
            row.put(column, _first_cell(title))
    return untitled + [row for title, own in blocks for row in own or [title]]


def _first_cell(row: Row) -> str:
    return next(filter(None, row.cells))


def _is_header(row: Row, columns: list[Column]) -> bool:
    cells = [row[column] for column in columns]
    if any(readings(cell) or is_result(cell) for cell in cells if len(cell) > 1 or not cell.isalpha()):
        return False
    return any(cells) and header_likeness(row.cells)[0]


def _skip_header(row: Row, header: Header, log: ReadingLog) -> None:
    same = [key(cell) for cell in row.cells if cell] == [key(cell) for cell in header.row.cells if cell]
    if same and ("test" in header.roles or not header.has_tables):
        log.warn("rows_skipped", f"The repeated header in {row.place} was skipped.")
    else:
        log.refuse(
            "a second table begins here. Keep one table to a file or sheet; "
            "if the tables are of different tests, join them and add a column named Test.",
            row.place,
        )


def _is_summary(row: Row, name: str) -> bool:
    if not name:
        return bool(_TOTAL.search(plain(_first_cell(row))))
    text = plain(name)
    counts_studies = _TOTAL.search(text) or _COUNTED_STUDIES.search(text)
    return bool(_SUMMARY.fullmatch(text) or (counts_studies and not YEAR.search(name)))


def _not_data(row: Row, header: Header, columns: list[Column], is_first: bool) -> str:
    """What kind of row it is, or nothing if it is data."""
    name = header.cell(row, "study")
    counts = [row[column] for column in columns]
    if all(is_missing(cell) or _RULE.fullmatch(cell) for cell in row.cells):
        return "row of missing values"
    could_be_units = is_first and not name and not any(map(str.isdigit, "".join(row.cells)))
    if could_be_units and (counts or not any(is_result(cell) and cell != "-" for cell in row.cells)):
        return "row of units or notes"
    if header.has_tables:
        if _is_summary(row, name):
            return "summary row (rename it if it is a study)"
        return "row with no counts" if not name and not row.has(*columns) else ""
    taken = {header.roles[role].index for role in ("study", "n") if role in header.roles}
    others = [cell for index, cell in enumerate(row.cells) if index not in taken]
    if _is_summary(row, name) and not any(map(is_result, others)):
        return "summary row"
    return "row with no results" if all(map(is_missing, others + counts)) else ""


def _aligned(rows: list[Row], header: Header, log: ReadingLog) -> list[Row]:
    """An unquoted delimiter, or a lost one, moves cells into the wrong columns."""
    width = len(header.row.cells)
    last = max(column.index for column in (*header.roles.values(), *header.others, *header.table_columns))
    lengths = Counter(len(row.cells) for row in rows)
    usual = max(width, min(lengths, key=lambda length: (-lengths[length], length), default=0))
    last_is_optional = not all(row[last] for row in rows)
    aligned = []
    for row in rows:
        length = len(row.cells)
        if any(row.cells[width:]) or (length > usual and (last_is_optional or any(row.cells[last + 1 :]))):
            log.problem(
                f"it has {length} cells, but the header has {width}. "
                "Put a name or a number that holds the delimiter in quotation marks.",
                row.place,
                header.cell(row, "study"),
            )
            continue
        if 1 < length <= last:
            message = f"There are only {length} cells in {row.place}, for {last + 1} columns."
            log.warn("short_row", f"{message} The last were taken as empty.")
        aligned.append(row)
    if not aligned:
        log.stop_if_refused()
    return aligned
