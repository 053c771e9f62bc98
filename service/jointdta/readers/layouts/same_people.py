"""The evidence that rows hold the same people, and the columns that tell such rows apart.

Rows are suspect when they share a study's name, or their numbers of diseased and disease-free people.
A column that differs among them is the test, a threshold or a subgroup.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from jointdta.readers import headings
from jointdta.readers.grid import Column, Row, repeated
from jointdta.readers.headings import says
from jointdta.readers.layouts.draft import Sheet
from jointdta.readers.layouts.filters import value_key
from jointdta.readers.layouts.groups import are_near, totals
from jointdta.readers.layouts.header import Header
from jointdta.readers.layouts.study_column import are_serial
from jointdta.readers.layouts.study_names import study_key
from jointdta.readers.numbers import readings
from jointdta.readers.text import is_missing

RowSets = list[list[Row]]

_FIGURE = re.compile(r"[(\[]?-?[.,]?\d|#DIV/0!")
_FEW = 30
_TELLING = headings.TEST, headings.MAYBE_TEST, headings.THRESHOLD, headings.SUBGROUP


def namesakes(header: Header, rows: Iterable[Row], test_of: Mapping[Row, str]) -> RowSets:
    """The rows with counts that share a study and a test."""
    counted = (row for row in rows if header.cell(row, "study") and totals(header, row))
    return repeated(counted, lambda row: (study_key(header, row), test_of.get(row)))


def identical(header: Header, rows: list[Row], *also: Column) -> RowSets:
    """The rows that have the same counts, and agree in the other columns given."""
    columns = [*header.table_columns, *also]
    return repeated(rows, lambda row: tuple(value_key(row[column]) for column in columns))


def share_totals(header: Header, rows: list[Row]) -> bool:
    return bool(repeated(rows, lambda row: totals(header, row)))


def nearly_share_totals(header: Header, rows: list[Row]) -> bool:
    by_size = sorted(rows, key=lambda row: sum(totals(header, row) or ()))
    return share_totals(header, rows) or any(are_near(header, *pair) for pair in pairwise(by_size))


def cuts(column: Column, *sets: list[Row]) -> int:
    """Into how many more pieces the column cuts the sets of rows."""
    return sum(len({value_key(row[column]) for row in rows}) - 1 for rows in sets)


def is_threshold(header: Header, column: Column) -> bool:
    role = header.roles.get("threshold")
    return says(column.name, headings.THRESHOLD) or (role is not None and role.index == column.index)


def is_telling(header: Header, column: Column) -> bool:
    """Whether its heading, or its origin, suggests a test, a threshold or a subgroup."""
    named = says(column.name, *_TELLING) and not headings.size_role(column.name)
    return named or column.index < 0 or column == header.roles.get("test") or is_threshold(header, column)


def dividers(sheet: Sheet, sets: RowSets, also: Sequence[Column] = ()) -> list[Column]:
    """The columns that tell the rows of the sets apart, the most telling first."""
    header = sheet.header
    of_tables = {column.index for table in header.two_by_twos.values() for column in table.values()}
    same_totals = any(share_totals(header, rows) for rows in sets)
    ranks = {}
    for column in (*also, *header.others):
        if column.index in of_tables or column.index in header.domains or not (pieces := cuts(column, *sets)):
            continue
        cells = [cell for row in sheet.rows if not is_missing(cell := row[column])]
        telling = is_telling(header, column) and not _follows_from_counts(column, cells)
        if not telling and (_follows_from_counts(column, cells) or _are_row_numbers(cells)):
            continue
        # An age or a note differs between any two cohorts, and is evidence only beside the same totals.
        measured = all(map(readings, cells)) and 2 * len(set(cells)) > len(cells)
        if telling or same_totals or not (measured or says(column.name, headings.NOTE)):
            ranks[column] = (not telling, -pieces, len(set(cells)))
    return sorted(ranks, key=ranks.__getitem__)


def _follows_from_counts(column: Column, cells: list[str]) -> bool:
    """Such as a predictive value, a confidence limit or a total."""
    named = says(column.name, headings.STATISTIC, headings.INDETERMINATE) or headings.size_role(column.name)
    figures = 2 * sum(bool(_FIGURE.match(cell)) for cell in cells) > len(cells)
    return bool(named) and figures and not says(column.name, headings.THRESHOLD)


def _are_row_numbers(cells: list[str]) -> bool:
    if not cells or len(set(cells)) < len(cells) or not are_serial(cells):
        return False
    numbers = [int("".join(filter(str.isdecimal, cell))[:9] or 0) for cell in cells]
    # Among a few rows, thresholds too may all differ, but they lie further apart.
    is_run = len(numbers) > _FEW or max(numbers) - min(numbers) < 2 * len(numbers)
    return is_run and not any("." in cell for cell in cells)
