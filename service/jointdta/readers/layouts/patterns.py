"""The layouts in which a row holds a pattern of results: with its count, or once for each participant."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from jointdta import v1
from jointdta.domain.text import listed
from jointdta.readers.choices import choice
from jointdta.readers.grid import Column, Row, Uncalculated, grouped, repeated
from jointdta.readers.layouts.counting import CountReader
from jointdta.readers.layouts.draft import Draft, Drafts, Results, Sheet
from jointdta.readers.layouts.filters import keeping
from jointdta.readers.layouts.index_tests import choose_tests, find_test
from jointdta.readers.layouts.study_names import studies_of_several_rows
from jointdta.readers.numbers import UNCALCULATED
from jointdta.readers.signs import NOT_DONE, doubtful_dashes, is_result, is_sign, parse_result
from jointdta.readers.text import DASHES, is_missing, quote, quoted


def read_patterns(sheet: Sheet, wanted: Sequence[str], counts: CountReader) -> Drafts:
    header, log = sheet.header, sheet.log
    by_participant = "n" not in header.roles
    studies = studies_of_several_rows(
        sheet, sheet.rows, year_divides=lambda rows: not by_participant and _repeats_patterns(sheet, rows)
    )
    if not studies:
        log.stop_if_refused()
    columns = header.given.get("test") or _test_columns(sheet, studies, wanted, by_participant)
    header.results = columns
    tests = [column.name for column in columns]
    hint = " Any other column of results that differs within a study counts as a test."
    picked = choose_tests(tests, wanted, log, hint)

    reader = _RowReader(sheet, counts, columns, picked, by_participant)
    for study in studies:
        (reader.count_participants if by_participant else reader.read_counts)(study)
    if by_participant and not log.refused and all(n == 1 for study in studies for n in study.counts.values()):
        log.refuse(
            "the column n is missing. Without it each row is one participant, but no two rows of a study "
            "have the same results, as in a table of counts.",
            header.row.place,
        )
    layout = "a row per participant" if by_participant else "a row per result pattern, with its count"
    further = [column for column in header.others if column not in columns]
    return Drafts(layout, tests, picked, studies, further, by_participant)


def _repeats_patterns(sheet: Sheet, rows: list[Row]) -> bool:
    count = sheet.header.roles["n"].index

    def pattern(row: Row) -> Hashable:
        return tuple(
            (at, parse_result(cell)) for at, cell in enumerate(row.cells) if at != count and is_result(cell)
        )

    return bool(repeated(rows, pattern))


@dataclass(frozen=True)
class _Profile:
    """What a column's values say of whether it is a test."""

    empty: bool
    results: bool
    """At least half are results. The rest may be slips, which are reported if it is a test."""
    signs: bool
    varies: bool
    """Within some study, which a covariate cannot."""

    @classmethod
    def of(cls, column: Column, studies: list[Draft]) -> "_Profile":
        values: Counter[str] = Counter()
        varies = False
        for study in studies:
            own = Counter(row[column] for row in study.rows)
            values.update(own)
            varies = varies or len({parse_result(value) or value for value in own} - {NOT_DONE}) > 1
        given = {value: n for value, n in values.items() if not is_missing(value)}
        results = {value: n for value, n in given.items() if is_result(value)}
        # Among notes, a dash means that there is none.
        real = bool(results.keys() - DASHES) or len(results) == len(given)
        return cls(
            empty=not given,
            results=bool(given) and real and 2 * sum(results.values()) >= sum(given.values()),
            signs=bool(results) and all(map(is_sign, results)),
            varies=varies,
        )


def _test_columns(
    sheet: Sheet, studies: list[Draft], wanted: Sequence[str], by_participant: bool
) -> list[Column]:
    header, log = sheet.header, sheet.log
    reference = header.roles["reference"]
    year = header.roles.get("year")
    names = [column.name for column in header.others]
    gates = {header.cell(row, "gate") for row in sheet.rows} - {""}
    named = {find_test(name, names) for name in (*wanted, *sorted(gates)[:20])}
    profiles = {
        column: _Profile.of(column, studies)
        for column in header.others
        if column.name in named or (column != year and column.index not in header.domains)
    }
    tests = [
        column
        for column, profile in profiles.items()
        if (profile.results and profile.varies)
        or (column.name in named and (profile.results or profile.empty or wanted))
    ]

    if by_participant and _Profile.of(reference, studies).signs:
        # Beside tests and a reference written as + and -, a column of 0 and 1 is a trait, such as sex.
        signed = [column for column in tests if profiles[column].signs or column.name in named]
        if len(signed) >= 2:
            tests = signed
        elif signed and len(tests) == 2 and not wanted:
            log.warn(
                "tests_assumed",
                f"Both {listed(quote(column.name) for column in tests)} were read as tests, though "
                "their results are written differently. If one is not a test, choose the other with --tests.",
            )

    if by_participant and not wanted:
        _doubt_traits(sheet, tests, all(profiles[column].signs for column in tests))

    # A test can be empty, or the same throughout a small file. Its place then shows what it is.
    for kind in ("signs", "empty"):
        for column, profile in profiles.items():
            fits = profile.empty if kind == "empty" else profile.results and (profile.signs or not tests)
            if (
                fits
                and len(tests) < 2
                and not wanted
                and column not in tests
                and column.index < reference.index
            ):
                tests.append(column)
                log.warn(
                    "tests_assumed",
                    f"The column {quote(column.name)} was read as a test, though it "
                    f"{'is empty' if profile.empty else 'never differs within a study'}. "
                    "If it is not one, choose the tests with --tests.",
                )
    if not tests or (all(profiles[column].empty for column in tests) and not wanted):
        cause = "no column holds a test's results. Write them as + and -, pos and neg, or 1 and 0."
        log.refuse(cause, header.row.place)
    if not wanted and len(tests) == 1:
        _refuse_unreadable_test(sheet, profiles, tests[0])
    return sorted(tests, key=lambda column: column.index)


