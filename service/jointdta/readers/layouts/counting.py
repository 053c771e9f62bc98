"""Reads a row's counts, derives those that it gives in another form, and checks them against the rest."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from jointdta.domain.text import listed
from jointdta.readers.choices import choice
from jointdta.readers.grid import Column, Row, Uncalculated
from jointdta.readers.headings import COUNTS, SHARES, SIZES
from jointdta.readers.layouts.draft import Sheet
from jointdta.readers.layouts.groups import GROUPS, Group, nearest, rough
from jointdta.readers.layouts.header import Table
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import UNCALCULATED, NotACount, fraction, readings
from jointdta.readers.text import plain, quote

# Such as 0.83, 83 %, or 83 (70 to 92), but not a count with its percentage, as in 20 (83.3).
_SHARE = re.compile(
    r"(?!\d+\s*[(\[][\d.,]{1,5}\s*%?[)\]]$)"
    r"((?:\d{1,3}(?:[.,]\d{1,20})?|[.,]\d{1,20})(?:e[+-]?\d\d?)?)\s*(%?)\s*(?:[(\[].*)?",
    re.ASCII,
)
_MISSING_CODES = (999, 9999)
_HALF = Decimal("0.5")


class _Underivable(Exception):
    """Its arguments are the cause, and the columns at fault."""


class CountReader:
    def __init__(self, sheet: Sheet, round_counts: bool) -> None:
        self._sheet, self._log = sheet, sheet.log
        self._round_counts = round_counts
        self._scales: dict[Column, tuple[bool, int]] = {}
        self._derived: dict[str, dict[str, None]] = defaultdict(dict)
        """The studies, by how their counts were made."""

    def silent(self) -> "CountReader":
        """One like this, whose problems and warnings nobody hears."""
        other = CountReader(replace(self._sheet, log=ReadingLog()), self._round_counts)
        other._scales = self._scales
        return other

    def together(self, study: str, row: Row, columns: Sequence[Column]) -> list[int] | None:
        """Counts that mean nothing apart: all of them, none, or None after a problem."""
        given = [column for column in columns if row.has(column)]
        values = [self._value(study, row, column) for column in given]
        if given and (empty := [column for column in columns if column not in given]):
            self._log.problem(
                f"there is a count for {listed(column.name for column in given)} but none for "
                f"{listed(column.name for column in empty)}. Give all of these, with 0 for nobody, or none.",
                row.at(*empty),
                study,
            )
            return None
        if None in values:
            return None
        # Rounding the running total keeps the size of the group.
        ends = [nearest(sum(filter(None, values[:end]), Decimal())) for end in range(len(values) + 1)]
        return [after - before for before, after in pairwise(ends)]

    def of_group(self, study: str, row: Row, table: Table, group: Group) -> list[int] | None:
        """Those who tested positive and negative: both, neither, or None after a problem."""
        try:
            found = self._of_group(study, row, table, group)
        except _Underivable as error:
            cause, *columns = error.args
            self._log.problem(cause, row.at(*columns), study)
            return None
        if found:
            self._check(study, row, table, group, found)
        return found

    def _of_group(self, study: str, row: Row, table: Table, group: Group) -> list[int] | None:
        given = {kind for kind, column in table.items() if row.has(column)}
        counts = [kind for kind in group.kinds if kind in given]
        sized = group.is_sized_by(given)
        has_share = group.share in given and (sized or not table.keys() & set(group.kinds))
        has_both = table.keys() >= set(group.kinds)
        is_left_empty = not (counts or has_share or has_both) and given & {*COUNTS, *SHARES}
        if is_left_empty and any(rough(row, table, [group.size]) or []):
            empty = [table[kind] for kind in (*group.kinds, group.share) if kind in table]
            raise _Underivable(f"it is empty, though there are {group.people} people.", *empty)
        if len(counts) == 2 or not (counts or has_share) or (has_both and not sized):
            return self.together(study, row, [table[kind] for kind in group.kinds if kind in table])
        if not sized:
            cause = f"the number of {group.people} people is missing, so the counts cannot be derived."
            raise _Underivable(cause, table.get(group.size) or table["total"])
        if (size := self._size(study, row, table, group, given)) is None:
            return None
        if not counts:
            kind, count = group.right, self._from_share(study, row, table[group.share], group, size)
        elif found := self.together(study, row, [table[counts[0]]]):
            kind, count = counts[0], found[0]
        else:
            return None
        if count > size:
            raise _Underivable(
                f"the count {count} is more than the {size} {group.people} people.", table[kind]
            )
        if counts and has_both:
            self._derived["empty, and were derived from the group sizes"][study] = None
        return [count, size - count] if kind == group.kinds[0] else [size - count, count]

    def check_whole(self, study: str, row: Row, table: Table, counts: Sequence[int]) -> None:
        self._check_size(study, row, table, "total", sum(counts), "counts")
        cells = rough(row, table, [kind for group in GROUPS.values() for kind in group.kinds])
        if sum(count in _MISSING_CODES for count in counts) > 1:
            message = f"{study} has counts of {max(counts)} in {row.place}. If they are missing, empty them."
            self._log.warn("counts_doubtful", message, study)
        if self._round_counts and cells and all(cell % 1 == _HALF for cell in cells):
            cause = "every count ends in .5, as after a continuity correction. Give the people counted."
            self._log.problem(cause, row.place, study)

    def report(self) -> None:
        for how, studies in self._derived.items():
            self._log.warn("counts_derived", f"Counts were {how} for {listed(studies, most=6)}.")

    def _value(self, study: str, row: Row, column: Column) -> Decimal | None:
        where = row.at(column)
        try:
            value = self._sheet.notation.count(row[column], where)
        except NotACount as error:
            self._log.problem(str(error), where, study)
            return None
        if value % 1 and not self._round_counts:
            self._log.problem(
                f"the count {row[column]} is not a whole number. "
                "Give the people counted, with no continuity correction.",
                where,
                study,
                choices=[choice("If it was calculated back from a percentage, round it", round_counts=True)],
            )
            return None
        if value % 1:
            self._derived["rounded to whole people"][study] = None
        return value

    def _size(self, study: str, row: Row, table: Table, group: Group, given: set[str]) -> int | None:
        kinds = [group.size] if group.size in given else ["total", *(given & set(SIZES))]
        first, *other = (self.together(study, row, [table[kind]]) for kind in kinds)
        if not first or not all(other):
            return None
        if (size := first[0] - sum(each[0] for each in other if each)) < 0:
            raise _Underivable(f"the total is less than {table[kinds[1]].name}.", table["total"])
        return size

    def _from_share(self, study: str, row: Row, column: Column, group: Group, size: int) -> int:
        """How many of the group the test got right."""
        text, shares = row[column], self._shares(row, column)
        if isinstance(text, Uncalculated):
            raise _Underivable(UNCALCULATED, column)
        if not shares:
            cause = f"{quote(text)} is not a {group.share}. Give a share from 0 to 1, or a percentage."
            raise _Underivable(cause, column)
        if len(shares) > 1:
            cause = f"{text} may be a share or a percentage, since the column has both."
            raise _Underivable(f"{cause} Write them in one way.", column)
        if not size:
            raise _Underivable(f"there is a {group.share}, but no {group.people} people.", column)
        ((share, unit),) = shares
        how = "derived from sensitivity, specificity and the group sizes"
        doubt = ", and may be off by up to half the last digit of those shares," if unit * size > 1 else ""
        self._derived[how + doubt][study] = None
        return nearest(share * size)

    def _shares(self, row: Row, column: Column) -> list[tuple[Decimal, Decimal]]:
        """What the cell may mean, from 0 to 1, each with the worth of its last digit."""
        if column not in self._scales:
            written = filter(None, (_written(each[column]) for each in self._sheet.rows))
            bare = [value for value, has_sign in written if not has_sign]
            in_percent = 2 * sum(value > 1 for value in bare) >= sum(value > 0 for value in bare) > 0
            self._scales[column] = in_percent, max(map(_places, bare), default=0)
        in_percent, most_places = self._scales[column]
        if not (found := _written(row[column])):
            right, size = map(Decimal, fraction(row[column]) or (0, 0))
            return [(right / size, Decimal("0.001"))] if size else []
        value, has_sign = found
        if has_sign or (value > 1 and (in_percent or value > 2)):
            scales = [100]
        else:
            scales = [1, 100] if in_percent and value else [1]
        # A workbook drops the last zero of 0.80.
        places = {1: max(_places(value), min(most_places, 2), 1), 100: _places(value) + 2}
        return [(value / scale, Decimal(10) ** -min(places[scale], 3)) for scale in scales if value <= scale]

    def _check(self, study: str, row: Row, table: Table, group: Group, counts: list[int]) -> None:
        size, right = sum(counts), counts[group.kinds.index(group.right)]
        self._check_size(study, row, table, group.size, size, f"counts of {group.people} people")
        if not size or not (shares := self._shares(row, table[group.share]) if group.share in table else []):
            return
        # Some programs add a half to each count first.
        observed = Decimal(right) / size, (right + _HALF) / (size + 1)
        if all(abs(share - each) > unit for share, unit in shares for each in observed):
            column = table[group.share]
            self._log.warn(
                "accuracy_disagrees",
                f"{study} has a {group.share} of {row[column]} in {row.at(column)}, but its "
                f"counts give {right}/{size}, or {observed[0]:.1%}. The counts were used: "
                "are they in the right columns?",
                study,
            )

    def _check_size(self, study: str, row: Row, table: Table, kind: str, total: int, what: str) -> None:
        stated = readings(row[table[kind]]).values() if kind in table else ()
        if stated and total not in map(nearest, stated):
            self._log.warn(
                "total_disagrees",
                f"{study} has {row[table[kind]]} in {row.at(table[kind])}, but its {what} "
                f"add up to {total}. The counts were used.",
                study,
            )


def _written(text: str) -> tuple[Decimal, bool] | None:
    """A share's number, and whether a per cent sign follows it."""
    match = _SHARE.fullmatch(plain(text))
    return (Decimal(match[1].replace(",", ".")), bool(match[2])) if match else None


def _places(value: Decimal) -> int:
    return max(0, -int(value.as_tuple().exponent))
