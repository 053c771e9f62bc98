"""Splits the cells that hold several numbers: 20/24 under Sensitivity, or 24/65 under Cases/controls."""

import re

from jointdta.readers.grid import Column, Row
from jointdta.readers.headings import SHARES, SIZES, CountName, count_name, share_name, size_role
from jointdta.readers.layouts.groups import GROUPS
from jointdta.readers.layouts.header import Header
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import fraction


def split_at_slashes(header: Header, body: list[Row], log: ReadingLog) -> None:
    """Each number gets a column of its own, under a heading that is then recognised as usual."""
    names = [column.name for column in header.others]
    if len({count.kind for count in map(count_name, names) if count and count.separated}) > 2:
        return
    has_sizes = any(size_role(name) in SIZES for name in names)
    given = {column: CountName(kind, "") for kind in SHARES for column in header.given.get(kind, ())}
    for column in (*header.others, *given):
        cells = column.filled(body)
        parts = re.sub(r".*\((.*/.*)\)", r"\1", column.name[:200]).split("/")
        if len(parts) > 1 and all(count_name(part) or size_role(part) in SIZES for part in parts):
            split = {row: own for row, cell in cells.items() if len(own := cell.split("/")) == len(parts)}
            if 2 * len(split) > len(cells):
                _add_columns(header, column, parts, cells, split)
        elif share := given.get(column) or share_name(column.name):
            split = {row: own for row, cell in cells.items() if (own := fraction(cell))}
            # Beside the group sizes, a column that has only some fractions is read by its shares.
            if 2 * len(split) > len(cells) and (len(split) == len(cells) or not has_sizes):
                group = next(group for group in GROUPS.values() if group.share == share.kind)
                parts = [f"{kind} {share.label}" for kind in (group.right, group.size)]
                _add_columns(header, column, parts, cells, split)
                log.warn(
                    "counts_derived",
                    f"In the column {column.name}, {'/'.join(next(iter(split.values())))} and the like were "
                    f"read as {group.right} out of all the {group.people} people.",
                )


def _add_columns(
    header: Header, origin: Column, names: list[str], cells: dict[Row, str], split: dict[Row, list[str]]
) -> None:
    columns = [header.add_further(name.strip(), [origin]) for name in names]
    for row, cell in cells.items():
        # A cell that was not split is the first number alone, and its row is refused for lack of the rest.
        for column, text in zip(columns, [*split.get(row, [cell]), *[""] * len(columns)], strict=False):
            row.put(column, text.strip(), origin)
