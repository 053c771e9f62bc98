"""A study as design plugins see it: one test or one pair at a time."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from jointdta.domain.effects import PAIR, Effect
from jointdta.domain.text import listed
from jointdta.plugin import Pattern, Study, Table
from jointdta.routing.choice import Refusal

SINGLE_TEST, MARGINAL, CROSS_CLASSIFIED = "single_test", "marginal", "cross_classified"
_MOST_TESTS_IN_FULL = 5


@dataclass(frozen=True)
class View:
    study: Study
    """With its gate settled."""
    tables: Sequence[Table]
    tests: tuple[int, ...]
    """The numbers in the data set of the view's test 1 and test 2, rising."""
    weight: float = 1.0
    """The power to which its likelihood is raised."""

    @property
    def effects(self) -> list[Effect]:
        """A pair's six, as numbered in the data set. With one test, the other is numbered 0."""
        return [effect.among((*self.tests, 0)) for effect in PAIR]


def tests_with_people(counts: Mapping[Pattern, int]) -> tuple[int, ...]:
    peopled = (pattern[:-1] for pattern, n in counts.items() if n)
    return tuple(sorted({test for marks in peopled for test, mark in enumerate(marks, 1) if mark != "."}))


def narrowed(study: Study, tests: Sequence[int]) -> Study:
    """A network's study, summed over the results of all but these one or two tests."""
    counts: Counter[Pattern] = Counter()
    for pattern, n in study.counts.items():
        marks = "".join(pattern[test - 1] for test in tests)
        if marks.strip(".") or not pattern[:-1].strip("."):
            counts[marks.ljust(2, ".") + pattern[-1]] += n
    gate = tests.index(study.gate + 1) if study.gate is not None and study.gate + 1 in tests else None
    names = tuple(study.tests[test - 1] for test in tests)
    return Study(study.id, names, dict(counts), gate, study.reference_name)


def widened(pattern: Pattern, tests: Sequence[int], test_count: int) -> Pattern:
    """From a pattern of these tests to one of all the data set's."""
    marks = dict(zip(tests, pattern, strict=False))
    return "".join(marks.get(test, ".") for test in range(1, max(test_count, 2) + 1)) + pattern[-1]


def only_of(study: Study, tests: Sequence[int]) -> Study:
    """Without the rows, all of them empty, that have a result of another test."""
    counts = {row: n for row, n in study.counts.items() if set(tests_with_people({row: 1})) <= set(tests)}
    return Study(study.id, study.tests, counts, study.gate, study.reference_name)


def design_of_many(study: Study, tests: Sequence[int], named: str) -> str:
    """The design of a study of three tests or more. Raises Refusal."""
    shapes = {(len(tests_with_people({row: 1})), row[-1] != ".") for row, n in study.counts.items() if n}
    fitting = {(1, True): MARGINAL, (len(tests), True): CROSS_CLASSIFIED}
    design = fitting.get(shapes.pop()) if len(shapes) == 1 else None
    if design and named in ("", design):
        return design
    having = f"it has {len(tests)} tests ({listed(study.tests[test - 1] for test in tests)})"
    if design and named in fitting.values():
        raise Refusal("design", f"{having}, and its rows are those of the design {design}, not {named}.")
    cause = f"the design {named} serves only one test or two"
    if named in ("", *fitting.values()):
        cause = "its rows mix several kinds of table, or lack the reference"
    raise Refusal(
        "design" if named else "counts",
        f"{having}, and {cause}. Give each test's own 2x2 table against the reference ({MARGINAL}), or every "
        f"test's result and the reference's in each row ({CROSS_CLASSIFIED}), or keep two of its tests, in "
        "any design. Groups of different people can be given as separate studies.",
    )


def parts_of_many(design: str, tests: Sequence[int]) -> tuple[list[tuple[int, ...]], float]:
    """The tests of each view, and the views' weight, which counts each test's margin once."""
    if design == MARGINAL:
        return [(test,) for test in tests], 1.0
    return list(combinations(tests, 2)), 1 / (len(tests) - 1)


def rows_of_many(design: str, tests: Sequence[int], test_count: int) -> list[Pattern]:
    """Those that a study of three tests or more should list. A vast table need not list its zeros."""
    if design == CROSS_CLASSIFIED and len(tests) > _MOST_TESTS_IN_FULL:
        return []
    groups = [(test,) for test in tests] if design == MARGINAL else [tests]
    return [
        widened("".join(marks), group, test_count)
        for group in groups
        for marks in product("+-", repeat=len(group) + 1)
    ]
