"""The cells of a text file, a worksheet or a data frame, before any meaning is given to them."""

from dataclasses import dataclass

from jointdta import v1
from jointdta.readers import limits
from jointdta.readers.log import ReadingLog
from jointdta.readers.text import tidy


class StoredNumber(str):
    """A number that a workbook holds as a number, so that its point is certainly a decimal point."""


class StoredDate(str):
    """A date or time from a workbook, in ISO form."""


class Merged(str):
    """The value of a merged cell, repeated in a place that the merge covers."""


class Uncalculated(str):
    """A formula whose value was not saved."""


@dataclass(slots=True)
class Row:
    number: int
    """As the user's program shows it."""
    cells: list[str]
    """Tidied text."""
    label: str = ""
    """How to find the row in a source that has no row numbers."""

    def __getitem__(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def place(self) -> str:
        return self.label or f"row {self.number}"


@dataclass
class Grid:
    rows: list[Row]
    """Those that are not empty."""
    delimiter: str = ""
    """Empty unless the source is delimited text, where a stray delimiter can shift a row's cells."""
    decimal_mark: str = ""
    """Empty unless the source is bound to one."""
    name: str = ""
    is_review: bool = False
    """From RevMan: a header of study, test, TP, FP, FN, TN and further columns, and then only data."""


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def check_size(log: ReadingLog, **sizes: int) -> None:
    """Refuse a source with too many rows, columns, cells, studies or characters."""
    for unit, size in sizes.items():
        if size > (limit := getattr(limits, f"MAX_{unit.upper()}")):
            log.refuse(f"it has more than the limit of {limit:,} {unit}.")


def grid_of_table(table: v1.Table, log: ReadingLog) -> Grid:
    check_size(log, rows=len(table.rows))
    width = len(table.columns)
    check_size(log, columns=width, cells=width * len(table.rows))
    rows = [Row(0, [tidy(name) for name in table.columns], "the column names")]
    for number, row in enumerate(table.rows, 1):
        if len(row.cells) == width:
            rows.append(Row(number, [tidy(cell) for cell in row.cells]))
        else:
            log.problem(f"it has {len(row.cells)} cells, for {width} columns.", f"row {number}")
    log.stop_if_refused()
    return Grid([row for row in rows if any(row.cells)], decimal_mark=".")
