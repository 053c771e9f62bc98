"""Reads CSV and its kin, whatever the delimiter, and the text tables that R writes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise

from jointdta.readers.grid import Column, Grid, Row, check_size
from jointdta.readers.headings import SEARCHED_ROWS, count_name, header_likeness, header_position
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import readings
from jointdta.readers.signs import is_result
from jointdta.readers.text import YEAR, tidy

_DELIMITERS = ",;\t|"
_SPACES = " "
"""As a delimiter: any run of spaces and tabs."""
_EXCEL_HINT = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"\\]|\\.|""){0,2000})"(?!\S)|\'([^\']{0,2000})\'(?!\S)|(\S+)')
_SAMPLE = 200_000


def read_delimited(text: str, log: ReadingLog) -> Grid:
    text = _without_empty_end(text)
    check_size(log, rows=max(text.count("\n"), text.count("\r")))
    if hint := _EXCEL_HINT.match(text):
        delimiter, text = hint[1], "\n" + text[hint.end() :]
    else:
        delimiter = _delimiter(text[:_SAMPLE])
    header, delimiter = _header_apart(text[:_SAMPLE], delimiter)
    spaces = sum(1 for _ in re.finditer(r"[ \t]+", text)) if delimiter == _SPACES else 0
    check_size(log, cells=spaces or text.count(delimiter))
    rows = []
    with_lines = []
    number = 0
    try:
        for number, cells in enumerate(_records(text, delimiter), 1):
            row = header if header and number == header.number else Row(number, list(map(tidy, cells)))
            if any(row.cells):
                check_size(log, columns=len(cells))
                rows.append(row)
                if any("\n" in cell or "\r" in cell for cell in cells):
                    with_lines.append((row, cells))
    except csv.Error:
        log.refuse("a cell is too long. Is a quotation mark left open?", Row(number + 1, []).place)
    grid = Grid(rows, delimiter=delimiter)
    if with_lines:
        _check_quotes(text, grid, with_lines, log)
    if rows:
        position = header_position(grid) or 0
        _align_first_column(rows[position], rows[position + 1 :], text, delimiter, log)
    log.stop_if_refused()
    return grid


def _without_empty_end(text: str) -> str:
    """Spreadsheets can save a million rows of bare delimiters below the data."""
    end = len(text.rstrip(_DELIMITERS + " \r\n\x1a"))
    line_end = re.search("[\r\n]", text[end:])
    return text[: end + line_end.start()] if line_end else text


def _records(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    if delimiter != _SPACES:
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    return (
        [re.sub(r'[\\"]"', '"', double) + single + bare for double, single, bare in _WORD.findall(line)]
        for line in lines
    )


def _first_rows(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(csv.Error):
        filled = ((number, cells) for number, cells in enumerate(_records(text, delimiter), 1) if any(cells))
        rows.extend(Row(number, list(map(tidy, cells))) for number, cells in islice(filled, SEARCHED_ROWS))
    return rows


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _delimiter(text: str) -> str:
    def likeness(delimiter: str) -> tuple[bool, int]:
        """Of the first row that could be a header, or else of the nearest."""
        best = (False, 0)
        for row in _first_rows(text, delimiter) if delimiter in text else ():
            if (best := max(best, header_likeness(row.cells)))[0]:
                break
        return best

    scores = {delimiter: (likeness(delimiter), text.count(delimiter)) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    if scores[best][0][0]:
        return best
    # Spaces also part the words of headings, so they count only where no other delimiter parts the first row.
    rows = _first_rows(text, _SPACES)
    position = header_position(Grid(rows))
    if position is not None and not any(len(cell.split(best)) > 1 for cell in rows[position].cells):
        tabbed = [row for row in _first_rows(text, best) if row.number == rows[position].number]
        if not tabbed or len(tabbed[0].cells) != _usual_width(_first_rows(text, best)) or best != "\t":
            return _SPACES
    return _SPACES if _usual_width(_first_rows(text, best)) < 3 < _usual_width(rows) else best


def _header_apart(text: str, delimiter: str) -> tuple[Row | None, str]:
    """The header, if it is separated in another way than the rows below it; and the rows' delimiter."""
    rows = _first_rows(text, delimiter)
    position = header_position(Grid(rows))
    if position is not None:
        header, width = rows[position], len(rows[position].cells)
        if delimiter == _SPACES or _usual_width(rows[position + 1 :]) < width / 2:
            for other in (_DELIMITERS + _SPACES).replace(delimiter, ""):
                below = [row for row in _first_rows(text, other) if row.number > header.number]
                if _usual_width(below) in (width, width + 1):
                    return header, other
    return None, delimiter


def _align_first_column(header: Row, body: list[Row], text: str, delimiter: str, log: ReadingLog) -> None:
    """R writes row names with no heading over them. Between spaces, a name may take several cells."""
    width = len(header.cells)
    firsts = [row[0] for row in body]
    if body and all(len(row.cells) == width + 1 for row in body) and len(set(firsts)) == len(body):
        numbers = [int(first) for first in firsts if first.isdecimal() and len(first) < 9]
        rising = len(numbers) == len(body) > 2 and all(a < b for a, b in pairwise(numbers))
        are_numbered = numbers == list(range(1, len(body) + 1)) or (rising and delimiter == _SPACES)
        are_under_count = count_name(header[0]) and not any(map(readings, firsts))
        are_quoted = all(f'"{first}"' in text for first in (header[0], *firsts[:50]))
        if (are_numbered or are_under_count or are_quoted) and any(row[width] for row in body):
            header.cells.insert(0, "")
            return
    if delimiter != _SPACES:
        return
    for row in body:
        surplus = len(row.cells) - width
        name = row.cells[: surplus + 1]
        if surplus > 0 and all(YEAR.fullmatch(word) or not readings(word) for word in name):
            row.cells[: surplus + 1] = [" ".join(name)]
        elif surplus and sum(bool(readings(cell)) for cell in row.cells) > 1:
            log.problem(
                f"it has {len(row.cells)} cells between spaces, but the header has {width}. "
                "Put names in quotation marks, and write NA in an empty cell.",
                row.place,
            )


def _check_quotes(text: str, grid: Grid, with_lines: list[tuple[Row, list[str]]], log: ReadingLog) -> None:
    """A quotation mark that is left open swallows the rows below it, but a note may have lines too."""
    delimiter, width = grid.delimiter, len(grid.rows[header_position(grid) or 0].cells)
    well_formed = False
    with suppress(csv.Error):
        well_formed = all(True for _ in _records(text, delimiter, strict=True))
    for row, cells in with_lines:
        for index, cell in enumerate(cells):
            lines = [line.split(delimiter) for line in cell.splitlines()]
            pieces = [piece.strip(' "') for line in lines for piece in line]
            values = sum(piece.isdecimal() or is_result(piece) for piece in pieces)
            if len(lines) < 2 or delimiter not in cell or values < max(2, len(pieces) / 5):
                continue
            widths = [index + len(lines[0]), *map(len, lines[1:-1]), len(lines[-1]) + len(cells) - index - 1]
            if not well_formed or len(cells) != width or widths.count(width) > 1:
                log.problem(
                    "a quotation mark is left open, so the rows below it run into this cell.",
                    row.at(Column(index, "")),
                )
