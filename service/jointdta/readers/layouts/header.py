"""Finds the header among a grid's first rows, and gives each column its part."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from jointdta.readers import headings
from jointdta.readers.grid import Grid, Row, column_letter
from jointdta.readers.headings import COUNTS, JOINT_CELLS, Column, column_name, count_name, header_likeness
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import readings
from jointdta.readers.text import fold, is_missing, key, listing, numbered, quote, shorten

_EXPECTED = "A header has TP, FP, FN and TN; or d_pp to nd_nn; or study, the tests, reference and n."


@dataclass
class Header:
    row: Row
    roles: dict[str, Column] = field(default_factory=dict)
    """By the names of ROLES. Of the columns that could name the studies, one is here, as "study"."""
    by_author: bool = False
    """Whether a study's name is its author and its year."""
    two_by_twos: dict[str, dict[str, Column]] = field(default_factory=dict)
    """By the test's label, which may be empty, and then by COUNTS."""
    joint: dict[str, Column] = field(default_factory=dict)
    others: list[Column] = field(default_factory=list)
    """The further columns that have a name. The year is one of them."""

    @property
    def has_tables(self) -> bool:
        """Whether the counts stand side by side in a row, and not one to a row."""
        return bool(self.two_by_twos or self.joint)

    @property
    def count_columns(self) -> list[Column]:
        if not self.has_tables:
            return [self.roles["n"]] if "n" in self.roles else []
        return [column for group in (*self.two_by_twos.values(), self.joint) for column in group.values()]

    @cached_property
    def sizes(self) -> list[Column]:
        """The further columns that state a study's size."""
        return [column for column in self.others if key(column.name) in ("n", "total", "samplesize")]

    def cell(self, row: Row, role: str) -> str:
        return row[self.roles[role].index] if role in self.roles else ""


def place(row: Row, *columns: Column) -> str:
    names = [shorten(column.name) or column_letter(column.index) for column in columns]
    return f"{row.place}, column{'s' if len(names) > 1 else ''} {listing(names)}"


def read_header(grid: Grid, log: ReadingLog) -> tuple[Header, list[Row]]:
    """The header, and the rows below it."""
    if not grid.rows:
        log.refuse("it is empty.")
    if grid.is_review:
        study, test, *rest = (Column(index, name) for index, name in enumerate(grid.rows[0].cells))
        tables = {"": dict(zip(COUNTS, rest, strict=False))}
        return Header(grid.rows[0], {"study": study, "test": test}, False, tables, {}, rest[4:]), grid.rows[
            1:
        ]
    position = headings.header_position(grid)
    if position is None:
        scores = [header_likeness(row.cells)[1] for row in grid.rows[: headings.SEARCHED_ROWS]]
        if max(scores) < 2 and not any("reference" in map(key, row.cells) for row in grid.rows[:1]):
            first = quote((grid.delimiter or ", ").join(grid.rows[0].cells))
            log.refuse(f"no header was found: it begins {first}. {_EXPECTED}")
        position = scores.index(max(scores))
    titles, row, body = grid.rows[:position], grid.rows[position], grid.rows[position + 1 :]

    columns = [Column(index, column_name(cell)) for index, cell in enumerate(row.cells)]
    if columns[0].name == "X" and [each[0] for each in body] == [str(n + 1) for n in range(len(body))]:
        columns[0] = Column(0, "")  # R's row numbers, saved and read again.
    if titles and (joined := _join_with_row_above(columns, titles[-1])):
        columns, titles = joined, titles[:-1]
    if titles := [title for title in titles if title.number]:
        log.warn(
            "rows_skipped",
            "What stands above the header was skipped: "
            f"{listing((title.place for title in titles), most=4)}, "
            f"beginning {quote(next(filter(None, titles[0].cells)))}.",
        )

    header = Header(row)
    named = _take_counts([column for column in columns if column.name], header, log)
    named = _take_roles(named, header, body, log)
    _note_unnamed(columns, header, body, log)
    _check_complete(header, log)
    log.stop_if_refused()

    taken: set[str] = set()
    for column in named:
        name = numbered(column.name, taken)
        header.others.append(Column(column.index, name))
        if name != column.name:
            log.warn(
                "repeated_column_name",
                f"Column {column_letter(column.index)} has the name of an earlier one, "
                f"and was read as {quote(name)}.",
            )
    return header, body


def _join_with_row_above(columns: list[Column], above: Row) -> list[Column] | None:
    """Use a header's upper row, if it names the tests over their counts or has names of its own."""
    joined = [
        column if column.name else Column(column.index, column_name(above[column.index]))
        for column in columns
    ]
    counts = [
        (column, count.kind)
        for column in columns
        if (count := count_name(column.name)) and (not count.label or count.label.isdecimal())
    ]
    blocks = [counts[start : start + 4] for start in range(0, len(counts), 4)]
    if len(blocks) > 1 and all({kind for _, kind in block} == set(COUNTS) for block in blocks):
        labels = [
            {column_name(above[index]) for index in range(block[0][0].index, block[-1][0].index + 1)} - {""}
            for block in blocks
        ]
        if all(len(label) == 1 for label in labels) and len(set.union(*labels)) == len(blocks):
            for block, (label,) in zip(blocks, labels, strict=True):
                for column, kind in block:
                    joined[column.index] = Column(column.index, f"{kind} {label}")
            return joined
    gained = header_likeness([column.name for column in joined]) > header_likeness([c.name for c in columns])
    return joined if gained else None


