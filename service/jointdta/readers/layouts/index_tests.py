"""Matches the names that the user gives to the file's tests."""

from collections.abc import Sequence

from jointdta.readers.log import ReadingLog
from jointdta.readers.text import fold, key, listing, quote, tidy

UNNAMED = ("test 1", "test 2")
"""For tests that the file does not name."""


def find_test(wanted: str, tests: Sequence[str]) -> str | None:
    """The one test so named, allowing for letter case, R's changes to column names, and "2" for "test 2"."""
    for form in (str, fold, key):
        for spelling in (wanted, f"test {wanted}", f"X{wanted}"):
            if form(wanted) and len(found := [test for test in tests if form(test) == form(spelling)]) == 1:
                return found[0]
    return None


def choose_tests(tests: Sequence[str], wanted: Sequence[str], log: ReadingLog, hint: str = "") -> list[str]:
    """One or two of `tests`, in order. `hint` follows the request for a choice."""
    names = listing(map(quote, tests), most=40)
    if not wanted:
        if len(tests) > 2:
            example = f"--tests {quote(','.join(tests[:2]))}"
            log.refuse(
                f"it has {len(tests)} tests: {names}. Choose one or two, as in {example}.{hint}",
                field="tests",
            )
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
        log.warn("tests_left_out", f"Not chosen, and so left out: {listing(map(quote, rest))}.")
    return picked


def names_for_unnamed(tests: Sequence[str], wanted: Sequence[str], log: ReadingLog) -> dict[str, str]:
    """Where the file names no test, the user's names become theirs, in order."""
    if tuple(tests) != UNNAMED[: len(tests)] or len({fold(name) for name in wanted}) != len(tests):
        return {}
    if len(wanted) != len(tests) or any(find_test(name, UNNAMED) for name in wanted):
        return {}
    names = dict(zip(tests, wanted, strict=True))
    if len(tests) > 1:
        pairs = listing(f"its {test} as {quote(name)}" for test, name in names.items())
        log.warn("tests_named", f"The file does not name its tests. They keep their order: {pairs}.")
    return names


def wanted_tests(names: Sequence[str], log: ReadingLog) -> list[str]:
    if len(names) > 2:
        log.refuse(f"{len(names)} tests are chosen. Choose one or two.", field="tests")
    wanted = [tidy(name) for name in names]
    if not all(wanted):
        log.refuse("one of the chosen tests has no name.", field="tests")
    return wanted
