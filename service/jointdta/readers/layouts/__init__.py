"""From a grid of cells to a data set, whatever the layout."""

from jointdta import v1
from jointdta.domain.text import listed
from jointdta.readers.grid import Grid, Row, StoredNumber, check_size
from jointdta.readers.layouts.account import describe_columns, describe_tables
from jointdta.readers.layouts.body import data_rows
from jointdta.readers.layouts.counting import CountReader
from jointdta.readers.layouts.covariates import annotate
from jointdta.readers.layouts.designs import read_designs
from jointdta.readers.layouts.draft import Drafts, Sheet
from jointdta.readers.layouts.exclusions import check_exclusions, without_struck
from jointdta.readers.layouts.filters import keep_rows, read_filters
from jointdta.readers.layouts.header import Header, find_header
from jointdta.readers.layouts.index_test_column import find_test_column
from jointdta.readers.layouts.index_tests import wanted_tests
from jointdta.readers.layouts.leaving_out import pick
from jointdta.readers.layouts.patterns import read_patterns
from jointdta.readers.layouts.roles import give_roles
from jointdta.readers.layouts.study_names import carry_names_down
from jointdta.readers.layouts.tables import read_tables
from jointdta.readers.layouts.thresholds import state_thresholds
from jointdta.readers.layouts.unfolding import join_given, unfold
from jointdta.readers.limits import MAX_COUNT
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import Notation, readings
from jointdta.readers.text import quoted
from jointdta.routing.series import count_messages


def read_grid(grid: Grid, request: v1.ImportDatasetRequest, log: ReadingLog) -> v1.ImportDatasetResponse:
    header, body = find_header(grid, [given.column for given in request.columns], log)
    try:
        give_roles(grid, header, body, request.columns, log)
        sheet, drafts = _draft(grid, header, body, request, log)
        dataset = _dataset(sheet, drafts)
    finally:
        describe_columns(header, body, log.reading)
    layout = "a RevMan 5 review" if grid.is_review else drafts.layout
    if grid.stacked or grid.name:
        layout += f", in the sheet{'s' if grid.stacked else ''} {quoted(grid.stacked or [grid.name])}"
    return v1.ImportDatasetResponse(dataset=dataset, layout=layout)


def _draft(
    grid: Grid, header: Header, body: list[Row], request: v1.ImportDatasetRequest, log: ReadingLog
) -> tuple[Sheet, Drafts]:
    wanted = wanted_tests(request.tests, log)
    rows = body if grid.is_review else data_rows(grid, header, body, log)
    check_size(log, cells=len(rows) * (len(header.others) + len(header.count_columns)))
    check_size(log, characters=sum(len(cell) for row in rows for cell in row.cells))
    carry_names_down(header, rows, log)
    rows = without_struck(header, rows, log)
    join_given(header, rows)
    rows = unfold(header, rows, wanted, log)
    filters = read_filters(header, rows, request.where, log)
    rows = keep_rows(header, rows, filters, log)
    check_exclusions(header, rows, filters, log)
    if hidden := dict.fromkeys(row.number for row in rows if row.hidden):
        log.warn("hidden_rows", f"Rows that are hidden or filtered out were read too: {listed(hidden)}.")

    sheet = Sheet(header, rows, _notation(grid, header, rows, log), log)
    find_test_column(sheet, wanted, filters, grid.stacked)
    counts = CountReader(sheet, request.round_counts)
    drafts = (read_tables if header.has_tables else read_patterns)(sheet, wanted, counts)
    counts.report()
    return sheet, drafts


def _dataset(sheet: Sheet, drafts: Drafts) -> v1.Dataset:
    log = sheet.log
    check_size(log, characters=len(drafts.studies) * sum(len(column.name) for column in drafts.further))
    read_designs(sheet, drafts)

    if log.refused:  # Counts that are not all there would only bring further, false problems.
        annotate(sheet, drafts, [(draft, v1.Study()) for draft in drafts.studies])
        log.stop_if_refused()
    studies, unpicked = [], []
    for draft in drafts.studies:
        if not draft.counts:
            message = f"{draft.id} ({draft.rows[0].place}) counts nobody, and was left out."
            log.warn("study_without_data", message, draft.id)
        elif draft.series:
            counts = count_messages(draft.series)
            studies.append((draft, v1.Study(id=draft.id, design=draft.design, counts=counts)))
        elif sum(draft.counts.values()) > MAX_COUNT:
            log.problem("its counts are too large.", draft.rows[0].place, draft.id)
        elif study := pick(draft, drafts, log):
            studies.append((draft, study))
        else:
            unpicked.append(draft.id)
    tests = listed(drafts.picked, conjunction="or")
    if unpicked:
        log.warn("study_without_data", f"Left out for having no data on {tests}: {listed(unpicked)}.")
    annotate(sheet, drafts, studies)
    log.stop_if_refused()
    if not studies:
        log.refuse(f"no study has counts for {tests}.")

    if not any(draft.series for draft, _ in studies):
        state_thresholds(sheet, drafts, studies)
    dataset = v1.Dataset(
        tests=[drafts.new_names.get(test, test) for test in drafts.picked],
        studies=[study for _, study in studies],
        import_warnings=log.warnings(),
        scales=drafts.scales,
    )
    describe_tables(dataset, [draft.rows[0].number for draft, _ in studies], log.reading)
    return dataset


def _notation(grid: Grid, header: Header, rows: list[Row], log: ReadingLog) -> Notation:
    counts = [row[column] for column in header.count_columns for row in rows]
    others: set[str] = set()
    for column in header.others:
        typed = {cell for cell in column.filled(rows[:5_000]).values() if not isinstance(cell, StoredNumber)}
        if all(map(readings, typed)):
            others |= typed
    return Notation(grid, counts, others, log)
