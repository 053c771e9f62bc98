"""A sheet's header: where it is, what its columns are called, and the role that each has been given."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat

from jointdta import v1
from jointdta.domain.text import listed
from jointdta.readers import headings
from jointdta.readers.choices import choice
from jointdta.readers.grid import Column, Grid, Row, column_letter
from jointdta.readers.headings import COUNTS, SHARES, column_name, count_name, header_likeness
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import readings
from jointdta.readers.text import fold, is_missing, key, quote, quoted, tidy

Table = dict[str, Column]
"""The columns of one 2x2 table: by COUNTS, SIZES and SHARES, and "total"."""


@dataclass
class Header:
    row: Row
    columns: list[Column]
    """All, in the sheet's order."""
    given: dict[str, list[Column]] = field(default_factory=dict)
    """The roles that the user gave."""
    roles: dict[str, Column] = field(default_factory=dict)
    """By the names of ROLES, and "threshold". The column that names the studies is here as "study"."""
    by_author: bool = False
    """Whether a study's name is its author and its year."""
    two_by_twos: dict[str, Table] = field(default_factory=dict)
    """By the test's label, which may be empty."""
    joint: dict[str, Column] = field(default_factory=dict)
    results: list[Column] = field(default_factory=list)
    """The tests, where a row holds a pattern of results."""
    test_names: list[Column] = field(default_factory=list)
    """Beside joint cells: the columns that name each row's two tests."""
    others: list[Column] = field(default_factory=list)
    """The further columns that have a name. The year and the threshold are among them."""
    unnamed: list[Column] = field(default_factory=list)
    """The columns that have values but no heading, under their letters."""
    domains: dict[int, str] = field(default_factory=dict)
    """The QUADAS domains of further columns, by index."""
    unfolded: bool = False
    """Whether each of a row's tables has been given a row of its own."""
    left_out: list[Column] = field(default_factory=list)
    """The further columns that turned out to describe no study."""
    origins: dict[int, Sequence[Column]] = field(default_factory=dict)
    """For each column that the reader has made, by index: those that it stands for."""
    totals: dict[Row, tuple[int, int] | None] = field(default_factory=dict)
    """What `groups.totals` has worked out, since every search for the same people asks again."""

    @property
    def has_tables(self) -> bool:
        """Whether the counts stand side by side in a row, and not one to a row."""
        return bool(self.two_by_twos or self.joint)

    @property
    def table_columns(self) -> list[Column]:
        """Those from which the counts come. Beside all four counts, sizes and shares are only checked."""
        needed = (
            column
            for table in self.two_by_twos.values()
            for kind, column in table.items()
            if kind in COUNTS or not table.keys() >= set(COUNTS)
        )
        return list(dict.fromkeys([*needed, *self.joint.values()]))

    @property
    def count_columns(self) -> list[Column]:
        """Those of numbers of people."""
        if not self.has_tables:
            return [self.roles["n"]] if "n" in self.roles else []
        shares = {table.get(kind) for table in self.two_by_twos.values() for kind in SHARES}
        return [column for column in self.table_columns if column not in shares]

    @property
    def value_columns(self) -> list[Column]:
        """Those that a row of data must fill."""
        return self.table_columns or [*self.count_columns, self.roles["reference"]]

    def cell(self, row: Row, role: str) -> str:
        return row[self.roles[role]] if role in self.roles else ""

    def take(self, role: str, column: Column) -> None:
        """Give a role to a further column."""
        self.roles[role] = column
        self.others = [other for other in self.others if other.index != column.index]

    def make(self, name: str, origins: Sequence[Column] = ()) -> Column:
        """A new column, to be filled with `Row.put`."""
        column = Column(-1 - len(self.origins), name)
        self.origins[column.index] = origins
        return column

    def add_further(self, name: str, origins: Sequence[Column] = ()) -> Column:
        self.others.append(self.make(name, origins))
        return self.others[-1]

    def origins_of(self, column: Column) -> Sequence[Column]:
        """The sheet's own columns from which it was made, or else the column itself."""
        origins = self.origins.get(column.index, ())
        return [own for origin in origins for own in self.origins_of(origin)] or [column]

    def sources(self, role: str) -> list[Column]:
        """The sheet's own columns that give each row's study, or its test."""
        if role not in self.roles:
            return []
        first, *rest = self.origins_of(self.roles[role])
        with_year = role == "study" and self.by_author and "year" in self.roles
        return [first, *([self.roles["year"]] if with_year else []), *rest]

    def find(self, name: str) -> list[Column]:
        """The columns that the user may mean by a heading or a letter."""
        name = tidy(name)
        known = [*self.columns, *(column for column in self.others if column.index < 0)]
        for form in (str, fold, key):
            if form(name) and (found := [column for column in known if form(column.name) == form(name)]):
                return found
        letter = re.sub(r"^COLUMN ", "", name.upper())
        return [column for column in self.columns if column_letter(column.index) == letter]

    def name_of(self, column: Column) -> str:
        """What to call the column in a flag."""
        if column.index < 0:
            return column.name
        heading, letter = self.columns[column.index].name, column_letter(column.index)
        names = [each.name for each in self.columns if each.name]
        if 0 < len(heading) <= 40 and heading[0] != "=" and names.count(heading) == 1:
            return heading
        return f"column {letter}" if key(letter) in self._keys else letter

    def giving(self, label: str, role: str | Sequence[str], columns: Iterable[Column]) -> v1.ReadingChoice:
        """The choice that gives the columns a role, or one role each."""
        roles = repeat(role) if isinstance(role, str) else role
        return choice(label, columns=list(zip(roles, map(self.name_of, columns), strict=False)))

    def names_of(self, columns: Iterable[Column]) -> str:
        return listed(map(self.name_of, columns))

    @cached_property
    def _keys(self) -> set[str]:
        return {key(column.name) for column in self.columns}

    def refuse_name(self, name: str, found: list[Column], field: str, log: ReadingLog) -> None:
        """Note that the user's name for a column fits none, or several."""
        name = quote(tidy(name))
        if found:
            letters = listed(column_letter(column.index) for column in found)
            cause = f"the columns {letters} are all named {name}. Give the letter in place of the name."
        else:
            names = quoted((column.name for column in self.columns if column.name), most=40)
            cause = f"it has no column named {name}. It has {names or 'only letters'}."
        log.problem(cause, self.row.place, field=field)


