"""Each test against the reference in a table of its own: what the designs that report so have in common."""

from collections.abc import Iterator
from dataclasses import dataclass

from jointdta.plugin import Finding, Severity, Study, Table, must_agree

BINOMIALS = ("*.+", "*.-", ".*+", ".*-")
"""The rows of each test within each status."""

STATUS_NAMES = {"+": "the diseased", "-": "the disease-free"}
IN_OVERLAP = "in the table of one test against the other"


@dataclass(frozen=True)
class Margins:
    """The people of one status, and how many of them each test found positive."""

    people: int
    first: int
    second: int

    @classmethod
    def of(cls, study: Study, status: str) -> "Margins":
        return cls(study.count(f"*.{status}"), study.count(f"+.{status}"), study.count(f".+{status}"))

    @property
    def fewest_both_positive(self) -> int:
        return max(0, self.first + self.second - self.people)

    @property
    def most_both_positive(self) -> int:
        return min(self.first, self.second)


def names_by_role(study: Study) -> tuple[str, str]:
    """In the order in which rows are written."""
    first, second = study.roles
    return study.tests[first], study.tests[second]


def in_table_of(test: str) -> str:
    return f"in the table of {test} against the reference"


def fewest_people(study: Study) -> int:
    """The study's size if its tables overlap as far as they can."""
    verified = sum(max(study.count(f"{rows}{status}") for rows in ("**", "*.", ".*")) for status in "+-")
    return max(verified, study.count("**."))


def both_positive_table(study: Study, others: str) -> list[Table]:
    """All that the test 1 v test 2 table adds to the margins. Its other people are in the cells `others`."""
    if not study.count("**."):
        return []
    return [Table({study.cells("++."): study.count("++."), study.cells(others): study.count("+-. -*.")})]


def check_totals(study: Study, statuses: str, severity: Severity) -> Iterator[Finding]:
    first, second = names_by_role(study)
    for status in statuses:
        yield from must_agree(
            STATUS_NAMES[status],
            (study.count(f"*.{status}"), in_table_of(first)),
            (study.count(f".*{status}"), in_table_of(second)),
            severity,
        )


def check_overlap(study: Study, severity: Severity) -> list[Finding]:
    """The test 1 v test 2 table against the margins. It holds the people who had the second test."""
    if not study.count("**."):
        return []
    first, second = names_by_role(study)
    findings = must_agree(
        "the people", (study.count(".**"), in_table_of(second)), (study.count("**."), IN_OVERLAP), severity
    )
    for test, verified, crossed in ((first, "+.*", "+*."), (second, ".+*", "*+.")):
        findings += must_agree(
            f"those positive on {test}",
            (study.count(verified), in_table_of(test)),
            (study.count(crossed), IN_OVERLAP),
            severity,
        )
    return findings


def check_both_positive(study: Study, statuses: list[Margins], severity: Severity) -> list[Finding]:
    """Tables with equal margins can still be ones that no group of people would give."""
    both = study.count("++.")
    fewest = sum(margins.fewest_both_positive for margins in statuses)
    most = sum(margins.most_both_positive for margins in statuses)
    if not study.count("**.") or fewest <= both <= most:
        return []
    limit = f"at least {fewest}" if both < fewest else f"at most {most}"
    message = (
        f"those positive on both tests number {both}, but the tables against the reference allow {limit}."
    )
    return [Finding(severity, message)]


def check_same_people(study: Study, severity: Severity) -> list[Finding]:
    """That all of a study's tables can describe one group of people."""
    findings = [*check_totals(study, "+-", severity), *check_overlap(study, severity)]
    return findings or check_both_positive(study, [Margins.of(study, status) for status in "+-"], severity)
