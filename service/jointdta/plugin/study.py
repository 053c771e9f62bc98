"""A study as a design sees it, and the tables in which a design states its likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

Pattern = str
"""Three characters, for test 1, test 2 and the reference: "+", "-", or "." for not done or not reported."""

Cells = frozenset[Pattern]
"""Some of the eight cells of (test 1, test 2, disease)."""

ALL_CELLS: tuple[Pattern, ...] = ("+++", "+-+", "-++", "--+", "++-", "+--", "-+-", "---")
"""The cells in the order that arrays of cell probabilities use: the diseased first."""


@cache
def cells(*patterns: Pattern) -> Cells:
    """The cells that agree with any of the patterns: `cells("+.+")` is test 1's true positives."""
    return frozenset(
        cell
        for cell in ALL_CELLS
        for pattern in patterns
        if all(wanted in (".", result) for wanted, result in zip(pattern, cell, strict=True))
    )


@dataclass(frozen=True)
class Study:
    id: str
    tests: tuple[str, ...]
    """The names of the data set's one or two tests."""
    counts: Mapping[Pattern, int]
    """People by pattern, for the patterns that are listed."""
    gate: int | None = None
    """The test with a special role: 0 for test 1, 1 for test 2."""
    reference_name: str = ""


@dataclass(frozen=True)
class Table:
    """One multinomial: counts of outcomes that share no cell, given that one of them occurred."""

    outcomes: Mapping[Cells, int]

    @property
    def given(self) -> Cells:
        """The cells conditioned on."""
        return frozenset().union(*self.outcomes)

    @property
    def total(self) -> int:
        return sum(self.outcomes.values())


@dataclass(frozen=True)
class TwoByTwo:
    """One test against a reference that is taken at face value."""

    tp: int
    fp: int
    fn: int
    tn: int
