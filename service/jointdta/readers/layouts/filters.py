"""Keeps the rows that the user asks for."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from jointdta import v1
from jointdta.domain.text import listed
from jointdta.readers.choices import choice
from jointdta.readers.cutoffs import cutoff
from jointdta.readers.grid import Column, Row
from jointdta.readers.headings import TEST, WHOLE, says
from jointdta.readers.layouts.header import Header
from jointdta.readers.layouts.study_names import full_name, study_key
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import number
from jointdta.readers.text import fold, is_missing, quote, quoted, tidy


def value_key(text: str) -> Hashable:
    """Equal for two ways of writing one value."""
    value = number(text)
    return value if value is not None else "" if is_missing(text) else fold(text)


def read_filters(
    header: Header, rows: list[Row], where: Sequence[v1.RowFilter], log: ReadingLog
) -> dict[Column, list[str]]:
    """The values that are wanted of each column."""
    filters: dict[Column, list[str]] = defaultdict(list)
    for given in where:
        # A flag is split at its first "=", which may belong to the heading.
        pieces = [given.column, *given.value.split("=", 20)]
        splits = [("=".join(pieces[:end]), "=".join(pieces[end:])) for end in range(len(pieces) - 1, 0, -1)]
        headings = {fold(column.name) for column in header.columns}
        name, value = next((split for split in splits if fold(tidy(split[0])) in headings), splits[-1])
        if len(found := header.find(name) or _with_role(header, fold(name.strip()))) == 1:
            filters[found[0]] += _spellings(header, found[0], tidy(value), rows)
        else:
            header.refuse_name(name, found, "where", log)
    if where:
        log.stop_if_refused()
    return filters


def _with_role(header: Header, role: str) -> list[Column]:
    if role == "test" and role not in header.roles:  # Its column is settled only once the rows are chosen.
        return [column for column in header.others if says(column.name, TEST)]
    return [header.roles[role]] if role in header.roles else []


def _spellings(header: Header, column: Column, value: str, rows: list[Row]) -> list[str]:
    """A threshold that no row has as a bare number stands for ">=20" and "20 ng/ml"."""
    if column != header.roles.get("threshold") or having(column, [value], rows):
        return [value]
    cutoffs = {cell: cutoff(cell) for cell in column.cells(rows)}
    return [cell for cell, own in cutoffs.items() if own and number(own.number) == number(value)] or [value]


def keep_rows(
    header: Header, rows: list[Row], filters: dict[Column, list[str]], log: ReadingLog
) -> list[Row]:
    kept = rows
    for column, values in filters.items():
        present = {value_key(row[column]): row[column] for row in rows}
        if absent := [value for value in values if value_key(value) not in present]:
            cause = f"no row has {quote(absent[0])} in the column {header.name_of(column)}."
            log.refuse(f"{cause} It has {quoted(present.values(), most=40)}.", field="where")
        kept = having(column, values, kept)
    if not kept:
        log.refuse(f"no row has all of these: {_wording(header, filters)}.", field="where")
    if len(kept) < len(rows):
        left = {study_key(header, row) for row in kept}
        lost = dict.fromkeys(full_name(header, row) for row in rows if study_key(header, row) not in left)
        lost.pop("", None)
        log.warn(
            "rows_skipped",
            f"Only the {len(kept)} of {len(rows)} rows in which {_wording(header, filters)} were read."
            + (f" That leaves out {listed(lost)}." if lost else ""),
        )
    return kept


def having(column: Column, values: list[str], rows: list[Row]) -> list[Row]:
    wanted = set(map(value_key, values))
    return [row for row in rows if value_key(row[column]) in wanted]


def commonest(column: Column, rows: list[Row]) -> list[str]:
    """The column's values from the commonest down, but with a word such as "overall" first."""
    spellings = {value_key(row[column]): str(row[column]) for row in reversed(rows)}
    counts = Counter(value_key(row[column]) for row in rows)
    values = [spellings[key] for key, _ in counts.most_common()]
    return sorted(values, key=lambda value: not says(value[:12], WHOLE))


def keeping(header: Header, filters: dict[Column, list[str]], remark: str = "") -> v1.ReadingChoice:
    where = [(header.name_of(column), value) for column, values in filters.items() for value in values]
    return choice(f"Keep the rows in which {_wording(header, filters)}{remark}", where=where)


def _wording(header: Header, filters: dict[Column, list[str]]) -> str:
    return listed(
        f"{header.name_of(column)} is "
        + listed((quote(each) if each else "empty" for each in values), conjunction="or")
        for column, values in filters.items()
    )
