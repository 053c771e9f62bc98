"""The one place that asks which of a study's rows to read, where it has several for one test."""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from itertools import combinations

from jointdta import v1
from jointdta.domain.text import listed
from jointdta.readers.cutoffs import cutoff
from jointdta.readers.grid import Column, Row, repeated
from jointdta.readers.headings import COUNTS, ORIGIN, WHOLE, says
from jointdta.readers.layouts import same_people
from jointdta.readers.layouts.draft import Sheet
from jointdta.readers.layouts.filters import commonest, having, keeping, value_key
from jointdta.readers.layouts.groups import rough, totals
from jointdta.readers.layouts.header import Header
from jointdta.readers.layouts.same_people import RowSets, cuts, dividers, is_telling, is_threshold, namesakes
from jointdta.readers.layouts.study_names import full_name, study_key

_MOST_COMPARED = 30
_MOST_VALUES = 20


def check_namesakes(
    sheet: Sheet, rows: list[Row], test_of: Mapping[Row, str], threshold: Column | None = None
) -> None:
    """Refuse rows that a column tells apart, unless nothing suggests that they share people.

    Rows that differ in `threshold` are left alone.
    """
    header = sheet.header
    sets = namesakes(header, rows, test_of)
    sets = _undivided(threshold, sets) if threshold else sets
    columns = dividers(sheet, sets, header.unnamed) if sets else []
    divided = [(own, differing) for own in sets if (differing := [c for c in columns if cuts(c, own)])]
    # The same division in several studies is by design.
    divisions = Counter(_division(column, own) for own, differing in divided for column in differing)
    suspects = [
        (own, differing)
        for own, differing in divided
        if (_may_overlap(header, own) and not _are_from_elsewhere(header, own, differing))
        or any(is_telling(header, c) or _has_whole(c, own) for c in differing)
        or any(divisions[_division(column, own)] > 1 for column in differing)
    ]
    if not suspects:
        return
    own, differing = suspects[0]
    of_test = f" for {test_of[own[0]]}" if len(set(test_of.values())) > 1 else ""
    kinds = "thresholds" if is_threshold(header, differing[0]) else "subgroups, thresholds or tests"
    others = f" {len(suspects)} sets of rows are like this." if len(suspects) > 1 else ""
    places = listed(dict.fromkeys(row.place for row in own), most=4)
    needed = _enough(columns, sets)
    filters, *more = _filters(header, needed, rows, test_of)
    as_test, as_studies = _as_test(header, needed), _as_studies(header, needed, sets)
    by_design = max(divisions.values()) > 1 or any(same_people.share_totals(header, each) for each in sets)
    is_likely_test = by_design and "test" not in header.roles and not is_threshold(header, needed[0])
    is_likely_cohort = not by_design and not any(is_telling(header, column) for column in needed)
    offers = [*as_studies, filters] if is_likely_cohort else [filters, *as_studies]
    offers += _as_threshold(header, needed[0], rows) if by_design and needed[0].index >= 0 else []
    sheet.log.problem(
        f"it has several tables{of_test} ({places}), which differ in "
        f"{listed((column.name for column in differing), most=4)}. They may be {kinds} of the same people, "
        f"who must not be counted as separate studies.{others}",
        own[1].at(differing[0]),
        full_name(header, own[0]),
        "where",
        offers + as_test if is_likely_test else offers,
        as_test + more,
    )
    sheet.log.stop_if_refused()


def ways_to_choose(sheet: Sheet, rows: list[Row], test_of: Mapping[Row, str]) -> list[v1.ReadingChoice]:
    """The options that leave one row for each study and test, likeliest first."""
    sets = namesakes(sheet.header, rows, test_of)
    needed = _enough(dividers(sheet, sets), sets)
    filters, *more = _filters(sheet.header, needed, rows, test_of)
    return [filters, *_as_studies(sheet.header, needed, sets), *more]


def _division(column: Column, rows: list[Row]) -> tuple[Column, frozenset[object]]:
    return column, frozenset(value_key(row[column]) for row in rows)


