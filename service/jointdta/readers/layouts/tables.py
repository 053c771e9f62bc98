"""The layouts whose rows hold whole tables: TP, FP, FN and TN of one test or more, or the joint cells."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from itertools import combinations

from jointdta.domain.text import listed
from jointdta.readers import headings
from jointdta.readers.grid import Row, repeated
from jointdta.readers.layouts import same_people, study_names
from jointdta.readers.layouts.counting import CountReader
from jointdta.readers.layouts.draft import Draft, Drafts, Results, Sheet
from jointdta.readers.layouts.groups import GROUPS, totals
from jointdta.readers.layouts.header import Header, Table
from jointdta.readers.layouts.index_tests import UNNAMED, choose_tests, names_for_unnamed
from jointdta.readers.layouts.namesakes import check_namesakes
from jointdta.readers.layouts.strangers import check_strangers, confirming_names
from jointdta.readers.layouts.study_names import a_study_per_row, full_name, labels, study_key
from jointdta.readers.layouts.thresholds import has_several_thresholds, read_thresholds
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import number
from jointdta.readers.text import fold, key, quote, quoted

_JOINT = {"+": headings.JOINT_CELLS[:4], "-": headings.JOINT_CELLS[4:]}
_OTHER = {"+": "-", "-": "+"}
_TEST_NUMBER = re.compile(r"(?:test[ _.]?)?(\d{1,2})", re.IGNORECASE)


def read_tables(sheet: Sheet, wanted: Sequence[str], counts: CountReader) -> Drafts:
    header = sheet.header
    is_long = any(header.cell(row, "test") for row in sheet.rows)
    drafts = (_read_long if is_long else _read_wide)(sheet, wanted, counts)
    _note_indeterminate(sheet, drafts)
    _doubt_tests(sheet, drafts)
    if len(drafts.studies) > 2 and {totals(header, row) for row in sheet.rows} - {None} == {(100, 100)}:
        sheet.log.warn(
            "counts_doubtful",
            "Every study has 100 diseased and 100 disease-free people. If the counts are percentages, "
            "give the numbers of people instead.",
        )
    return drafts


def _read_wide(sheet: Sheet, wanted: Sequence[str], counts: CountReader) -> Drafts:
    header, log = sheet.header, sheet.log
    tables = _tables_by_test(header, log)
    spellings: dict[str, str] = {}
    columns = (labels(sheet, sheet.rows, column, "test").values() for column in header.test_names)
    named = [[spellings.setdefault(fold(name), str(name)) for name in names] for names in columns]
    if named:
        log.stop_if_refused()
    tests_of = dict(zip(sheet.rows, zip(*named, strict=True), strict=False))
    tests = list(spellings.values() or tables)
    new_names = names_for_unnamed(tests, wanted, log)
    picked = choose_tests(tests, [] if new_names else wanted, log, together=map(set, tests_of.values()))
    rows = [row for row in sheet.rows if row not in tests_of or set(tests_of[row]) & set(picked)]
    read_row = partial(_read_row, sheet, counts, picked)
    if len(picked) > 2:
        _refuse_shared_tests(sheet, rows, tests_of)
    if has_several_thresholds(sheet, rows, {}):
        drafts = Drafts("", tests, picked, [], [], new_names=new_names)
        return read_thresholds(sheet, drafts, {}, partial(read_row, tables=tables))
    check_namesakes(sheet, rows, {})
    check_strangers(sheet, rows)
    studies = a_study_per_row(sheet, sheet.rows)
    for study in studies:
        row = study.rows[0]
        own = dict(zip(tests_of.get(row, tables), tables.values(), strict=True))
        if len(own) < len(tables):
            log.problem("its two tests have the same name.", row.at(*header.test_names), study.id)
        else:
            read_row(study, row, own)
    if header.joint:
        layout = "a row per study, with the eight joint cells"
    else:
        layout = f"a row per study, with {'one test' if len(tests) == 1 else 'the tests side by side'}"
    return Drafts(layout, tests, picked, studies, header.others, new_names=new_names)


def _refuse_shared_tests(sheet: Sheet, rows: list[Row], tests_of: Mapping[Row, Sequence[str]]) -> None:
    """A study of three tests may be written as three pairs, which are not three studies."""
    for own in same_people.namesakes(sheet.header, [row for row in rows if row in tests_of], {}):
        if len({frozenset(tests_of[row]) for row in own}) > 1:
            sheet.log.problem(
                f"it has joint cells for several pairs of tests ({listed(row.place for row in own)}). If "
                "they are the same people, give a row for each pattern of all the tests' results, or each "
                "test's 2x2 table. If they are different people, give each group its own name.",
                own[1].place,
                full_name(sheet.header, own[0]),
            )
    sheet.log.stop_if_refused()


def _tables_by_test(header: Header, log: ReadingLog) -> dict[str, Table]:
    """In the tests' order. A test that has only the joint cells has an empty table."""
    by_label = header.two_by_twos
    numbers = {label: int(match[1]) for label in by_label if (match := _TEST_NUMBER.fullmatch(label))}
    if numbers and by_label.keys() - numbers.keys() == {""}:
        # R and pandas number repeated names from 1, and people from 2.
        order = sorted(by_label, key=lambda label: numbers.get(label, -1))
        tables = {f"test {place_in_order}": by_label[label] for place_in_order, label in enumerate(order, 1)}
    elif numbers.keys() == by_label.keys():
        order = sorted(by_label, key=numbers.__getitem__)
        tables = {f"test {numbers[label]}": by_label[label] for label in order}
    else:
        tables = {label or UNNAMED[0]: table for label, table in by_label.items()}
    if len(tables) < len(by_label):
        log.refuse("two sets of TP, FP, FN and TN are of the same test.", header.row.place)
    if not header.joint:
        return dict(tables)
    if tables.keys() <= set(UNNAMED[:2]) and list(by_label) != [""]:
        return {test: tables.get(test, {}) for test in UNNAMED[:2]}
    if len(tables) != 2:
        cause = "beside the joint cells, the margins must show which test they are of: name them TP1 to TN2."
        log.refuse(cause, header.row.place)
    first, second = map(quote, tables)
    log.warn(
        "test_order_assumed",
        f"In the joint cells, such as d_pn, the first letter was taken for {first} and the second for "
        f"{second}, in the order of their columns. Name the margins TP1 to TN2 to leave no doubt.",
    )
    return dict(tables)


