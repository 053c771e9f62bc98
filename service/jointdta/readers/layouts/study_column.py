"""Finds the column that names the studies. Headings suggest it, but the values decide."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise

from jointdta.readers import headings
from jointdta.readers.grid import Column, Row, StoredDate, grouped
from jointdta.readers.layouts.count_columns import refuse_repeats
from jointdta.readers.layouts.groups import are_near, totals
from jointdta.readers.layouts.header import Header
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import readings
from jointdta.readers.text import YEAR, fold, key, phrase

_AUTHOR = re.compile(r"\b(?:authors?|autor(?:es|e)?|auteurs?)\b")
_NAMING = re.compile(
    r"\b(?:study|paper|article|publication|trial) (?:id|name|label|ref\w*|key|code|no|number)\b"
)
_IDENTIFIERS = ("identifier", "publication", "doi", "pmid", "pubmed id")
_SERIAL = re.compile(r"(\D{0,10})\d{1,5}")
_CITATION = re.compile(rf"(?:\W?\d{{1,4}}\W+)?[^\W\d_]\D*(?:{YEAR.pattern}[a-z]?\b|\bet\W+al\b)")
_MONTH = re.compile(
    r"[\d\W]*(?:(?:jan|febr?)(?:uary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|(?:sept?|nov|dec)(?:ember)?|oct(?:ober)?|to|and)\W",
    re.IGNORECASE,
)
_NOT_NAMES = re.compile(r"\b(?:standard|criteria|guidelines?|period|dates?|title|version|definition)\b")
_SAMPLE = 5_000
_ENOUGH = 0.5
"""Of agreement, for a column to name the studies."""


def are_serial(names: Sequence[str]) -> bool:
    """Whether they are numbers, or numbers after one prefix, as "S1" and "S2" are."""
    matches = [_SERIAL.fullmatch(name) for name in names]
    prefixed = all(matches) and len({match[1] for match in matches if match}) == 1
    return _are_numbers(names) or (prefixed and not any(map(YEAR.search, names)))


def _are_numbers(names: Sequence[str]) -> bool:
    return 2 * sum(bool(readings(name)) for name in names) > len(names)


def pairs(values: Iterable[Hashable]) -> int:
    """How many pairs of them are equal."""
    return sum(count * (count - 1) // 2 for count in Counter(values).values())


class _Candidate:
    def __init__(self, column: Column, header: Header, rows: list[Row], role: str = "") -> None:
        self.column, self.role = column, role
        self.rows = [row for row in rows if row[column]]
        self.names = [row[column] for row in self.rows]
        self._header, self._all_rows = header, rows

    def _key(self, row: Row) -> tuple[str, str]:
        return fold(row[self.column]), self._header.cell(row, "year")

    @cached_property
    def keys(self) -> list[tuple[str, str]]:
        return list(map(self._key, self.rows))

    @property
    def repeats(self) -> bool:
        return len(set(self.keys)) < len(self.keys)

    @cached_property
    def serial(self) -> bool:
        return are_serial(self.names)

    @property
    def cites(self) -> bool:
        """Whether its values are like "Abel 2004" or "Abel et al."."""
        texts = (name for name in self.names if not isinstance(name, StoredDate) and not _MONTH.match(name))
        like = [name for name in texts if _CITATION.match(name[:80])]
        about = phrase(self.column.name)
        return 2 * len(like) > len(self.names) and len(set(like)) > 1 and not _NOT_NAMES.search(about)

    @cached_property
    def agreement(self) -> float:
        """How nearly "the same value" and "the same totals" pair the same rows, from 0 to 1."""
        sizes = {row: totals(self._header, row) or row for row in self._all_rows}
        both = Counter(zip(self.keys, map(sizes.get, self.rows), strict=True))
        exact = 0.0
        if len({size for (_, size), count in both.items() if count > 1}) > 1:
            exact = pairs(both.elements()) / max(pairs(self.keys), pairs(sizes.values()))
        return _ENOUGH if exact < _ENOUGH and self._nearly_agrees() else exact

    def _nearly_agrees(self) -> bool:
        """Whether rows of one value mostly have about the same totals, and others mostly have not."""
        by_key = grouped(self.rows, self._key)
        sets = [rows for rows in by_key.values() if len(rows) > 1]
        if len(sets) < 2 or len(self.rows) < len(self._all_rows):
            return False
        within = [are_near(self._header, *pair) for rows in sets for pair in pairwise(rows)]
        between = [are_near(self._header, one[0], other[0]) for one, other in pairwise(by_key.values())]
        return 3 * sum(within) > 2 * len(within) and 3 * sum(between) < len(between)

    @property
    def is_vague(self) -> bool:
        """A "Name" or an "ID" may be the test's, or the row's."""
        return key(self.column.name) in ("id", "name", "names", "") and not self.cites

    @property
    def is_figure(self) -> bool:
        name = self.column.name
        return bool(headings.says(name, headings.STATISTIC) or headings.size_role(name))

    def determines(self, other: "_Candidate") -> bool:
        """Whether rows that agree in this column always agree in the other."""
        links = {(self._key(row), other._key(row)) for row in self.rows if row[other.column]}
        return len(links) == len(dict(links))


def take_study(header: Header, body: list[Row], log: ReadingLog) -> None:
    if given := header.given.get("study"):
        header.roles["study"] = given[0]
        header.by_author = len(given) == 1 and _role(given[0]) == "author"
        return
    rows = body[:_SAMPLE]
    rows = [row for row in rows if totals(header, row)] or rows
    _refuse_lists_side_by_side(header, rows, log)
    named = _by_heading(header, rows, log)
    taken = [header.roles.get("year"), *(candidate.column for candidate in named)]
    further = [c for c in header.others if c not in taken and c.index not in header.domains]
    # Names may be written once over their rows, but then the first row has one.
    rest = [_Candidate(column, header, rows) for column in further if rows and rows[0][column]]
    if not header.columns[0].name and not any(c.index == 0 for own in header.given.values() for c in own):
        row_names = _Candidate(header.columns[0], header, rows, "id")
        named += [row_names] if row_names.names and not _are_numbers(row_names.names) else []
    filled = [candidate for candidate in named if candidate.names]
    sure = [candidate for candidate in filled if not candidate.is_vague]
    texts = [each for each in (*sure, *(c for c in rest if c.cites), *filled) if not each.serial]

    first = next(iter(filled or named), None)
    chosen = _better(first, texts, header)
    if chosen is None or (chosen.serial and not chosen.repeats):
        # Unique in every row, beside a column that repeats as a study's name would: a row number.
        repeating = [each for each in sure if each.repeats] or sorted(
            (each for each in (*filled, *rest) if each.agreement >= _ENOUGH and not each.is_figure),
            key=lambda each: (-each.agreement, each.serial),
        )
        chosen = next(iter(repeating), chosen)
    if chosen is None:
        return
    header.take("study", chosen.column)
    header.by_author = chosen.role == "author"
    if first and first is not chosen and first.serial and first.repeats and first.determines(chosen):
        _part_namesakes(chosen.column, first.column, header, body)
    elif not chosen.role or (first and first is not chosen and chosen.repeats):
        instead = f", and not from {first.column.name}" if first and first is not chosen else ""
        log.warn(
            "study_assumed",
            f"The studies' names were taken from the column {chosen.column.name}{instead}. "
            "If another names them, give it with --column study=NAME.",
        )


def _refuse_lists_side_by_side(header: Header, rows: list[Row], log: ReadingLog) -> None:
    """Where each test's counts have their own list of studies before them, a row may hold several studies."""
    lists, start = [], 0
    for label, table in header.two_by_twos.items() if len(header.two_by_twos) > 1 else ():
        end = min(column.index for kind, column in table.items() if kind in headings.COUNTS + headings.SHARES)
        before = (column for column in header.others if start <= column.index < end)
        bare = (Column(c.index, (label and headings.without_label(c.name, label)) or c.name) for c in before)
        lists += [header.columns[column.index] for column in bare if _role(column) in ("study", "author")][:1]
        start = end
    for row in rows:
        if len({fold(row[column]) for column in lists} - {""}) > 1:
            log.refuse(
                "the row is of a different study for each test. Put the tests' tables below one another, "
                "with a column named Test, or on a sheet each.",
                row.at(*lists),
            )


