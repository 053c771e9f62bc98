"""Reads the files that reviewers have into a data set."""

import csv
import io
import os
from collections.abc import Sequence
from pathlib import Path

from jointdta import v1
from jointdta.errors import InvalidInput

__all__ = ["import_dataset", "read_file"]

_OUTCOMES = {"+": v1.OUTCOME_POSITIVE, "-": v1.OUTCOME_NEGATIVE, "": v1.OUTCOME_UNSPECIFIED}


def read_file(
    path: str | os.PathLike[str], tests: Sequence[str] = (), sheet: str = "", encoding: str = ""
) -> v1.ImportDatasetResponse:
    try:
        file = v1.File(name=Path(path).name, content=Path(path).read_bytes())
    except OSError as error:
        raise InvalidInput.because(f"{path} cannot be read: {error.strerror}.", "file") from None
    return import_dataset(v1.ImportDatasetRequest(file=file, tests=tests, sheet=sheet, encoding=encoding))


def import_dataset(request: v1.ImportDatasetRequest) -> v1.ImportDatasetResponse:
    if request.HasField("table"):
        header, *rows = [list(request.table.columns), *(list(row.cells) for row in request.table.rows)]
    else:
        header, *rows = csv.reader(io.StringIO(request.file.content.decode("utf-8-sig")))
    names = [name for name in header if name not in ("study", "design", "gate", "reference", "n")]
    tests = list(request.tests) or names[:2]
    if not {"study", "reference", "n", *tests} <= set(header):
        raise InvalidInput.because("The file needs the columns study, the tests, reference and n.", "file")
    dataset = v1.Dataset(tests=tests)
    studies: dict[str, v1.Study] = {}
    for cells in rows:
        row = dict(zip(header, cells, strict=False))
        name = row["study"]
        if name not in studies:
            studies[name] = dataset.studies.add(id=name, design=row.get("design"), gate=row.get("gate"))
            for column in names[2:]:
                studies[name].covariates.add(name=column, value=row[column])
        if not row["n"].isdecimal():
            raise InvalidInput.because(f"{name}: {row['n']} is not a count.", "file", name)
        studies[name].counts.add(
            test_1=_OUTCOMES[row[tests[0]]],
            test_2=_OUTCOMES[row[tests[1]] if len(tests) > 1 else ""],
            reference=_OUTCOMES[row["reference"]],
            n=int(row["n"]),
        )
    return v1.ImportDatasetResponse(dataset=dataset, layout="a row per result pattern, with its count")