def _read_long(sheet: Sheet, wanted: Sequence[str], counts: CountReader) -> Drafts:
    header, log = sheet.header, sheet.log
    (table,) = header.two_by_twos.values()
    column = header.roles["test"]
    rows = []
    for row in sheet.rows:
        if row[column] or row.has(*header.table_columns):
            rows.append(row)
        else:
            log.warn("rows_skipped", f"There is no test and no count in {row.place}, which was skipped.")

    spellings: dict[str, str] = {}
    names = labels(sheet, rows, column, "test")
    numbered = UNNAMED[: max(2, len(set(names.values())))]
    test_of = {
        row: spellings.setdefault(fold(name), f"test {name}" if f"test {name}" in numbered else str(name))
        for row, name in names.items()
    }
    tests = list(dict.fromkeys(spellings.values()))
    if not tests:
        log.stop_if_refused()
    shared = repeated(test_of, lambda row: study_key(header, row))
    as_one = []
    if not shared and column.index >= 0 and "test" not in header.given:
        as_one.append(header.giving("Take them as kinds of one test", "ignore", [column]))
    picked = choose_tests(tests, wanted, log, "", ({test_of[row] for row in own} for own in shared), as_one)

    chosen = {row: test for row, test in test_of.items() if test in picked}
    if len(tests) > 1:
        for row in _repeated_arms(sheet, chosen):
            del chosen[row], test_of[row]

    def read_row(study: Draft, row: Row) -> None:
        _read_row(sheet, counts, picked, study, row, {test_of[row]: table})

    if has_several_thresholds(sheet, list(chosen), chosen):
        return read_thresholds(sheet, Drafts("", tests, picked, [], []), test_of, read_row)
    check_namesakes(sheet, list(chosen), chosen)
    check_strangers(sheet, list(chosen))
    if len(tests) == 1:
        studies = a_study_per_row(sheet, list(test_of))
    else:
        studies = study_names.studies_of_several_rows(
            sheet, list(test_of), lambda _: True, lambda own: _cohorts(header, own, chosen)
        )
    for study in studies:
        first_rows: dict[str, Row] = {}
        for row in study.rows:
            test = study.test_of_row[row] = test_of[row]
            if first_rows.setdefault(test, row) is row:
                read_row(study, row)
            elif test in picked:
                cause = f"the study already has a row for {test}, in {first_rows[test].place}. Keep one."
                log.problem(cause, row.place, study.id, choices=[confirming_names(header)])
    layout = "a row per comparison, with its tests named" if header.unfolded else "a row per study and test"
    return Drafts(layout, tests, picked, studies, header.others)


