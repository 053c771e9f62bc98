"""One way to read a study: everything that a design says of it, checked, since plugins can be wrong."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

from jointdta.plugin import ALL_CELLS, Cells, Design, Finding, Study, Table, TwoByTwo, cells
from jointdta.plugin.findings import Severity

_EVERY_CELL = frozenset(ALL_CELLS)
_STATUSES = (cells("..+"), cells("..-"))
_SEVERITIES = get_args(Severity)


class PluginError(Exception):
    """A design raised, or returned something malformed."""


@dataclass(frozen=True)
class Reading:
    design: Design
    study: Study
    findings: Sequence[Finding]
    tables: Sequence[Table] = ()
    """Like the rest, left out where a finding is an error."""
    naive_tables: Mapping[int, TwoByTwo] | None = None
    size: int = 0

    def messages(self, severity: Severity) -> list[str]:
        return [finding.message for finding in self.findings if finding.severity == severity]

    def likelihood(self) -> object:
        """Equal for two readings when they give the same posterior for the effects."""
        if self.design.fragment or not self.design.perfect_reference:
            return self.design.name, self.study.gate
        powers: Counter[Cells] = Counter()
        for table in self.tables:
            powers.update(table.outcomes)
            powers[table.given] -= table.total
        del powers[_EVERY_CELL]
        if all(part <= _STATUSES[0] or part <= _STATUSES[1] for part, power in powers.items() if power):
            # Prevalence is then a factor of its own, which says nothing of the tests.
            for status in _STATUSES:
                del powers[status]
        return frozenset((part, power) for part, power in powers.items() if power)


def read(design: Design, study: Study) -> Reading:
    """Raises PluginError."""
    try:
        findings = tuple(design.check(study))
        _require(all(map(_is_finding, findings)), "check must give Findings, each with a severity and text")
        if any(finding.severity == "error" for finding in findings):
            return Reading(design, study, findings)
        tables, naive, size = tuple(design.tables(study)), design.naive_tables(study), design.size(study)
        _check_tables(tables, study)
        _check_naive_tables(naive, study)
        _require(_is_count(size), "size must be a whole number, 0 or more")
    except PluginError:
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(describe(error)) from error
    return Reading(design, study, findings, tables, naive, size)


def describe(error: BaseException) -> str:
    return str(error) if isinstance(error, PluginError) else f"{type(error).__name__}: {error}".rstrip(". :")


def _check_tables(tables: Sequence[Table], study: Study) -> None:
    _require(all(isinstance(table, Table) for table in tables), "tables must give Tables")
    for table in tables:
        outcomes = table.outcomes
        _require(len(outcomes) > 1, "a table must list two outcomes or more, those with no people too")
        _require(
            all(
                isinstance(outcome, frozenset) and outcome and outcome <= _EVERY_CELL for outcome in outcomes
            ),
            "a table's outcomes must be sets of cells",
        )
        _require(sum(map(len, outcomes)) == len(table.given), "a table's outcomes must share no cell")
        _require(all(map(_is_count, outcomes.values())), "a table's counts must be whole numbers, 0 or more")
        if len(study.tests) == 1:
            _require(
                all(outcome == cells(*(f"{cell[0]}.{cell[2]}" for cell in outcome)) for outcome in outcomes),
                "a table depends on test 2, but there is only one test",
            )
    _require(any(table.total for table in tables), "its tables hold none of the study's people")


def _check_naive_tables(naive: Mapping[int, TwoByTwo], study: Study) -> None:
    for test, table in naive.items():
        _require(
            test in range(len(study.tests))
            and isinstance(table, TwoByTwo)
            and all(map(_is_count, (table.tp, table.fp, table.fn, table.tn))),
            "naive_tables must give a TwoByTwo of counts by test, 0 or 1",
        )


def _is_finding(value: object) -> bool:
    return (
        isinstance(value, Finding)
        and value.severity in _SEVERITIES
        and all(isinstance(text, str) and text for text in (value.message, value.code))
    )


def _is_count(value: object) -> bool:
    return isinstance(value, int) and 0 <= value < 2**31


def _require(holds: object, rule: str) -> None:
    if not holds:
        raise PluginError(rule)
