"""Reads CSV and its kin, whatever the delimiter."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from jointdta.readers.grid import Grid, Row, check_size, column_letter
from jointdta.readers.headings import SEARCHED_ROWS, header_likeness
from jointdta.readers.log import ReadingLog
from jointdta.readers.signs import is_result
from jointdta.readers.text import tidy

_DELIMITERS = ",;\t|"
_EXCEL_HINT = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)


def read_delimited(text: str, log: ReadingLog) -> Grid:
    text = _without_empty_end(text)
    check_size(log, rows=max(text.count("\n"), text.count("\r")))
    if hint := _EXCEL_HINT.match(text):
        delimiter, text = hint[1], "\n" + text[hint.end() :]
    else:
        start = text[:200_000]
        delimiter = max(_DELIMITERS, key=lambda delimiter: _likeness(start, delimiter))
    check_size(log, cells=text.count(delimiter))
    rows = []
    number = 0
    try:
        for number, cells in enumerate(_records(text, delimiter), 1):
            row = Row(number, [tidy(cell) for cell in cells])
            if any(row.cells):
                check_size(log, columns=len(cells))
                _check_quotes(cells, delimiter, number, log)
                rows.append(row)
    except csv.Error:
        log.refuse("a cell is too long. Is a quotation mark left open?", f"row {number + 1}")
    log.stop_if_refused()
    return Grid(rows, delimiter=delimiter)


def _without_empty_end(text: str) -> str:
    """Spreadsheets can save a million rows of bare delimiters below the data."""
    end = len(text.rstrip(_DELIMITERS + " \r\n\x1a"))
    line_end = re.search("[\r\n]", text[end:])
    return text[: end + line_end.start()] if line_end else text


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != " ")


def _likeness(text: str, delimiter: str) -> tuple[tuple[bool, int], int]:
    best = (False, 0)
    with suppress(csv.Error):
        for cells in islice(filter(any, _records(text, delimiter)), SEARCHED_ROWS):
            best = max(best, header_likeness([tidy(cell) for cell in cells]))
            if best[0]:
                break
    return best, text.count(delimiter)


def _check_quotes(cells: list[str], delimiter: str, number: int, log: ReadingLog) -> None:
    """A quotation mark that is left open swallows the rows below it."""
    for index, cell in enumerate(cells):
        if delimiter in cell and ("\n" in cell or "\r" in cell):
            pieces = [piece.strip(' "') for line in cell.splitlines() for piece in line.split(delimiter)]
            if sum(piece.isdecimal() or is_result(piece) for piece in pieces) >= max(2, len(pieces) / 5):
                log.problem(
                    "a quotation mark is left open, so the rows below it run into this cell.",
                    f"row {number}, column {column_letter(index)}",
                )
