"""The checks of a data set that hold whatever the designs."""

from collections.abc import Iterator, Sequence

from jointdta import v1
from jointdta.plugin import Pattern
from jointdta.routing.patterns import MARKS, show

Fault = tuple[str, str]
"""A field's path within a study, and a sentence that follows the study's name."""

_MOST_PEOPLE = 2**31 - 1  # the protocol's integers, and Stan's
_RATINGS = frozenset(v1.Rating.values())


def fold(name: str) -> str:
    """The form in which two names count as the same."""
    return name.strip().casefold()


def dataset_problems(dataset: v1.Dataset) -> Iterator[v1.Problem]:
    tests = dataset.tests
    if len(tests) not in (1, 2):
        yield v1.Problem(
            field="dataset.tests", message=f"A data set names one or two tests, but this names {len(tests)}."
        )
    for index, name in enumerate(tests[:2]):
        if not name.strip():
            yield v1.Problem(field=f"dataset.tests[{index}]", message=f"Test {index + 1} has no name.")
    if len(tests) == 2 and fold(tests[0]) == fold(tests[1]) != "":
        yield v1.Problem(field="dataset.tests[1]", message=f'Both tests are named "{tests[0]}".')
    if not dataset.studies:
        yield v1.Problem(field="dataset.studies", message="The data set has no studies.")


def read_counts(study: v1.Study, tests: Sequence[str]) -> tuple[dict[Pattern, int], list[Fault]]:
    counts: dict[Pattern, int] = {}
    faults: list[Fault] = []
    for index, row in enumerate(study.counts):
        field = f"counts[{index}]"
        if row.results:
            faults.append(
                (f"{field}.results", "a count's `results` cannot be used yet: give test_1 and test_2.")
            )
            continue
        try:
            pattern = MARKS[row.test_1] + MARKS[row.test_2] + MARKS[row.reference]
        except KeyError:
            faults += [
                (f"{field}.{name}", f"{name} is {value}, which is not positive, negative or unspecified.")
                for name in ("test_1", "test_2", "reference")
                if (value := getattr(row, name)) not in MARKS
            ]
            continue
        if row.n < 0:
            faults.append((f"{field}.n", f"the count of {show([pattern], tests)} is negative: {row.n}."))
        elif len(tests) == 1 and pattern[1] != ".":
            if row.n:
                faults.append(
                    (f"{field}.test_2", "a row has a result of test 2, but only one test is named.")
                )
        elif pattern == "...":
            if row.n:
                faults.append((field, f"a row with a count of {row.n} has no result at all."))
        elif pattern in counts:
            faults.append(
                (
                    field,
                    f"the row {show([pattern], tests)} is listed twice, with {counts[pattern]} and {row.n}. "
                    "Add them up, or if they are from two studies give each its own name.",
                )
            )
        else:
            counts[pattern] = row.n
    total = sum(counts.values())
    if total > _MOST_PEOPLE:
        faults.append(("counts", f"the counts add up to {total:,}, and the most is {_MOST_PEOPLE:,}."))
    if not total and not faults:
        faults.append(
            ("counts", "it has no people: " + ("every count is 0." if study.counts else "no counts."))
        )
    return counts, faults


def annotation_faults(study: v1.Study) -> Iterator[Fault]:
    """What is wrong with a study's covariates and QUADAS judgements."""
    yield from _name_faults([each.name for each in study.covariates], "covariates[{}].name", "covariate")
    yield from _name_faults(
        [each.domain for each in study.judgements], "judgements[{}].domain", "QUADAS domain"
    )
    for index, judgement in enumerate(study.judgements):
        if judgement.rating not in _RATINGS:
            yield (
                f"judgements[{index}].rating",
                f'the rating of "{judgement.domain}" is {judgement.rating}, not low, high or unclear.',
            )


def _name_faults(names: Sequence[str], field: str, kind: str) -> Iterator[Fault]:
    seen: set[str] = set()
    for index, name in enumerate(names):
        if not fold(name):
            yield field.format(index), f"a {kind} has no name."
        elif fold(name) in seen:
            yield field.format(index), f'the {kind} "{name}" is given twice.'
        seen.add(fold(name))
