"""The layouts whose rows hold whole tables: TP, FP, FN and TN of one test or more, or the joint cells."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from jointdta.readers.grid import Row
from jointdta.readers.headings import Column
from jointdta.readers.layouts.draft import Draft, Drafts, Results, Sheet
from jointdta.readers.layouts.header import Header, place
from jointdta.readers.layouts.index_tests import UNNAMED, choose_tests, names_for_unnamed
from jointdta.readers.layouts.study_names import a_study_per_row, labels, studies_of_several_rows
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import readings
from jointdta.readers.text import fold, is_missing_or_dash, listing, quote

Table = Mapping[str, Column]
"""By TP, FP, FN and TN."""

_PAIRS = {"+": ("TP", "FN"), "-": ("FP", "TN")}
_JOINT = {
    status: {
        f"{prefix}_{letters}": signs
        for letters, signs in (("pp", "++"), ("pn", "+-"), ("np", "-+"), ("nn", "--"))
    }
    for status, prefix in (("+", "d"), ("-", "nd"))
}
_PEOPLE = {"+": "diseased", "-": "disease-free"}
_OTHER = {"+": "-", "-": "+"}
_TEST_NUMBER = re.compile(r"(?:test[ _.]?)?(\d{1,2})", re.IGNORECASE)


def read_tables(sheet: Sheet, wanted: Sequence[str]) -> Drafts:
    header = sheet.header
    if "test" in header.roles and any(header.cell(row, "test") for row in sheet.rows):
        return _read_long(sheet, wanted)
    tables = _tables_by_test(header, sheet.log)
    tests = list(tables)
    new_names = names_for_unnamed(tests, wanted, sheet.log)
    picked = tests if new_names else choose_tests(tests, wanted, sheet.log)
    studies = a_study_per_row(sheet, sheet.rows)
    for study in studies:
        _read_row(sheet, study, study.rows[0], tables, picked)
    if header.joint:
        layout = "a row per study, with the eight joint cells"
    else:
        layout = f"a row per study, with {'one test' if len(tests) == 1 else 'the tests side by side'}"
    return Drafts(layout, tests, picked, studies, header.others, new_names=new_names)


def _tables_by_test(header: Header, log: ReadingLog) -> dict[str, Table]:
    """In the tests' order. A test that has only the joint cells has an empty table."""
    by_label = header.two_by_twos
    numbers = {label: int(match[1]) for label in by_label if (match := _TEST_NUMBER.fullmatch(label))}
    if numbers and by_label.keys() - numbers.keys() == {""}:
        # R and pandas number repeated names from 1, and people from 2.
        order = sorted(by_label, key=lambda label: numbers.get(label, -1))
        tables = {f"test {number}": by_label[label] for number, label in enumerate(order, 1)}
    elif numbers.keys() == by_label.keys():
        order = sorted(by_label, key=numbers.__getitem__)
        tables = {f"test {numbers[label]}": by_label[label] for label in order}
    else:
        tables = {label or UNNAMED[0]: table for label, table in by_label.items()}
    if len(tables) < len(by_label):
        log.refuse("two sets of TP, FP, FN and TN are of the same test.", header.row.place)
    if not header.joint:
        return dict(tables)
    if tables.keys() <= set(UNNAMED) and list(by_label) != [""]:
        return {test: tables.get(test, {}) for test in UNNAMED}
    if len(tables) != 2:
        log.refuse(
            "beside the joint cells, the margins must show which test they are of: name them TP1 to TN2.",
            header.row.place,
        )
    first, second = map(quote, tables)
    log.warn(
        "test_order_assumed",
        f"In the joint cells, such as d_pn, the first letter was taken for {first} and the second for "
        f"{second}, in the order of their columns. Name the margins TP1 to TN2 to leave no doubt.",
    )
    return dict(tables)


def _read_long(sheet: Sheet, wanted: Sequence[str]) -> Drafts:
    header, log = sheet.header, sheet.log
    (table,) = header.two_by_twos.values()
    blank = [row for row in sheet.rows if not header.cell(row, "test") and not _given(row, table)]
    for row in blank:
        log.warn("rows_skipped", f"There is no test and no count in {row.place}, which was skipped.")
    skipped = {row.number for row in blank}
    rows = [row for row in sheet.rows if row.number not in skipped]

    spellings: dict[str, str] = {}
    test_of = {
        row.number: spellings.setdefault(fold(name), f"test {name}" if name in ("1", "2") else str(name))
        for name, row in zip(labels(sheet, rows, header.roles["test"], "test"), rows, strict=True)
        if name
    }
    rows = [row for row in rows if row.number in test_of]
    tests = list(dict.fromkeys(spellings.values()))
    if not tests:
        log.stop_if_refused()
    hint = f" If these are kinds of one test, give the column {header.roles['test'].name} another name."
    picked = choose_tests(tests, wanted, log, hint if header.row.number else "")

    if len(tests) == 1:
        studies = a_study_per_row(sheet, rows)
    else:
        studies = studies_of_several_rows(sheet, rows, year_divides=lambda _: True)
    for study in studies:
        by_test = defaultdict(list)
        for row in study.rows:
            study.test_of_row[row.number] = test_of[row.number]
            by_test[test_of[row.number]].append(row)
        for test, (row, *repeats) in by_test.items():
            if repeats and test in picked:
                log.problem(
                    f"the study already has a row for {test}, in {row.place}. Keep one threshold, or if they "
                    "are different people, give each study its own name.",
                    repeats[0].place,
                    study.id,
                )
            _read_row(sheet, study, row, {test: table}, picked)
    return Drafts("a row per study and test", tests, picked, studies, header.others)


