"""What the user can say of a sheet, and what the reader tells in return."""

import csv
import io
import shlex

import pytest

from jointdta.cli import main
from tests.readers.reading import (
    ONE,
    TWO,
    answer,
    codes,
    counts,
    covariates,
    read,
    refusal,
    roles,
    said,
    saved,
    two_tests,
    where,
    workbook,
)

ODD = "who,a,b,c,d\nAmber 2011,20,5,4,60\nBirch 2013,31,8,6,90\n"
ABCD = ("tp=a", "fp=b", "fn=c", "tn=d")


def test_any_columns_can_be_named_by_heading_or_letter():
    assert counts(read("My review\n" + ODD, columns=roles("study=WHO", *ABCD))) == ONE
    headless = ODD.partition("\n")[2]
    assert counts(read(headless, columns=roles("study=A", "tp=B", "fp=C", "fn=D", "tn=E"))) == ONE
    sizes = ODD.replace(",4,60", ",24,65").replace(",6,90", ",37,98")
    assert counts(read(sizes, columns=roles("tp=a", "fp=b", "diseased=c", "disease_free=d"))) == ONE
    shares = "who,a,b,c,d\nAmber 2011,83,92,24,65\nBirch 2013,84,92,37,98\n"
    given = roles("sensitivity=a", "specificity=b", "diseased=c", "disease_free=d")
    assert counts(read(shares, columns=given)) == ONE


def test_the_users_word_beats_a_heading():
    swapped = ODD.replace("a,b,c,d", "TP,FN,FP,TN")
    assert counts(read(swapped, columns=roles("fp=FN", "fn=FP"))) == ONE
    text = two_tests("id,paper,Test,x", "{n},{study},PCR,{test}")
    dataset = read(text, columns=roles("study=paper", "test=x", "ignore=id"))
    assert (counts(dataset), codes(dataset), covariates(dataset)["Amber 2011"]) == (TWO, [], {"Test": "PCR"})


def test_the_columns_of_a_counts_file_can_be_named():
    text = "who,CT,biopsy,k\nAmber 2011,+,+,20\nAmber 2011,+,-,5\nAmber 2011,-,+,4\nAmber 2011,-,-,60\n"
    assert "--column reference=biopsy" in refusal(text)
    assert counts(read(text, columns=roles("study=who", "reference=biopsy", "n=k", "test=CT"))) == {
        "Amber 2011": ONE["Amber 2011"]
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": roles("colour=a")}, "is not a role"),
        ({"columns": roles("tp=nope")}, 'no column named "nope"'),
        ({"columns": roles("tp=a", "tp=b")}, "given to 2 columns"),
        ({"columns": roles("tp=a", "fp=a")}, "two roles"),
        ({"columns": roles(*ABCD[:3])}, "column TN is missing from the nearest layout"),
        ({"columns": roles(*ABCD), "where": where("nope=1")}, 'no column named "nope"'),
        ({"columns": roles(*ABCD), "where": where("who=Cedar")}, 'It has "Amber 2011" and "Birch 2013"'),
        ({"columns": roles(*ABCD), "where": where("a=20", "b=8")}, "no row has all of these"),
    ],
)
def test_bad_choices(options, cause):
    assert cause in refusal(ODD, **options)


def test_filters_compare_numbers_are_alternatives_and_say_what_they_leave_out():
    text = "Study,cut,TP,FP,FN,TN\nAmber 2011,20.0,20,5,4,60\nBirch 2013,,31,8,6,90\nCedar 2015,5,1,2,3,4\n"
    dataset = read(text, where=where("CUT=20", "cut="))
    assert counts(dataset) == ONE and "leaves out Cedar 2015" in said(dataset, "rows_skipped")


def test_the_reading_gives_every_columns_role_and_the_first_tables():
    reading = answer(
        two_tests("id,paper,year,biomarker,rob_PS,site", "{n},{study},{year},{test},low,x")
    ).reading
    assert [column.role for column in reading.columns] == [
        *["ignore", "study", "year", "test", "judgement", "covariate"],
        *["tp", "fp", "fn", "tn"],
    ]
    assert (reading.columns[3].values, "tp" in reading.columns[3].possible_roles) == (["CT", "MRI"], False)
    assert [(t.study, t.test, t.tp, t.fp, t.fn, t.tn, t.row) for t in reading.tables[2:]] == [
        ("Birch 2013", "CT", 31, 8, 6, 90, 4),
        ("Birch 2013", "MRI", 19, 11, 18, 87, 4),
    ]


def test_a_refusal_gives_its_places_and_candidates():
    response = answer("Study,TP,FP,FN,TN\nAmber,20,x,4,60\nBirch,31,8,,90\n")
    assert (len(response.problems), response.HasField("dataset")) == (2, False)
    assert [(p.row, p.columns, p.cells[0]) for p in response.reading.places] == [
        (2, ["C"], "Amber"),
        (3, ["D"], "Birch"),
    ]
    unknown = answer(ODD).reading
    assert ["tp" in column.possible_roles for column in unknown.columns] == [False, True, True, True, True]
    assert list(unknown.choices[0].columns) == roles(*ABCD)
    many = answer("study,TP,FP,FN,TN\n" + "A,x,x,x,x\n" * 500)
    assert len(many.reading.places) == len(many.problems) == 101


def awkward_files(name):
    def text(column, *values):
        lines = io.StringIO()
        rows = [["Amber", value, 20 - n, 5 - n, 4 + n, 60 + n] for n, value in enumerate(values)]
        csv.writer(lines).writerows([["Study", column, "TP", "FP", "FN", "TN"], *rows])
        return lines.getvalue().encode()

    rows = [["Study", "TP", "FP", "FN", "TN"], ["Amber", 20, 5, 4, 60]]
    quoted = '"{}"'.format(name.replace('"', '""'))
    yield f"study,PCR,reference,{quoted}\nAmber,1,1,1\nAmber,1,1,1\nAmber,0,0,0\n".encode()
    yield text(f"{name} reader", name, "other")
    yield saved(workbook(**{name: rows, "copy": rows}))


@pytest.mark.parametrize(
    "name", ["Smear (one, two)", 'the "new" one', "it's $5 `x`!", "age>=65", "-ve", "=x", "é 王"]
)
def test_every_hint_works_when_pasted_into_a_shell(name, tmp_path, capsys):
    path = tmp_path / "review"
    for content in awkward_files(name):
        path.write_bytes(content)
        assert main(["check", str(path)]) == 2
        printed = capsys.readouterr()
        choices = answer(content).reading.choices
        assert choices[0].flags in printed.err
        for choice in choices:
            assert choice.flags in printed.out
            assert main(["check", str(path), *shlex.split(choice.flags)]) == 0, capsys.readouterr().err