def _has_whole(column: Column, rows: list[Row]) -> bool:
    return any(says(row[column][:12], WHOLE) for row in rows)


def _are_from_elsewhere(header: Header, rows: list[Row], differing: list[Column]) -> bool:
    """Two papers may share a common surname and a year, but hardly a country or a journal as well."""
    origins = (column for column in differing if says(column.name, ORIGIN))
    all_differ = any(cuts(column, rows) == len(rows) - 1 for column in origins)
    return all_differ and not same_people.nearly_share_totals(header, rows)


def _may_overlap(header: Header, rows: list[Row]) -> bool:
    """Whether one row's people could be among another's, or be its diseased or its disease-free."""
    table = next(iter(header.two_by_twos.values()), {})
    figures = [
        [*map(Decimal, totals(header, row) or (0, 0)), *(rough(row, table, COUNTS) or [])]
        for row in rows[:_MOST_COMPARED]
    ]
    for one, other in combinations(figures, 2):
        gaps = [a - b for a, b in zip(one, other, strict=False)]
        if min(gaps) >= 0 or max(gaps) <= 0 or 0 in gaps[:2]:
            return True
    return False


def _undivided(column: Column, sets: RowSets) -> RowSets:
    """The rows of each set that the column does not tell apart."""
    return [part for rows in sets for part in repeated(rows, lambda row: value_key(row[column]))]


def _enough(columns: list[Column], sets: RowSets) -> list[Column]:
    """The first of the columns, and as many more as add to telling the rows apart."""
    for position, column in enumerate(columns):
        if cuts(column, *sets):
            return [column, *_enough(columns[position + 1 :], _undivided(column, sets))]
    return []


def _filters(
    header: Header, columns: list[Column], rows: list[Row], test_of: Mapping[Row, str]
) -> list[v1.ReadingChoice]:
    """One that leaves a row for each study and test, and then one for each value of the first column."""
    everyone = len({study_key(header, row) for row in rows})

    def offer(filters: dict[Column, list[str]], kept: list[Row]) -> v1.ReadingChoice:
        left = len({study_key(header, row) for row in kept})
        return keeping(header, filters, f" ({left} of {everyone} studies)")

    filters, kept = {}, rows
    for column in columns:
        if cuts(column, *namesakes(header, kept, test_of)):
            values = filters[column] = commonest(column, kept)[:1]
            for test in dict.fromkeys(map(test_of.get, kept)):  # Each may have thresholds of its own.
                own = [row for row in kept if test_of.get(row) == test]
                more = [] if having(column, values, own) else commonest(column, own)[:1]
                widened = having(column, values + more, kept) if more else []
                if widened and not cuts(column, *namesakes(header, widened, test_of)):
                    values += more
            kept = having(column, values, kept)
    first = columns[0]
    each = [offer({first: [v]}, having(first, [v], rows)) for v in commonest(first, rows)[:_MOST_VALUES]]
    return [offer(filters, kept), *each]


def _as_test(header: Header, columns: list[Column]) -> list[v1.ReadingChoice]:
    parts = [*(header.sources("test")), *columns]
    if len(header.two_by_twos) != 1 or header.joint or header.unfolded or any(c.index < 0 for c in parts):
        return []
    return [header.giving(f"Take {header.names_of(columns)} as naming the test", "test", parts)]


def _as_threshold(header: Header, column: Column, rows: list[Row]) -> list[v1.ReadingChoice]:
    if "threshold" in header.roles or header.joint or not all(cutoff(row[column]) for row in rows):
        return []
    label = f"Take {header.name_of(column)} as the threshold, and fit a curve"
    return [header.giving(label, "threshold", [column])]


def _as_studies(header: Header, columns: list[Column], sets: RowSets) -> list[v1.ReadingChoice]:
    overlap = any(
        same_people.share_totals(header, own) or any(_has_whole(c, own) for c in columns) for own in sets
    )
    if overlap or any(column.index < 0 for column in columns):
        return []
    label = f"If they are different people, add {header.names_of(columns)} to the studies' names"
    return [header.giving(label, "study", [*header.sources("study"), *columns])]