def _given(row: Row, columns: Table) -> list[str]:
    return [name for name, column in columns.items() if not is_missing_or_dash(row[column.index])]


def _read_together(sheet: Sheet, study: Draft, row: Row, columns: Table) -> list[int] | None:
    """Counts that mean nothing apart: all of them, none, or None after a problem."""
    given = _given(row, columns)
    counts = [sheet.count(row, columns[name], study.id) for name in given]
    if given and (empty := [column for name, column in columns.items() if name not in given]):
        sheet.log.problem(
            f"there is a count for {listing(columns[name].name for name in given)} but none for "
            f"{listing(column.name for column in empty)}. Give all of these, with 0 for nobody, or none.",
            place(row, *empty),
            study.id,
        )
        return None
    return None if None in counts else [count for count in counts if count is not None]


def _read_row(sheet: Sheet, study: Draft, row: Row, tables: Mapping[str, Table], picked: list[str]) -> None:
    margins: dict[tuple[str, str], list[int]] = {}
    joint: dict[str, list[int]] = {}
    sound = True
    for status, kinds in _PAIRS.items():
        for test, table in tables.items():
            # A fault in a test that is not chosen need not stop the reading.
            own = sheet if test in picked else replace(sheet, log=ReadingLog("", ""))
            counts = _read_together(own, study, row, {kind: table[kind] for kind in kinds if table})
            sound &= counts is not None or test not in picked
            margins[test, status] = counts or []
        columns = {cell: sheet.header.joint[cell] for cell in _JOINT[status] if sheet.header.joint}
        counts = _read_together(sheet, study, row, columns)
        sound &= counts is not None
        joint[status] = counts or []
    if not sound:
        return

    for status, cells in joint.items():
        if cells and not any(cells) and any(any(margins[test, status]) for test in tables):
            cells.clear()  # Zeros that stand for "not reported".
        elif cells:
            _check_margins(sheet, study, row, tables, status, cells, margins)
    with_people = [
        test for test in tables if any(any(margins[test, status] + joint[status]) for status in _PAIRS)
    ]
    for status in _PAIRS:
        lacking = [test for test in with_people if not margins[test, status] and not joint[status]]
        if reported := [test for test in lacking if test in picked]:
            of_tests = f" for {listing(reported)}" if len(picked) > 1 else ""
            sheet.log.warn(
                "status_not_reported",
                f"{study.id} ({row.place}) gives no counts of {_PEOPLE[status]} people{of_tests}, "
                "and was read as having none.",
                study.id,
            )
        if joint[status] or (joint[_OTHER[status]] and len(lacking) == 2):
            for signs, count in zip(_JOINT[status].values(), joint[status] or [0] * 4, strict=True):
                study.counts[Results(tuple(zip(tables, signs, strict=True)), status)] = count
            continue
        for test in with_people:
            for sign, count in zip("+-", margins[test, status] or [0, 0], strict=True):
                study.counts[Results(((test, sign),), status)] = count
    if len(tables) == 1 and with_people and with_people[0] in picked:
        _check_size(sheet, study, row, sum(map(sum, margins.values())))


def _check_margins(
    sheet: Sheet,
    study: Draft,
    row: Row,
    tables: Mapping[str, Table],
    status: str,
    cells: list[int],
    margins: Mapping[tuple[str, str], list[int]],
) -> None:
    """Margins beside joint cells must be their sums, and are then not counted again."""
    both, first_only, second_only, neither = cells
    sums = ([both + first_only, second_only + neither], [both + second_only, first_only + neither])
    for (test, table), expected in zip(tables.items(), sums, strict=True):
        if (given := margins[test, status]) and given != expected:
            sheet.log.problem(
                f"the margins are {listing(given)}, but the joint cells of the {_PEOPLE[status]} add up to "
                f"{listing(expected)}. Correct them or empty them. For further people who had one test, "
                "use a row per result pattern.",
                place(row, *(table[kind] for kind in _PAIRS[status])),
                study.id,
            )


def _check_size(sheet: Sheet, study: Draft, row: Row, total: int) -> None:
    for column in sheet.header.sizes:
        stated = readings(row[column.index]).values()
        if stated and total not in stated:
            sheet.log.warn(
                "total_disagrees",
                f"{study.id} has {row[column.index]} in {place(row, column)}, but its counts add up to "
                f"{total}. The counts were used.",
                study.id,
            )
