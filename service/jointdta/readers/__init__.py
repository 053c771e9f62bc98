"""Reads the files and tables that reviewers have into a data set. See docs/files.md.

A format (delimited, workbook, revman) yields a grid of cells; `header` finds what its columns hold; a layout
drafts the studies; `picking` keeps the chosen tests; and `annotations` adds covariates and judgements.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from jointdta import v1
from jointdta.errors import InvalidInput
from jointdta.readers.choosing import wanted_tests
from jointdta.readers.findings import Findings
from jointdta.readers.formats import read_content
from jointdta.readers.grid import grid_of_table
from jointdta.readers.layouts import read_grid
from jointdta.readers.limits import MAX_FILE_BYTES

__all__ = ["import_dataset", "read_file", "template"]


def import_dataset(request: v1.ImportDatasetRequest) -> v1.ImportDatasetResponse:
    """Read a file's bytes or a table. Raises InvalidInput, with all the problems that were found."""
    if request.HasField("table"):
        findings = Findings("The table", "table")
        tests = wanted_tests(request.tests, findings)
        return read_grid(grid_of_table(request.table, findings), tests, findings)
    if not request.HasField("file"):
        raise InvalidInput.because("Give a file or a table.", "source")
    findings = Findings(request.file.name.strip() or "The file", "file")
    tests = wanted_tests(request.tests, findings)
    return read_content(request.file.content, tests, request.sheet, request.encoding, findings)


def read_file(
    path: str | os.PathLike[str], tests: Sequence[str] = (), sheet: str = "", encoding: str = ""
) -> v1.ImportDatasetResponse:
    """As `import_dataset`, for a file on disk."""
    findings = Findings(os.fspath(path), "file")
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        findings.refuse(f"it cannot be opened: {error.strerror}.")
    return read_content(content, wanted_tests(tests, findings), sheet, encoding, findings)


def template() -> v1.File:
    """A workbook to fill in, with an example of each installed design."""
    from jointdta.readers.template_workbook import template_bytes

    return v1.File(
        name="jointdta-template.xlsx",
        content=template_bytes(),
        media_type="application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    )