def _doubt_traits(sheet: Sheet, tests: list[Column], signs: bool) -> None:
    """A participant's sex or symptom, written as 0 and 1 or yes and no, looks just like a test."""
    names = [column.name for column in tests]
    before = [column.name for column in tests if column.index < sheet.header.roles["reference"].index]
    if len(tests) == 2 and len(before) == 1:  # The second stands after the reference.
        offers = [choice("If it is a trait", tests=names[:1]), choice("If it is a test", tests=names)]
        cause = f"{quote(names[1])} may be a second test or a trait of the participants."
        sheet.log.refuse(cause, sheet.header.row.at(tests[1]), "tests", offers)
    if len(tests) > 2 and not signs:
        sheet.log.reading.tests[:] = names
        some = before if 0 < len(before) < len(names) else names[:2]
        offers = [choice("Name the tests, as in", tests=some), choice("If all are tests", tests=names)]
        cause = f"each of {quoted(names, most=40)} may be a test or a trait of the participants."
        sheet.log.refuse(cause, sheet.header.row.place, "tests", offers)


def _refuse_unreadable_test(sheet: Sheet, profiles: dict[Column, _Profile], test: Column) -> None:
    """A second test in words that are not known here must not turn the file into one of a single test."""
    reference = sheet.header.roles["reference"]
    for column, profile in profiles.items():
        beside = min(test.index, reference.index) - 1 <= column.index < max(test.index, reference.index)
        if column != test and profile.varies and beside:
            values = grouped((row for row in sheet.rows if not is_missing(row[column])), itemgetter(column))
            unknown = [value for value in values if not is_result(value)]
            if unknown and len(values) <= 4:
                cause = f"{quote(unknown[0])} is not a result. If the column is a test, write + and -."
                offer = choice("If not, choose the test", tests=[test.name])
                sheet.log.refuse(cause, values[unknown[0]][0].at(column), choices=[offer])


class _RowReader:
    def __init__(
        self, sheet: Sheet, counts: CountReader, tests: list[Column], picked: list[str], by_participant: bool
    ) -> None:
        self._sheet, self._counts = sheet, counts
        self._tests = tests
        self._columns = [*tests, sheet.header.roles["reference"]]
        self._signs: list[dict[str, str | None]] = []
        for column in self._columns:
            values = {row[column] for row in sheet.rows}
            signs = {value: parse_result(value) for value in values} | dict.fromkeys(doubtful_dashes(values))
            if by_participant and column in tests and column.name not in picked:
                signs = {value: sign or NOT_DONE for value, sign in signs.items()}
            self._signs.append(signs)

    def _results(self, row: Row, study: Draft) -> Results | None:
        signs = []
        for column, known in zip(self._columns, self._signs, strict=True):
            if sign := known[row[column]]:
                signs.append(sign)
            else:
                self._sheet.log.problem(_why_no_result(row[column]), row.at(column), study.id)
        if len(signs) < len(self._columns):
            return None
        by_test = zip(self._tests, signs, strict=False)
        done = tuple((column.name, sign) for column, sign in by_test if sign != NOT_DONE)
        if len(done) == 1:
            study.test_of_row[row] = done[0][0]
        return Results(done, signs[-1])

    def count_participants(self, study: Draft) -> None:
        untested = []
        for row in study.rows:
            results = self._results(row, study)
            if results and results.tests:
                study.counts[results] = study.counts.get(results, 0) + 1
            elif results:
                untested.append(row.place)
        if len(study.rows) == 1:
            message = f"{study.id} has one participant, in {study.rows[0].place}. Is its name misspelt?"
            self._sheet.log.warn("single_participant", message, study.id)
        if untested:
            message = f"{study.id} has participants with no result of any test, who were left out"
            self._sheet.log.warn("rows_skipped", f"{message}: {listed(untested)}.", study.id)

    def read_counts(self, study: Draft) -> None:
        log, column = self._sheet.log, self._sheet.header.roles["n"]
        seen: dict[Results, Row] = {}
        for row in study.rows:
            results = self._results(row, study)
            blank = results == Results((), NOT_DONE)
            if blank and not row.has(column):
                log.warn(
                    "rows_skipped", f"There is no result and no count in {row.place}, which was skipped."
                )
            elif not row.has(column):
                log.problem("the count is missing. Give 0 for nobody.", row.at(column), study.id)
            elif (count := self._counts.together(study.id, row, [column])) is None or results is None:
                continue
            elif blank:
                log.problem("the row has a count but no results.", row.place, study.id)
            elif seen.setdefault(results, row) is not row:
                log.problem(
                    f"these results are already listed in {seen[results].place}. Add the counts up if "
                    "they are different people, or if they are from two studies give each its own name.",
                    row.place,
                    study.id,
                    choices=self._keeping_one(seen[results], row),
                )
            else:
                study.counts[results] = count[0]

    def _keeping_one(self, first: Row, second: Row) -> list[v1.ReadingChoice]:
        header = self._sheet.header
        further = (column for column in header.others if column not in self._tests)
        differing = [column for column in further if first[column] != second[column]]
        return [keeping(header, {column: [first[column]]}) for column in differing[:1]]


def _why_no_result(text: str) -> str:
    if isinstance(text, Uncalculated):
        return UNCALCULATED
    if is_result(text):
        return (
            f'{quote(text)} may mean negative or "not done", since the column also writes negative '
            "another way. Write it in one way, and leave the cell empty for not done."
        )
    advice = "Write + or -, pos or neg, or 1 or 0, or leave it empty for not done."
    return f"{quote(text)} is not a result. {advice}"
