"""Sorts the rows below the header into data and the rest: totals, units, notes and repeated headers."""

import re
from collections import Counter, defaultdict
from decimal import Decimal

from jointdta.readers.grid import Grid, Row
from jointdta.readers.headings import Column, header_likeness
from jointdta.readers.layouts.header import Header
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import readings
from jointdta.readers.signs import is_result
from jointdta.readers.text import fold, is_missing, is_missing_or_dash, key, plain, quote

_TOTAL = re.compile(r"\b(?:sub)?totals?\b")
_SUMMARY = re.compile(
    r"(totale|totaal|sum|summe|somme|suma|gesamt|insgesamt|razem|итого|всего|合计|总计|合計|합계"
    r"|overall|pooled|combined|summary|all|mean|median|average)"
    r"( (of )?(all )?(studies|patients))?( ?\(.*\))?[:.]?"
)
_YEAR = re.compile(r"(?<![\d=])(?<!= )(?:19|20)\d\d(?!\d)")


def data_rows(grid: Grid, header: Header, rows: list[Row], log: ReadingLog) -> list[Row]:
    data = []
    for position, row in enumerate(rows):
        if _is_header(row, header):
            _skip_header(row, header, log)
        elif reason := _not_data(row, header, is_first=position == 0):
            start = quote(next(filter(None, row.cells)))
            log.warn("rows_skipped", f"The {reason} in {row.place}, beginning {start}, was skipped.")
        else:
            data.append(row)
    if grid.delimiter:
        data = _aligned(data, header, log)
    by_test = defaultdict(list)
    for row in data:
        by_test[fold(header.cell(row, "test"))].append(row)
    blocks = [data, *by_test.values()] if len(by_test) > 1 else [data]
    totals = {block[-1].number: block[-1] for block in blocks if _ends_with_total(block, header)}
    for row in totals.values():
        _leave_out_total(row, header, log)
    data = [row for row in data if row.number not in totals]
    if not data:
        log.refuse("there is no data below the header.", header.row.place)
    return data


def _value_columns(header: Header) -> list[Column]:
    return header.count_columns + ([] if header.has_tables else [header.roles["reference"]])


def _is_header(row: Row, header: Header) -> bool:
    cells = [row[column.index] for column in _value_columns(header)]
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
        return bool(_TOTAL.search(plain(next(filter(None, row.cells)))))
    return bool(_SUMMARY.fullmatch(plain(name)) or (_TOTAL.search(plain(name)) and not _YEAR.search(name)))


def _not_data(row: Row, header: Header, is_first: bool) -> str:
    """What kind of row it is, or nothing if it is data."""
    name = header.cell(row, "study")
    counts = [row[column.index] for column in header.count_columns]
    if all(map(is_missing, row.cells)):
        return "row of missing values"
    could_be_units = is_first and not name and not any(map(str.isdigit, "".join(row.cells)))
    if could_be_units and (counts or not any(is_result(cell) and cell != "-" for cell in row.cells)):
        return "row of units or notes"
    if header.has_tables:
        if _is_summary(row, name):
            return "summary row (rename it if it is a study)"
        return "row with no counts" if not name and all(map(is_missing_or_dash, counts)) else ""
    taken = {header.roles[role].index for role in ("study", "n") if role in header.roles}
    others = [cell for index, cell in enumerate(row.cells) if index not in taken]
    if _is_summary(row, name) and not any(map(is_result, others)):
        return "summary row"
    return "row with no results" if all(map(is_missing, others + counts)) else ""


def _aligned(rows: list[Row], header: Header, log: ReadingLog) -> list[Row]:
    """An unquoted delimiter, or a lost one, moves cells into the wrong columns."""
    width = len(header.row.cells)
    last = max(column.index for column in (*header.roles.values(), *header.others, *header.count_columns))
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
            log.warn(
                "short_row",
                f"There are only {length} cells in {row.place}, for {last + 1} columns. "
                "The last were taken as empty.",
            )
        aligned.append(row)
    if not aligned:
        log.stop_if_refused()
    return aligned


def _ends_with_total(rows: list[Row], header: Header) -> bool:
    """Whether the last row sums the others, under no name or one in a language that is not known here."""
    if len(rows) < 3 or is_result(header.cell(rows[-1], "reference")):
        return False
    *above, last = rows
    name = header.cell(last, "study")
    if any(map(str.isdigit, name)) or (name and any(name == header.cell(row, "study") for row in above)):
        return False

    def number(row: Row, column: Column) -> Decimal:
        return max(readings(row[column.index]).values(), default=Decimal(0))

    columns = header.count_columns
    return any(number(last, column) for column in columns) and all(
        number(last, column) == sum(number(row, column) for row in above) for column in columns
    )


def _leave_out_total(row: Row, header: Header, log: ReadingLog) -> None:
    if name := header.cell(row, "study"):
        log.problem(
            "its counts are the sums of those above. Delete the row if it is a total; "
            "if it is a study, put its year in its name.",
            row.place,
            name,
        )
    else:
        log.warn("rows_skipped", f"The counts in {row.place} are the sums of those above, and were skipped.")
