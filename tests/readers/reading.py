"""Short ways to read a small file and look at the outcome."""

import io
import zipfile

import openpyxl
import pytest

from jointdta import readers, routing, v1
from jointdta.errors import InvalidInput
from jointdta.messages import marks_of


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
        study.id: {marks_of(c, max(2, len(dataset.tests))): c.n for c in study.counts}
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


def answer(content, **options):
    """The whole response, which holds any problems."""
    file = v1.File(name="review.csv", content=content.encode() if isinstance(content, str) else content)
    return readers.import_dataset(v1.ImportDatasetRequest(file=file, return_problems=True, **options))


def roles(*pairs):
    return [v1.ColumnRole(role=pair.partition("=")[0], column=pair.partition("=")[2]) for pair in pairs]


def where(*pairs):
    return [v1.RowFilter(column=pair.partition("=")[0], value=pair.partition("=")[2]) for pair in pairs]


def said(dataset, code):
    return " ".join(warning.message for warning in dataset.import_warnings if warning.code == code)


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in files.items():
            archive.writestr(name, part)
    return content.getvalue()


# A review of two studies, of one test and of two.
ONE = {"Amber 2011": first(20, 5, 4, 60), "Birch 2013": first(31, 8, 6, 90)}
TWO = {
    "Amber 2011": first(20, 5, 4, 60) | second(12, 9, 12, 56),
    "Birch 2013": first(31, 8, 6, 90) | second(19, 11, 18, 87),
}


def two_tests(header, row):
    """TWO as text with a row per study and test. `row` can use the fields below."""
    lines = [
        row.format(n=number + 1, study=study, author=study[:5], year=study[6:], test=test, k=number // 2 + 1)
        + f",{cells}"
        for number, (study, test, cells) in enumerate(
            [
                ("Amber 2011", "CT", "20,5,4,60"),
                ("Amber 2011", "MRI", "12,9,12,56"),
                ("Birch 2013", "CT", "31,8,6,90"),
                ("Birch 2013", "MRI", "19,11,18,87"),
            ]
        )
    ]
    return "\n".join([f"{header},TP,FP,FN,TN", *lines]) + "\n"