def _cohorts(header: Header, rows: list[Row], test_of: Mapping[Row, str]) -> list[list[Row]]:
    """Rows of one name that repeat a test are separate studies, in which those with the same totals pair up.

    Under a heading that says "test", the repeat is more likely a slip, so the user must first confirm it.
    """
    needs_word = "study" not in header.given and key(header.roles["test"].name) in headings.ROLES["test"]
    if needs_word or not repeated(rows, lambda row: test_of.get(row, row)):
        return [rows]
    seen: Counter[Hashable] = Counter()
    cohorts = defaultdict(list)
    for row in rows:
        people = totals(header, row)
        seen[people, test_of.get(row, row)] += 1
        cohorts[people, seen[people, test_of.get(row, row)]].append(row)
    return list(cohorts.values())


def _repeated_arms(sheet: Sheet, test_of: Mapping[Row, str]) -> list[Row]:
    """A comparator's table is often written again beside each test that it is compared with."""
    header = sheet.header
    threshold = [header.roles["threshold"]] if "threshold" in header.roles else []
    repeats = []
    for rows in same_people.namesakes(header, test_of, test_of):
        for same in same_people.identical(header, rows, *threshold):
            repeats += same[1:]
            sheet.log.warn(
                "rows_skipped",
                f"{full_name(header, same[0])} has the same counts for {test_of[same[0]]} in "
                f"{listed(row.place for row in same)}. They were counted once.",
            )
    return repeats


def _doubt_tests(sheet: Sheet, drafts: Drafts) -> None:
    """Reviews often list one test again for each subgroup or reader, as if it were another."""
    if len(drafts.picked) < 2:
        return
    together: Counter[tuple[str, str]] = Counter()
    alike: Counter[tuple[str, str]] = Counter()
    for study in drafts.studies:
        tables: dict[str, list[int]] = defaultdict(list)
        for results, n in study.counts.items() if not study.series else ():
            if len(results.tests) == 1:
                tables[results.tests[0][0]].append(n)
        for pair in combinations([test for test in drafts.picked if test in tables], 2):
            together[pair] += 1
            alike[pair] += tables[pair[0]] == tables[pair[1]]
    # In one study, or two small ones, two tests may well agree.
    twins = [pair for pair, studies in together.items() if alike[pair] == studies > 2]
    doubts = [f"{quoted(pair)} have the same counts in every study of both" for pair in twins]
    for one, other in combinations(drafts.picked, 2):
        if key(one) == key(other):
            doubts.append(f"{quote(one)} and {quote(other)} differ only in spaces or signs")
    if parts := [quote(test) for test in drafts.picked if headings.says(test, headings.PART)]:
        doubts.append(f"a subgroup or a reader may be meant by {listed(parts, most=4)}")
    if "" in sheet.header.two_by_twos and UNNAMED[0] in drafts.picked and set(drafts.picked) - set(UNNAMED):
        doubts.append("beside plain TP, FP, FN and TN, the other counts may be a corrected copy")
    if doubts:
        message = f"These may not be different tests: {'; '.join(doubts[-4:])}."
        sheet.log.warn("tests_assumed", f"{message} Correct the sheet, or choose with --tests.")