def _role(column: Column) -> str:
    """Which of NAMING_ROLES the heading suggests, if any."""
    exact = [role for role in headings.NAMING_ROLES if key(column.name) in headings.ROLES[role]]
    text = phrase(column.name)
    if exact or len(text) > 40 or re.search("contact|mail|countr", text):
        return "".join(exact)
    return "author" if _AUTHOR.search(text) else "id" if _NAMING.search(text) or text in _IDENTIFIERS else ""


def _by_heading(header: Header, rows: list[Row], log: ReadingLog) -> list[_Candidate]:
    order = [alias for role in headings.NAMING_ROLES for alias in headings.ROLES[role]]
    found = [_Candidate(column, header, rows, role) for column in header.others if (role := _role(column))]

    def rank(candidate: _Candidate) -> int:
        name = key(candidate.column.name)
        if name == "id" and candidate.names and not candidate.serial:
            return order.index("author") - 1  # It tells apart the papers of one author.
        return order.index(name) if name in order else len(order)

    found.sort(key=rank)
    for other in found[1:]:
        if key(other.column.name) == key(found[0].column.name) and other.names != found[0].names:
            refuse_repeats([(found[0].column, other.column)], header, log)
    return found


def _better(first: _Candidate | None, texts: list[_Candidate], header: Header) -> _Candidate | None:
    """`first` has the best heading, and `texts` hold names in words."""
    if not texts or first is None or not first.names:
        return texts[0] if texts else first
    text = texts[0]
    if not first.serial:
        best = max(texts, key=lambda each: each.agreement)
        # Names such as "Abel 2004, CT" beside the author; or a column "Name" that holds the tests.
        if not first.repeats and best.agreement >= _ENOUGH:
            return best
        return text if first.is_vague and first.repeats else first
    one_row_each = header.has_tables and "test" not in header.roles
    if first.repeats:
        return text if one_row_each or not first.determines(text) else first
    is_row_number = text.repeats and (not text.is_vague or text.agreement > 0 or not one_row_each)
    weak = _are_numbers(first.names) and (one_row_each or first.role == "id") and not text.repeats
    return text if is_row_number or weak else first


def _part_namesakes(names: Column, numbers: Column, header: Header, body: list[Row]) -> None:
    """Where studies are numbered, two numbers are two studies, though author and year be the same."""
    column = header.roles["study"] = header.make(names.name, [names, numbers])
    header.others = [other for other in header.others if other != numbers]
    for (name, year), rows in grouped(body, lambda row: (fold(row[names]), header.cell(row, "year"))).items():
        is_shared = name and len(set(numbers.cells(rows)) - {""}) > 1
        year = f" {year}" if header.by_author and year not in name else ""
        for row in rows:
            row.put(column, f"{row[names]}{year} ({row[numbers]})" if is_shared else row[names], names)
