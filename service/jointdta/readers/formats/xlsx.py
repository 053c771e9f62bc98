"""Reads the one worksheet of an xlsx workbook that holds the data."""

import datetime
import io
import math
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.cell import range_boundaries

from jointdta.errors import InvalidInput
from jointdta.readers import limits
from jointdta.readers.formats.archive import DAMAGED, Survey, unpack
from jointdta.readers.grid import Grid, Merged, Row, StoredDate, StoredNumber, Uncalculated, check_size
from jointdta.readers.headings import SEARCHED_ROWS, header_likeness, header_position
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import readings
from jointdta.readers.signs import is_result
from jointdta.readers.text import fold, listing, quote, tidy

DATA, EXAMPLES, INSTRUCTIONS = "Data", "Examples", "Instructions"
"""The template's sheets."""


@dataclass
class _Worksheet:
    name: str
    grid: Grid
    hidden: bool
    hidden_rows: set[int]

    @property
    def has_data(self) -> bool:
        position = header_position(self.grid)
        return position is not None and position + 1 < len(self.grid.rows)


def read_workbook(content: bytes, wanted: str, log: ReadingLog) -> Grid:
    archive, surveys = unpack(content, log)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # Of features that it would lose on saving.
            sheets = _load(archive, surveys, wanted, log)
    except InvalidInput:
        raise
    except Exception:  # openpyxl has no error type of its own for a malformed part.
        log.refuse(DAMAGED)
    sheet = sheets[0] if wanted else _choose(sheets, log)
    log.source += f", sheet {quote(sheet.name)}"
    if hidden := [row.number for row in sheet.grid.rows if row.number in sheet.hidden_rows]:
        log.warn("hidden_rows", f"Rows that are hidden or filtered out were read too: {listing(hidden)}.")
    sheet.grid.name = sheet.name
    return sheet.grid


def _load(archive: io.BytesIO, surveys: dict[str, Survey], wanted: str, log: ReadingLog) -> list[_Worksheet]:
    reader: Any = ExcelReader(archive, read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_workbook()
    found = [
        (sheet, relation.target)
        for sheet, relation in reader.parser.find_sheets()
        if "chartsheet" not in relation.Type
    ]
    if len(found) > limits.MAX_SHEETS:
        log.refuse(f"it has more than the limit of {limits.MAX_SHEETS} sheets.")
    if not found or len({part for _, part in found}) < len(found):
        log.refuse(DAMAGED)
    reader.parser.sheets = [sheet for sheet, _ in found]  # Charts are never opened.
    if wanted:
        names = listing(quote(tidy(sheet.name)) for sheet, _ in found)
        found = [(sheet, part) for sheet, part in found if fold(tidy(sheet.name)) == fold(tidy(wanted))][:1]
        if not found:
            log.refuse(f"it has no sheet named {quote(tidy(wanted))}. It has {names}.", field="sheet")
    sizes = [(surveys[part].last_row, surveys[part].last_column) for _, part in found]
    for rows, columns in sizes:
        check_size(log, rows=rows, columns=columns)
    check_size(log, cells=sum(rows * columns for rows, columns in sizes))

    reader.read_strings()
    apply_stylesheet(reader.archive, reader.wb)
    reader.read_worksheets()
    sheets = [
        _Worksheet(
            tidy(sheet.name),
            _grid(reader.wb[sheet.name], surveys[part]),
            sheet.state != "visible",
            surveys[part].hidden_rows,
        )
        for sheet, part in found
    ]
    rows_read = (row for sheet in sheets for row in sheet.grid.rows)
    check_size(log, characters=sum(len(cell) for row in rows_read for cell in row.cells))
    return sheets


def _grid(worksheet: Any, survey: Survey) -> Grid:
    if not survey.last_row:
        return Grid([])
    values = worksheet.iter_rows(1, survey.last_row, 1, survey.last_column, values_only=True)
    text = lru_cache(maxsize=None, typed=True)(_text)  # One shared string can fill every cell.
    cells = [[text(value) for value in row] for row in values]
    for row, column in survey.uncalculated:
        cells[row - 1][column - 1] = Uncalculated("(formula)")
    area = 0
    for reference in survey.merged:
        left, top, right, bottom = (int(bound or 0) for bound in range_boundaries(reference))
        if 0 < top <= len(cells) and 0 < left <= survey.last_column:
            right, bottom = min(right, survey.last_column), min(bottom, len(cells))
            area += max(1, right - left + 1) * max(1, bottom - top + 1)
            if area > survey.last_row * survey.last_column:
                raise ValueError("merged ranges overlap")
            _spread(cells, left - 1, top - 1, right, bottom)
    return Grid([Row(number, row) for number, row in enumerate(cells, 1) if any(row)])


def _spread(cells: list[list[str]], left: int, top: int, right: int, bottom: int) -> None:
    """A merged value holds for all its rows. Only data holds for all its columns: a title does not."""
    value = cells[top][left]
    copy = value if isinstance(value, Uncalculated) else Merged(value)
    is_data = bool(readings(value)) or is_result(value)
    for row in range(top, bottom):
        for column in range(left, right):
            cells[row][column] = copy if is_data or column == left else ""
    cells[top][left] = value


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and abs(value) < 1e30 and math.isfinite(value):
        return StoredNumber(f"{value:.15g}")  # The digits that a spreadsheet shows: 0.58 * 50 is 29.
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return StoredDate(str(value).removesuffix(" 00:00:00"))
    return tidy(str(value))


def _choose(sheets: list[_Worksheet], log: ReadingLog) -> _Worksheet:
    candidates = [sheet for sheet in sheets if sheet.has_data]
    candidates = [sheet for sheet in candidates if not sheet.hidden] or candidates
    own = (EXAMPLES, INSTRUCTIONS) if {EXAMPLES, INSTRUCTIONS} <= {sheet.name for sheet in sheets} else ()
    if own:
        # Whatever was typed into the template is the data, even if it cannot be read.
        typed = [sheet for sheet in sheets if sheet.name not in own and len(sheet.grid.rows) > 1]
        candidates = [sheet for sheet in candidates if sheet.name not in own] or typed[:1] or candidates
    if len(candidates) > 1:
        names = listing(quote(sheet.name) for sheet in candidates)
        log.refuse(f"the sheets {names} all hold data. Choose one with --sheet.", field="sheet")
    chosen = candidates[0] if candidates else max(sheets, key=_promise)
    if chosen.name in own:
        log.warn(
            "example_data",
            f"No other sheet is filled in, so the sheet {chosen.name} was read. Its studies are invented.",
        )
    elif others := [
        sheet.name for sheet in sheets if sheet is not chosen and sheet.grid.rows and sheet.name not in own
    ]:
        log.warn(
            "sheets_ignored",
            f"The sheet {quote(chosen.name)} was read, and not {listing(map(quote, others), 'or')}.",
        )
    return chosen


def _promise(sheet: _Worksheet) -> tuple[bool, int]:
    """Where no sheet can be read, the problems worth telling are those of the nearest."""
    return max((header_likeness(row.cells) for row in sheet.grid.rows[:SEARCHED_ROWS]), default=(False, -1))
