"""From a grid of cells to a data set, whatever the layout."""

from collections.abc import Sequence
from itertools import islice

from jointdta import v1
from jointdta.readers.grid import Grid, Row, StoredNumber, check_size
from jointdta.readers.layouts.body import data_rows
from jointdta.readers.layouts.covariates import annotate
from jointdta.readers.layouts.designs import read_designs
from jointdta.readers.layouts.draft import Sheet
from jointdta.readers.layouts.header import Header, read_header
from jointdta.readers.layouts.leaving_out import pick
from jointdta.readers.layouts.patterns import read_patterns
from jointdta.readers.layouts.tables import read_tables
from jointdta.readers.limits import MAX_COUNT
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import Notation, readings
from jointdta.readers.text import is_missing_or_dash, listing, quote


def read_grid(grid: Grid, wanted: Sequence[str], log: ReadingLog) -> v1.ImportDatasetResponse:
    header, below = read_header(grid, log)
    rows = below if grid.is_review else data_rows(grid, header, below, log)
    check_size(log, cells=len(rows) * (len(header.others) + len(header.count_columns)))
    check_size(log, characters=sum(len(cell) for row in rows for cell in row.cells))
    sheet = Sheet(header, rows, _notation(grid, header, rows, log), log)
    drafts = (read_tables if header.has_tables else read_patterns)(sheet, wanted)
    check_size(log, characters=len(drafts.studies) * sum(len(column.name) for column in drafts.further))
    read_designs(sheet, drafts)

    if log.refused:  # Counts that are not all there would only bring further, false problems.
        annotate(sheet, drafts, [(draft, v1.Study()) for draft in drafts.studies])
        log.stop_if_refused()
    studies, unpicked = [], []
    for draft in drafts.studies:
        if not draft.counts:
            log.warn(
                "study_without_data",
                f"{draft.id} ({draft.rows[0].place}) counts nobody, and was left out.",
                draft.id,
            )
        elif sum(draft.counts.values()) > MAX_COUNT:
            log.problem("its counts are too large.", draft.rows[0].place, draft.id)
        elif study := pick(draft, drafts, log):
            studies.append((draft, study))
        else:
            unpicked.append(draft.id)
    if unpicked:
        log.warn(
            "study_without_data",
            f"Left out for having no data on {listing(drafts.picked, 'or')}: {listing(unpicked)}.",
        )
    annotate(sheet, drafts, studies)
    log.stop_if_refused()
    if not studies:
        log.refuse(f"no study has counts for {listing(drafts.picked, 'or')}.")

    dataset = v1.Dataset(
        tests=[drafts.new_names.get(test, test) for test in drafts.picked],
        studies=[study for _, study in studies],
        import_warnings=log.warnings(),
    )
    layout = drafts.layout + (f", in the sheet {quote(grid.name)}" if grid.name else "")
    return v1.ImportDatasetResponse(dataset=dataset, layout="a RevMan 5 review" if grid.is_review else layout)


def _notation(grid: Grid, header: Header, rows: list[Row], log: ReadingLog) -> Notation:
    counts = [row[column.index] for column in header.count_columns for row in rows]
    others: set[str] = set()
    for column in header.others:
        cells = (row[column.index] for row in islice(rows, 5_000))
        typed = {
            cell for cell in cells if not isinstance(cell, StoredNumber) and not is_missing_or_dash(cell)
        }
        if all(map(readings, typed)):
            others |= typed
    return Notation(grid, counts, others, log)