def _note_indeterminate(sheet: Sheet, drafts: Drafts) -> None:
    columns = [column for column in sheet.header.others if headings.says(column.name, headings.INDETERMINATE)]
    found = {
        study.id: own
        for study in drafts.studies
        for row in study.rows_of(*drafts.picked)
        if (own := [column for column in columns if number(re.split("[ %/]", row[column])[0])])
    }
    if found:
        names = listed(column.name for column in columns if any(column in own for own in found.values()))
        sheet.log.warn(
            "indeterminate_excluded",
            f"The sheet gives indeterminate results ({names}) for {listed(found, most=6)}. They were not "
            "added to the 2x2 tables, and leaving them out can overstate accuracy.",
        )


def _read_row(
    sheet: Sheet, reader: CountReader, picked: list[str], study: Draft, row: Row, tables: Mapping[str, Table]
) -> None:
    margins: dict[tuple[str, str], list[int]] = {}
    joint: dict[str, list[int]] = {}
    sound = True
    for status, group in GROUPS.items():
        for test, table in tables.items():
            # A fault in a test that is not chosen need not stop the reading.
            counts = (reader if test in picked else reader.silent()).of_group(study.id, row, table, group)
            sound &= counts is not None or test not in picked
            margins[test, status] = counts or []
        columns = [sheet.header.joint[cell] for cell in _JOINT[status] if sheet.header.joint]
        counts = reader.together(study.id, row, columns)
        sound &= counts is not None
        joint[status] = counts or []
    if not sound:
        return

    for status, cells in joint.items():
        if cells and not any(cells) and any(any(margins[test, status]) for test in tables):
            cells.clear()  # Zeros that stand for "not reported".
        elif cells:  # Margins beside joint cells must be their sums, and are then not counted again.
            for (test, table), expected in zip(tables.items(), _margins_of(*cells), strict=True):
                if (given := margins[test, status]) and given != expected:
                    sheet.log.problem(
                        f"the margins are {listed(given)}, but the joint cells of the "
                        f"{GROUPS[status].people} add up to {listed(expected)}. Correct them or empty them. "
                        "For further people who had one test, use a row per result pattern.",
                        row.at(*(table[kind] for kind in GROUPS[status].kinds if kind in table)),
                        study.id,
                    )
    with_people = [test for test in tables if any(any(margins[test, each] + joint[each]) for each in GROUPS)]
    for status in GROUPS:
        lacking = [test for test in with_people if not margins[test, status] and not joint[status]]
        if reported := [test for test in lacking if test in picked]:
            of_tests = f" for {listed(reported)}" if len(picked) > 1 else ""
            sheet.log.warn(
                "status_not_reported",
                f"{study.id} ({row.place}) gives no counts of {GROUPS[status].people} people{of_tests}, "
                "and was read as having none.",
                study.id,
            )
        if joint[status] or (joint[_OTHER[status]] and len(lacking) == 2):
            for signs, count in zip(headings.JOINT_SIGNS, joint[status] or [0] * 4, strict=True):
                study.counts[Results(tuple(zip(tables, signs, strict=True)), status)] = count
            continue
        for test in with_people:
            for sign, count in zip("+-", margins[test, status] or [0, 0], strict=True):
                study.counts[Results(((test, sign),), status)] = count
    for test in with_people:
        if test in picked and (counts := margins[test, "+"] + margins[test, "-"]):
            reader.check_whole(study.id, row, tables[test], counts)


def _margins_of(both: int, first_only: int, second_only: int, neither: int) -> list[list[int]]:
    """Each test's positives and negatives."""
    return [[both + first_only, second_only + neither], [both + second_only, first_only + neither]]
