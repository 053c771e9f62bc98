"""Finds the rows that add up others, whatever they are called."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from jointdta.domain.text import listed
from jointdta.readers.grid import Row, grouped
from jointdta.readers.headings import PART
from jointdta.readers.layouts.header import Header
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import readings
from jointdta.readers.signs import is_result
from jointdta.readers.text import YEAR, fold, plain

_NEAREST = 30
_STUDY = re.compile("study|trial|cohort|unpublished|in press", re.IGNORECASE)


class _Summed(NamedTuple):
    """The rows that a total adds up. Each of a sheet's many totals could add up most of it."""

    size: int
    nearest: list[Row]


def without_totals(header: Header, rows: list[Row], log: ReadingLog) -> list[Row]:
    columns = header.count_columns
    counts = {row: tuple(max(readings(row[c]).values(), default=Decimal()) for c in columns) for row in rows}
    counted = [row for row in rows if any(counts[row])]
    by_test = grouped(counted, lambda row: fold(header.cell(row, "test")))
    undated = _undated(header, counted)
    totals: dict[Row, _Summed] = {}
    blocks = [counted, *by_test.values()] if len(by_test) > 1 else [counted]
    for block in blocks:
        for order in (block, block[::-1]):
            for row, summed in _sums([row for row in order if row not in totals], counts):
                # Among few columns, a sum of only some rows is too often chance.
                is_whole = row is block[-1] and summed.size == len(block) - 1
                if (is_whole or len(columns) >= 4 or row in undated) and not is_result(
                    header.cell(row, "reference")
                ):
                    totals[row] = summed
    # These come last, and add up all the rows above them.
    last = {
        own[-1] for own in blocks if own and totals.get(own[-1]) == (len(own) - 1, own[-1 - _NEAREST : -1])
    }
    left_out = {row for row, summed in totals.items() if _leave_out(row, summed, row in last, header, log)}
    largest = max((sum(counts[row]) for row in counted if row not in undated), default=0)
    for row in counted:
        if row not in totals:
            _doubt_name(row, row in undated and sum(counts[row]) > largest, header, log)
    return [row for row in rows if row not in left_out]


def _doubt_name(row: Row, is_large_and_undated: bool, header: Header, log: ReadingLog) -> None:
    """A row that adds up no others may still be a stale total, or a subgroup."""
    name = header.cell(row, "study")
    if is_large_and_undated and not _STUDY.search(name):
        doubt = "has no year, and more people than any study with one"
    elif header.has_tables and PART.fullmatch(plain(name)):
        doubt = "names no paper"
    else:
        return
    message = f"{name} in {row.place} {doubt}. It was read as a study"
    log.warn("same_people_suspected", f"{message}: delete it if it is a total or a subgroup.")


def _undated(header: Header, rows: list[Row]) -> set[Row]:
    """The few named rows with no year, among studies that have one."""
    named = [row for row in rows if header.has_tables and header.cell(row, "study")]
    undated = {row for row in named if not any(YEAR.search(header.cell(row, r)) for r in ("study", "year"))}
    return undated if 3 * len(undated) <= len(named) else set()


def _sums(rows: list[Row], counts: dict[Row, tuple[Decimal, ...]]) -> Iterator[tuple[Row, _Summed]]:
    """Each row that is the sum of two or more just before it, passing over other such rows."""
    kept: list[Row] = []
    running = tuple(Decimal() for _ in counts[rows[0]]) if rows else ()
    starts = {running: 0}
    for row in rows:
        start = starts.get(tuple(total - count for total, count in zip(running, counts[row], strict=True)))
        if start is not None and len(kept) - start > 1:
            yield row, _Summed(len(kept) - start, kept[max(start, len(kept) - _NEAREST) :])
        else:
            kept.append(row)
            running = tuple(total + count for total, count in zip(running, counts[row], strict=True))
            starts[running] = len(kept)


def _leave_out(row: Row, summed: _Summed, is_last: bool, header: Header, log: ReadingLog) -> bool:
    name = header.cell(row, "study")
    in_order = sorted(summed.nearest, key=lambda other: other.number)
    places = listed(each.place for each in in_order) if summed.size <= 5 else f"{summed.size} rows next to it"
    names = [header.cell(other, "study") for other in in_order]
    is_namesake = fold(name) in map(fold, names)
    lacks_year = not YEAR.search(name) and all(map(YEAR.search, names))
    if name and (is_namesake or (any(map(str.isdigit, name)) and not lacks_year)):
        # It is named like a study. Where a column tells its rows apart, the user is asked to choose.
        if header.has_tables and not (is_namesake and header.others):
            log.warn(
                "same_people_suspected",
                f"The counts of {name} in {row.place} are the sums of {places}. It was read as a study: "
                "delete it if it is a total.",
            )
        return False
    if name and is_last:
        log.problem(
            "its counts are the sums of those above. Delete the row if it is a total; "
            "if it is a study, put its year in its name.",
            row.place,
            name,
        )
    else:
        log.warn("rows_skipped", f"The counts in {row.place} are the sums of {places}, and were skipped.")
    return True
