"""What a study's tables show, read from their cells alone so that it holds for any design."""

from collections.abc import Sequence
from functools import cache

from jointdta.model.effects import STATUSES, odds_ratio_column, rate_column
from jointdta.plugin import ALL_CELLS, Cells, Table, cells


def _margin(test: int, result: str, status: str) -> Cells:
    return cells(f"{result}.{status}" if test == 0 else f".{result}{status}")


_MARGINS = {
    _margin(test, result, status): (rate_column(test, status), result == "+")
    for test in (0, 1)
    for result in "+-"
    for status in STATUSES
}


def margin_of(outcome: Cells) -> tuple[int, bool] | None:
    """If the outcome is one test's result within one status: the effect's column, and whether positive."""
    return _MARGINS.get(outcome)


@cache
def statuses_of(outcome: Cells) -> frozenset[str]:
    return frozenset(cell[2] for cell in outcome)


def needs_prevalence(tables: Sequence[Table]) -> bool:
    return any(len(statuses_of(table.given)) == 2 for table in tables)


def free_counts(tables: Sequence[Table]) -> int:
    return sum(len(table.outcomes) - 1 for table in tables if table.total)


@cache
def _columns_of(outcome: Cells) -> frozenset[int]:
    columns: set[int] = set()
    for status in STATUSES:
        part = outcome & cells(f"..{status}")
        if margin := margin_of(part):
            columns.add(margin[0])
        elif 0 < len(part) < 4:
            columns |= {rate_column(0, status), rate_column(1, status), odds_ratio_column(status)}
    return frozenset(columns)


def columns_borne_on(tables: Sequence[Table]) -> frozenset[int]:
    """The effects on which the likelihood depends."""
    used = [outcome for table in tables for outcome, count in table.outcomes.items() if count]
    used += [table.given for table in tables if table.total]
    return frozenset().union(*map(_columns_of, used))


def statuses_seen_jointly(tables: Sequence[Table]) -> set[str]:
    """The statuses in which some people have both tests' results and a known status."""
    singles = (outcome for table in tables for outcome, count in table.outcomes.items() if count)
    return {cell[2] for outcome in singles if len(outcome) == 1 for cell in outcome}


def anchors_status(tables: Sequence[Table]) -> bool:
    """Whether the likelihood would change if diseased and disease-free swapped names."""
    return any(
        count and outcome != cells(*(f"{cell[:2]}." for cell in outcome))
        for table in tables
        for outcome, count in table.outcomes.items()
    )


def observations(tables: Sequence[Table]) -> dict[int, list[int]]:
    """The counts from which an effect can be read directly, by column, as `Observation.counts` has them."""
    found: dict[int, list[int]] = {}
    for table in tables:
        for status in STATUSES:
            stratum = cells(f"..{status}")
            outcomes = {outcome: count for outcome, count in table.outcomes.items() if outcome & stratum}
            if frozenset().union(*outcomes) != stratum or not any(outcomes.values()):
                continue
            wrong = "-" if status == "+" else "+"
            groupings = {
                rate_column(test, status): [_margin(test, status, status), _margin(test, wrong, status)]
                for test in (0, 1)
            }
            groupings[odds_ratio_column(status)] = [cells(cell) for cell in ALL_CELLS if cell in stratum]
            for column, groups in groupings.items():
                if all(any(outcome <= group for group in groups) for outcome in outcomes):
                    counts = found.setdefault(column, [0] * len(groups))
                    for position, group in enumerate(groups):
                        counts[position] += sum(n for outcome, n in outcomes.items() if outcome <= group)
    return found