def _refuse_repeat(first: Column, second: Column, header: Header, log: ReadingLog) -> None:
    log.problem(
        f"{quote(first.name)} and {quote(second.name)} name the same thing. Rename or remove one of them.",
        f"{header.row.place}, columns {column_letter(first.index)} and {column_letter(second.index)}",
    )


def _take_counts(columns: list[Column], header: Header, log: ReadingLog) -> list[Column]:
    """Move the 2x2 tables and the joint cells into the header, and return the other columns."""
    groups = defaultdict(list)
    for column in columns:
        if cell := headings.joint_cell(column.name):
            if header.joint.setdefault(cell, column) != column:
                _refuse_repeat(header.joint[cell], column, header, log)
        elif count := count_name(column.name):
            groups[fold(count.label)].append((count, column))
    for group in groups.values():
        kinds = {count.kind for count, _ in group}
        # A lone "TN stage" is a covariate; three names of the four are a table with a column missing.
        if len(kinds) < (2 if all(count.separated for count, _ in group) else 3):
            continue
        label = group[0][0].label
        table = header.two_by_twos[label] = {}
        for count, column in group:
            if table.setdefault(count.kind, column) != column:
                _refuse_repeat(table[count.kind], column, header, log)
    used = {column.index for column in header.count_columns}
    return [column for column in columns if column.index not in used]


def _take_roles(columns: list[Column], header: Header, body: list[Row], log: ReadingLog) -> list[Column]:
    """Move the columns that have a role into the header, and return the others."""
    unused = {"reference", "n"} if header.has_tables else {"test"}
    if header.joint or len(header.two_by_twos) > 1:
        unused.add("test")
    keys = [key(column.name) for column in columns]
    for role, aliases in headings.ROLES.items():
        alias = next((alias for alias in aliases if alias in keys), None)
        if alias and role not in unused:
            first, *repeats = (column for column, name in zip(columns, keys, strict=True) if name == alias)
            header.roles[role] = first
            for repeat in repeats:
                _refuse_repeat(first, repeat, header, log)

    naming = {role: header.roles.pop(role) for role in headings.NAMING_ROLES if role in header.roles}
    filled = [role for role, column in naming.items() if any(row[column.index] for row in body)]
    if naming:
        role = (filled or list(naming))[0]
        one_row_each = header.has_tables and "test" not in header.roles
        if role == "author" and "id" in filled and key(naming["id"].name) == "id":
            role = "author" if _holds_numbers(naming["id"], body) else "id"
        if one_row_each:  # Serial numbers make poor names, and here no rows need them to find each other.
            role = next((role for role in filled if not _holds_numbers(naming[role], body)), role)
        header.roles["study"], header.by_author = naming[role], role == "author"
    used = {column.index for role, column in header.roles.items() if role != "year"}
    return [column for column in columns if column.index not in used]


def _holds_numbers(column: Column, body: list[Row]) -> bool:
    return 2 * sum(bool(readings(row[column.index])) for row in body) > len(body)


def _note_unnamed(columns: list[Column], header: Header, body: list[Row], log: ReadingLog) -> None:
    """R and pandas save row names as a first column with no name. Any other such column is reported."""
    row_names = not columns[0].name and any(row[0] for row in body)
    if row_names and "study" not in header.roles and not _holds_numbers(columns[0], body):
        header.roles["study"] = columns[0]
    named = {column.index for column in columns if column.name}
    if "study" in header.roles:
        named.add(header.roles["study"].index)
    if row_names and len({row[0] for row in body}) == len(body):
        named.add(0)
    for row in body:
        for index, cell in enumerate(row.cells):
            if index not in named and not is_missing(cell):
                named.add(index)
                log.warn(
                    "column_ignored",
                    f"Column {column_letter(index)} has no name and was ignored. "
                    f"It holds {quote(cell)} in {row.place}.",
                )


def _check_complete(header: Header, log: ReadingLog) -> None:
    def lacks(names: list[str], remark: str = "") -> None:
        if names:
            verb = "s {} are" if len(names) > 1 else " {} is"
            log.problem(f"the column{verb.format(listing(names))} missing.{remark}", header.row.place)

    for label, table in header.two_by_twos.items():
        lacks([f"{kind}_{label}" if label else kind for kind in COUNTS if kind not in table])
    if header.joint:
        lacks([cell for cell in JOINT_CELLS if cell not in header.joint])
    if not header.has_tables:
        lacks([role for role in ("study", "reference") if role not in header.roles], f" {_EXPECTED}")
    elif "test" in header.roles and "study" not in header.roles:
        lacks(["study"], " It is needed to match the rows of the tests.")