def find_header(grid: Grid, named: Sequence[str], log: ReadingLog) -> tuple[Header, list[Row]]:
    """The likeliest header, as yet with no roles, and the rows below it."""
    if not grid.rows:
        log.refuse("it is empty.")
    position = 0 if grid.is_review else headings.header_position(grid, named)
    if position is None:
        scores = [_promise(row) for row in grid.rows[: headings.SEARCHED_ROWS]]
        position = scores.index(max(scores))
        known, filled = scores[position]
        if not known and 2 * sum(bool(readings(cell)) for cell in grid.rows[position].cells) > filled:
            width = max(len(row.cells) for row in grid.rows)  # The data begins at once.
            return Header(Row(0, [""] * width), [Column(index, "") for index in range(width)]), grid.rows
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
            f"{listed((title.place for title in titles), most=4)}, "
            f"beginning {quote(next(filter(None, titles[0].cells)))}.",
        )
    return Header(row, columns), body


def _promise(row: Row) -> tuple[int, int]:
    """How many known headings it has, of which one alone may be chance; and how many cells are filled."""
    known = header_likeness(row.cells)[1]
    return known if known > 1 else 0, sum(not is_missing(cell) for cell in row.cells)


def _join_with_row_above(columns: list[Column], above: Row) -> list[Column] | None:
    """Use a header's upper row, if it names the tests over their counts or has names of its own."""
    joined = [Column(column.index, column.name or column_name(above[column])) for column in columns]
    figures = [(column, kind) for column in columns if (kind := _figure(column.name))]
    for wanted in ({kind for _, kind in figures}, COUNTS):
        if not (blocks := _blocks([(column, kind) for column, kind in figures if kind in wanted])):
            continue
        spans = [range(block[0][0].index, block[-1][0].index + 1) for block in blocks]
        labels = [{column_name(above[index]) for index in span} - {""} for span in spans]
        if all(len(label) == 1 for label in labels) and len(set.union(*labels)) == len(blocks):
            for block, (label,) in zip(blocks, labels, strict=True):
                for column, kind in block:
                    joined[column.index] = Column(column.index, f"{kind} {label}")
            return joined
    gained = header_likeness([column.name for column in joined]) > header_likeness([c.name for c in columns])
    return joined if gained else None


def _figure(name: str) -> str | None:
    """The kind of count, share or size that a heading names, unless it also names a test."""
    if figure := count_name(name) or headings.share_name(name):
        return figure.kind if not figure.label or figure.label.isdecimal() else None
    return headings.size_role(name)


def _blocks(figures: list[tuple[Column, str]]) -> list[list[tuple[Column, str]]]:
    """The same run of figures once for each test, or nothing."""
    times = Counter(kind for _, kind in figures)
    tests = max(times[kind] for kind in (*COUNTS, *SHARES))
    kinds = {kind for kind in times if times[kind] == tests}
    if tests < 2 or len(kinds) < 2:
        return []
    own = [figure for figure in figures if figure[1] in kinds]
    blocks = [own[start : start + len(kinds)] for start in range(0, len(own), len(kinds))]
    return blocks if all({kind for _, kind in block} == kinds for block in blocks) else []
