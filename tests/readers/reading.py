"""Short ways to read a small file and look at the outcome."""

import io
import zipfile

import openpyxl
import pytest

from jointdta import readers, routing, v1
from jointdta.errors import InvalidInput


def read(content, tests=(), **options):
    content = content.encode() if isinstance(content, str) else content
    file = v1.File(name="review.csv", content=content)
    return readers.import_dataset(v1.ImportDatasetRequest(file=file, tests=tests, **options)).dataset


def read_table(columns, *rows, tests=()):
    table = v1.Table(columns=columns, rows=[v1.Row(cells=row) for row in rows])
    return readers.import_dataset(v1.ImportDatasetRequest(table=table, tests=tests)).dataset


def problems(content, tests=(), **options):
    with pytest.raises(InvalidInput) as caught:
        read(content, tests, **options)
    return caught.value.problems


def refusal(content, tests=(), **options):
    return "\n".join(problem.message for problem in problems(content, tests, **options))


def counts(dataset):
    return {
        study.id: {".+-"[c.test_1] + ".+-"[c.test_2] + ".+-"[c.reference]: c.n for c in study.counts}
        for study in dataset.studies
    }


def covariates(dataset):
    return {study.id: {each.name: each.value for each in study.covariates} for study in dataset.studies}


def judgements(dataset):
    return {
        study.id: {each.domain: v1.Rating.Name(each.rating)[7:].lower() for each in study.judgements}
        for study in dataset.studies
    }


def codes(dataset):
    return [warning.code for warning in dataset.import_warnings]


def designs(dataset):
    """Of a data set that routes with nothing to remark."""
    routed = routing.route(dataset)
    assert (routed.problems, routed.warnings) == ([], [])
    return [study.design.name for study in routed.studies]


def first(tp, fp, fn, tn):
    return {"+.+": tp, "+.-": fp, "-.+": fn, "-.-": tn}


def second(tp, fp, fn, tn):
    return {".++": tp, ".+-": fp, ".-+": fn, ".--": tn}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def rewritten(content, part, change):
    """The workbook with one part's bytes changed."""
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return result.getvalue()
