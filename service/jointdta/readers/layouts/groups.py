"""Reads the two counts of the diseased, or of the disease-free, from whatever a row gives of them."""

from collections.abc import Mapping, Sequence, Set
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from jointdta.readers.grid import Row
from jointdta.readers.headings import SHARES, SIZES
from jointdta.readers.layouts.header import Header, Table
from jointdta.readers.numbers import readings, share_text


class Group(NamedTuple):
    people: str
    kinds: tuple[str, str]
    """Those who tested positive, and those who tested negative."""
    right: str
    size: str
    share: str

    def is_sized_by(self, kinds: Set[str]) -> bool:
        """By its own size, or by the total and the other group's."""
        return self.size in kinds or ("total" in kinds and any(kind in kinds for kind in SIZES))


GROUPS: Mapping[str, Group] = {
    "+": Group("diseased", ("TP", "FN"), "TP", "diseased", "sensitivity"),
    "-": Group("disease-free", ("FP", "TN"), "TN", "disease_free", "specificity"),
}


def nearest(value: Decimal) -> int:
    return int(value.to_integral_value(ROUND_HALF_UP))


def rough(row: Row, table: Table, kinds: Sequence[str]) -> list[Decimal] | None:
    """The row's numbers, unchecked, as evidence of how the sheet is laid out. None unless all are there."""
    cells = {kind: row[table[kind]] if kind in table else "" for kind in kinds}
    values = [readings(share_text(cells[kind]) if kind in SHARES else cells[kind]).values() for kind in kinds]
    return [max(each) for each in values if each] if all(values) else None


def totals(header: Header, row: Row) -> tuple[int, int] | None:
    """The diseased and the disease-free of the row's first table, by which the same people are recognised."""
    if row not in header.totals:
        header.totals[row] = _totals(header, row)
    return header.totals[row]


def are_near(header: Header, one: Row, other: Row) -> bool:
    """Whether both totals agree within a tenth, as when a few people missed one of two tests."""
    sizes = totals(header, one), totals(header, other)
    return all(sizes) and all(
        abs(a - b) <= max(a, b, 10) / 10 for a, b in zip(*filter(None, sizes), strict=True)
    )


def _totals(header: Header, row: Row) -> tuple[int, int] | None:
    for table in header.two_by_twos.values():
        diseased, free = (
            nearest(sum(rough(row, table, group.kinds) or rough(row, table, [group.size]) or [], Decimal()))
            for group in GROUPS.values()
        )
        if diseased or free:
            return diseased, free
    if cells := header.joint and rough(row, header.joint, sorted(header.joint)):
        return int(sum(cells[:4])), int(sum(cells[4:]))
    return None
