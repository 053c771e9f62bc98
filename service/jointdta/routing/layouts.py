"""How the rows that a study lists sit in a design's layouts.

Only rows with people decide whether a design fits. A row listed with 0 shows that it was not forgotten, and
breaks ties between designs of equal likelihood; so a table padded with zeros reads like one without.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

from jointdta.plugin import Design, Pattern
from jointdta.plugin.study import expand

Rows = frozenset[Pattern]


@dataclass(frozen=True)
class Match:
    """A study's rows against the nearest of a design's layouts."""

    stray: Rows
    """Rows with people for whom the layout has no place."""
    unlisted: Rows
    """Rows of the layout that the study leaves out."""
    stray_zeros: bool
    """Whether any listed row lies outside the layout."""
    unshown: int
    """How many of the layout's kinds of row, such as one test against the other, the study has none of."""
    breadth: int
    """How many rows the design accepts in all."""

    @property
    def looseness(self) -> tuple[bool, int, int]:
        """Least for the most specific design."""
        return self.stray_zeros, self.unshown, self.breadth


def gates(design: Design) -> tuple[int | None, ...]:
    return (0, 1) if design.has_gate else (None,)


@cache
def layouts(design: Design, gate: int | None, test_count: int) -> tuple[Rows, ...]:
    """The design's layouts that a data set with so many tests can have."""
    every = tuple(frozenset(expand(layout, gate)) for layout in design.layouts)
    if test_count == 2:
        return every
    return () if design.has_gate else tuple(rows for rows in every if all(row[1] == "." for row in rows))


@lru_cache(maxsize=20_000)
def match(design: Design, gate: int | None, test_count: int, listed: Rows, peopled: Rows) -> Match | None:
    """None where the design needs a second test."""
    options = layouts(design, gate, test_count)
    if not options:
        return None
    layout = min(
        options, key=lambda rows: (len(peopled - rows), not listed <= rows, len(rows - listed), len(rows))
    )
    holds_zeros = listed <= layout
    unshown = _kinds(layout) - _kinds(listed if holds_zeros else peopled)
    breadth = len(frozenset().union(*options))
    return Match(peopled - layout, layout - listed, not holds_zeros, len(unshown), breadth)


def _kinds(rows: Iterable[Pattern]) -> set[str]:
    """The rows, told apart only by which results they have."""
    return {row.replace("-", "+") for row in rows}
