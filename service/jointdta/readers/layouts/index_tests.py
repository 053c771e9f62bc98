"""Matches the names that the user gives to the file's tests."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import combinations

from jointdta import v1
from jointdta.domain.effects import MAX_TESTS
from jointdta.domain.text import listed
from jointdta.readers.choices import choice
from jointdta.readers.limits import MAX_COLUMNS
from jointdta.readers.log import ReadingLog
from jointdta.readers.text import fold, key, quote, quoted, tidy

UNNAMED = tuple(f"test {number}" for number in range(1, MAX_TESTS + 1))
"""For tests that the file does not name."""


def find_test(wanted: str, tests: Sequence[str]) -> str | None:
    """The one test so named, allowing for letter case, R's changes to column names, and "2" for "test 2"."""
    for form in (str, fold, key):
        for spelling in (wanted, f"test {wanted}", f"X{wanted}"):
            if form(wanted) and len(found := [test for test in tests if form(test) == form(spelling)]) == 1:
                return found[0]
    return None


def choose_tests(
    tests: Sequence[str],
    wanted: Sequence[str],
    log: ReadingLog,
    remark: str = "",
    together: Iterable[Collection[str]] = (),
    others: Sequence[v1.ReadingChoice] = (),
) -> list[str]:
    """Those of `tests` that are wanted, in order, or else all.

    This is the one place that asks for a choice. It suggests the pair most often `together` in a study.
    """
    log.reading.tests[:] = tests[:MAX_COLUMNS]
    names = quoted(tests, most=40)
    if not wanted and len(tests) > MAX_TESTS:
        order = {test: position for position, test in enumerate(tests)}
        in_order = (sorted(own, key=order.__getitem__)[:MAX_TESTS] for own in together)
        pairs = Counter(pair for own in in_order for pair in combinations(own, 2))
        likeliest = [pair for pair, _ in pairs.most_common(5)] or [(tests[0], tests[1])]
        first, *more = (choice(f"Compare {quoted(pair)}", tests=pair) for pair in likeliest)
        more += [choice(f"Analyse {quote(test)} alone", tests=[test]) for test in tests[:50]]
        cause = f"it has {len(tests)} tests: {names}.{remark} Choose at most {MAX_TESTS}."
        log.refuse(cause, field="tests", choices=[first], more=[*others, *more])
    if not wanted:
        return list(tests)
    picked: list[str] = []
    for name in wanted:
        test = find_test(name, tests)
        if test is None:
            log.refuse(f"it has no test named {quote(name)}. It has {names}.", field="tests")
        if test in picked:
            log.refuse(f"the test {quote(test)} is chosen twice.", field="tests")
        picked.append(test)
    if rest := [test for test in tests if test not in picked]:
        log.warn("tests_left_out", f"Not chosen, and so left out: {quoted(rest)}.")
    return picked


def names_for_unnamed(tests: Sequence[str], wanted: Sequence[str], log: ReadingLog) -> dict[str, str]:
    """Where the file names no test, the user's names become theirs, in order."""
    if tuple(tests) != UNNAMED[: len(tests)] or len({fold(name) for name in wanted}) != len(tests):
        return {}
    if len(wanted) != len(tests) or any(find_test(name, UNNAMED) for name in wanted):
        return {}
    names = dict(zip(tests, wanted, strict=True))
    if len(tests) > 1:
        pairs = listed(f"its {test} as {quote(name)}" for test, name in names.items())
        log.warn("tests_named", f"The file does not name its tests. They keep their order: {pairs}.")
    return names


def wanted_tests(names: Sequence[str], log: ReadingLog) -> list[str]:
    if len(names) > MAX_TESTS:
        log.refuse(f"{len(names)} tests are chosen. Choose at most {MAX_TESTS}.", field="tests")
    wanted = [tidy(name) for name in names]
    if not all(wanted):
        log.refuse("one of the chosen tests has no name.", field="tests")
    return wanted
