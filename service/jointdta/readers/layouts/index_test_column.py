"""Finds the column that names each row's test, where no heading says "test"."""

import re
from collections.abc import Collection, Sequence

from jointdta.readers.grid import Column
from jointdta.readers.headings import MAYBE_TEST, NOTE, PART, SUBGROUP, TEST, THRESHOLD, WHOLE, says
from jointdta.readers.layouts import same_people
from jointdta.readers.layouts.draft import Sheet
from jointdta.readers.layouts.filters import keeping
from jointdta.readers.layouts.index_tests import UNNAMED, find_test
from jointdta.readers.layouts.same_people import RowSets, cuts, identical
from jointdta.readers.layouts.strangers import pair_lettered_rows
from jointdta.readers.sheets import all_hold_data, ask_for_sheet
from jointdta.readers.signs import is_result
from jointdta.readers.text import fold, key, quoted

_VERSION = re.compile(
    r"\b(?:sheet|hoja|feuil|tabelle|foglio|planilha|data|table|copy|old|new|final|draft|raw|clean\w*|v"
    r"|version|backup|original|revised|updated?|reviewer|reader|extract\w*|sensitivity|analysis)\b"
)
# Such as 10, 6,5, >=10 ng/ml, or score > 4. Stricter than `cutoff`, to which "3D ultrasound" has a unit.
_LIKE_CUTOFF = re.compile(r"[+-]?\d[\d.,]*\s*(?:\+|%|[^\W\d_]{1,6}(?:/\w{1,4})?)?|.{0,20}[<>≤≥]=?\s*\d.*")
_NAMES_A_TEST = re.compile("(?:index|comparator)(?:test)?|test(?:s|name|pair)?|modality|comparison")


def find_test_column(
    sheet: Sheet, wanted: Sequence[str], filtered: Collection[Column], stacked: Sequence[str]
) -> None:
    """`stacked` names the sheets, if the rows come from several."""
    header = sheet.header
    sheets = header.columns[-1] if stacked else None
    has_one_table = len(header.two_by_twos) == 1 and not header.joint
    has_room = has_one_table and "study" in header.roles and "test" not in header.roles
    if has_room:
        _take_test(sheet, wanted, filtered, sheets)
    elif "test" not in header.roles and not header.test_names:
        _doubt_pooling(sheet)
    pair_lettered_rows(sheet)
    given = [column for columns in header.given.values() for column in columns]
    if sheets and sheets not in (*filtered, *given, header.roles.get("test")):
        offer = header.giving("Take each sheet as a test", "test", [sheets])
        ask_for_sheet(stacked, all_hold_data(stacked), sheet.log, *([offer] if has_room else []))


def _doubt_pooling(sheet: Sheet) -> None:
    """Where the headings name the tests, a column may still show that they are not the same in every row."""
    header = sheet.header
    for column in (column for column in header.others if _NAMES_A_TEST.fullmatch(key(column.name))):
        values = _values(sheet, column)
        if column.index not in header.domains and len(values) > 1 and not any(map(is_result, values)):
            sheet.log.warn(
                "tests_assumed",
                f"All rows were read as having the same tests, though the column {column.name} holds "
                f"{quoted(values, most=4)}. If these are different tests, choose one: "
                + keeping(header, {column: values[:1]}).flags,
            )


def _take_test(
    sheet: Sheet, wanted: Sequence[str], filtered: Collection[Column], sheets: Column | None
) -> None:
    header = sheet.header
    columns = [column for column in header.others if column.index not in header.domains]
    columns.sort(key=lambda column: not says(column.name, TEST, MAYBE_TEST))
    if not all(find_test(name, UNNAMED) for name in wanted):
        for column in columns:
            values = _values(sheet, column)
            if all(find_test(name, values) for name in wanted):
                header.take("test", column)
                return
    named = [column for column in columns if says(column.name, TEST) and _values(sheet, column)]
    if found := _clear_test(sheet, sheets) or next((column for column in named if column in filtered), None):
        header.take("test", found)
        source, flag = ("sheets", "--sheet") if found == sheets else (f"column {found.name}", "--where")
        sheet.log.warn(
            "tests_assumed",
            f"The tests were taken from the {source}: {quoted(_values(sheet, found))}. "
            f"If these are not tests, choose one with {flag}.",
        )
    elif named and len(values := _values(sheet, named[0])) > 1:
        sheet.log.warn(
            "tests_assumed",
            f"All rows were read as one test, though the column {named[0].name} holds "
            f"{quoted(values, most=4)}. If these are different tests, add "
            + header.giving("", "test", named[:1]).flags,
        )


def _values(sheet: Sheet, column: Column) -> list[str]:
    return list({fold(cell): cell for cell in column.filled(sheet.rows).values()}.values())


def _clear_test(sheet: Sheet, sheets: Column | None) -> Column | None:
    """The one column that could be the test, among those in which the rows of a study differ."""
    sets = same_people.namesakes(sheet.header, sheet.rows, {})
    if sheets:
        is_version = any(says(name, THRESHOLD, _VERSION) for name in _values(sheet, sheets))
        return sheets if not is_version and _pairs_tests(sheet, sheets, sets) else None
    dividers = same_people.dividers(sheet, sets) if sets else []
    columns = [column for column in dividers if all(row.has(column) for rows in sets for row in rows)]
    columns = [column for column in columns if not same_people.is_threshold(sheet.header, column)]
    if rivals := [column for column in columns if says(column.name, TEST)]:
        # A column that parts fewer rows is no rival, as the kind of assay is not beside the biomarker.
        rivals = [other for other in rivals if cuts(other, *sets) >= cuts(rivals[0], *sets)]
        is_sure = True
    elif rivals := [column for column in columns if says(column.name, MAYBE_TEST)]:
        # A method may also differ between a paper's cohorts.
        is_sure = _pairs_tests(sheet, rivals[0], sets, nearly=True)
    elif columns and not says(columns[0].name, SUBGROUP, NOTE):
        rivals = [columns[0], *dividers]
        recurs = 2 * len(_values(sheet, columns[0])) <= sum(map(len, sets))
        is_sure = recurs and _pairs_tests(sheet, columns[0], sets)
    else:
        return None
    return rivals[0] if is_sure and all(_is_code_for(rivals[0], other, sets) for other in rivals) else None


def _is_code_for(column: Column, other: Column, sets: RowSets) -> bool:
    """Whether the other column only names the same things again, as a test's number does."""
    pairs = {(fold(row[column]), fold(row[other])) for rows in sets for row in rows}
    codes = {code for _, code in pairs}
    is_like = other == column or says(other.name, TEST, MAYBE_TEST)
    return is_like and len(pairs) == len(dict(pairs)) == len(codes)


def _pairs_tests(sheet: Sheet, column: Column, sets: RowSets, nearly: bool = False) -> bool:
    """Whether its values could name tests, and mostly part rows of the same people with different results."""
    header, values = sheet.header, _values(sheet, column)
    if any(says(value, WHOLE, PART) for value in values) or all(map(_LIKE_CUTOFF.fullmatch, values)):
        return False
    are_same = same_people.nearly_share_totals if nearly else same_people.share_totals
    paired = sum(
        cuts(column, own) > 0 and are_same(header, own) and not identical(header, own) for own in sets
    )
    return 2 * paired > len(sets)
