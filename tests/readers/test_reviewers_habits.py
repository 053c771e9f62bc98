"""Headings, names and extra rows as reviewers write them."""

import pytest

from jointdta.routing.series import read_series
from tests.readers.reading import (
    ONE,
    TWO,
    answer,
    counts,
    first,
    read,
    refusal,
    roles,
    said,
    saved,
    two_tests,
    where,
    workbook,
)

ROWS = "Amber 2011,20,5,4,60\nBirch 2013,31,8,6,90\n"


@pytest.mark.parametrize(
    "headings",
    [
        "TP (a),FP (b),FN (c),TN (d)",
        "T.P.,F.P.,F.N.,T.N.",
        "TP (true positive),FP (false positive),FN (false negative),TN (true negative)",
        "真阳性,假阳性,假阴性,真阴性",
    ],
)
def test_glossed_headings(headings):
    assert counts(read(f"Study,{headings}\n{ROWS}")) == ONE


def test_a_markdown_table():
    assert counts(read(f"Study,TP,FP,FN,TN\n---,---,---,---,---:\n{ROWS}".replace(",", " | "))) == ONE


@pytest.mark.parametrize("again", ["〃", "idem", "-", "{} et al. {}"])
def test_a_name_written_differently_the_second_time(again):
    text = two_tests("Study,Test", "{study},{test}")
    for name in ONE:
        text = text.replace(f"{name},MRI", f"{again.format(*name.split())},MRI")
    assert counts(read(text)) == TWO


def test_tests_in_a_column_with_no_heading():
    text = two_tests("Study,", "{study},{test}")
    offer = next(choice for choice in answer(text).reading.choices if choice.columns)
    assert counts(read(text, columns=offer.columns)) == TWO


def test_a_first_title_above_the_header():
    text = f"CT\nStudy,TP,FP,FN,TN\n{ROWS}MRI\nAmber 2011,12,9,12,56\nBirch 2013,19,11,18,87"
    assert "differ in Section" in refusal(text)


def test_a_column_of_comparisons():
    text = "Study,Comparison,tp1,fp1,fn1,tn1,tp2,fp2,fn2,tn2\nAmber 2011,CT vs MRI,20,5,4,60,12,9,12,56\n"
    text += "Birch 2013,MRI vs. CT,19,11,18,87,31,8,6,90\n"
    assert counts(read(text)) == TWO
    assert counts(read(text + "Cedar 2015,CT,12,3,2,40,,,,")) == TWO | {"Cedar 2015": first(12, 3, 2, 40)}
    assert "the test has no name" in refusal(text + "Cedar 2015,CT,12,3,2,40,9,6,5,37")


def test_colours_under_index_test_name_no_tests():
    header = "Study,TP,FP,FN,TN,Patient selection,Index test,Reference standard,Flow and timing"
    dataset = read(
        f"{header}\nAmber 2011,20,5,4,60,red,green,red,red\nBirch 2013,31,8,6,90,red,red,green,red"
    )
    assert counts(dataset) == ONE


def test_totals_with_no_year():
    shares = "Study,Sens,Spec,Cases,Controls\nAmber 2011,.83,.92,24,65\nBirch 2013,.84,.92,37,98\n"
    assert "Adults" not in counts(read(shares + "Adults,.84,.92,61,163\nCedar 2015,.86,.93,14,43"))
    stale = read(f"Study,TP,FP,FN,TN\n{ROWS}Adults,50,13,10,149")
    assert "Adults in row 4" in said(stale, "same_people_suspected")


def test_a_reference_column_does_not_hide_the_nearest_layout():
    assert "nearest is a 2x2 table" in refusal("Study,Reference,a,b,c,d\nAmber 2011,biopsy,20,5,4,60")


def test_rows_are_chosen_by_role():
    rows = "Amber 2011,≥10,22,20,2,45\nAmber 2011,≥20,20,5,4,60\nBirch 2013,20 ng/ml,31,8,6,90"
    assert counts(read(f"Paper,Cut-off,TP,FP,FN,TN\n{rows}", where=where("threshold=20"))) == ONE
    assert counts(read(two_tests("Paper,Modality", "{study},{test}"), where=where("test=CT"))) == ONE


def test_sheets_that_only_describe_the_studies_are_passed_over():
    data = [line.split(",") for line in f"Study,TP,FP,FN,TN\n{ROWS}".splitlines()]
    about = [["Study", "Reference standard", "N"], ["Amber 2011", "Biopsy", 89], ["Birch 2013", "CT", 135]]
    dataset = read(saved(workbook(About=about, Data=data)))
    assert counts(dataset) == ONE
    assert "About" in said(dataset, "sheets_ignored")


def test_a_sheet_of_shares_is_data_though_diseased_may_name_a_reference():
    data = [line.split(",") for line in f"Study,TP,FP,FN,TN\n{ROWS}".splitlines()]
    shares = [["Study", "Sens", "Spec", "Diseased", "Healthy"], ["Cedar 2015", 0.86, 0.93, 14, 43]]
    assert "all hold data" in refusal(saved(workbook(Shares=shares, Data=data)))


def test_shares_side_by_side_at_thresholds_are_one_test():
    header = "Study,Cases,Controls,Cutoff1,Sens1,Spec1,Cutoff2,Sens2,Spec2"
    dataset = read(f"{header}\nAmber 2011,24,65,10,92%,69%,20,83%,92%\nBirch 2013,37,98,5,95%,60%,20,84%,92%")
    assert len(dataset.tests) == 1
    assert [cut.threshold for cut in read_series(dataset, [])[1][1]] == [5, 20]


@pytest.mark.parametrize(
    "names", [("Cedar 2015 per patient", "Cedar 2015 per lesion"), ("Cedar 2015", "Men")]
)
def test_rows_that_count_a_papers_people_again(names):
    dataset = read(f"Study,TP,FP,FN,TN\n{ROWS}{names[0]},45,11,9,130\n{names[1]},17,6,5,71")
    assert names[1] in said(dataset, "same_people_suspected")


def test_fractions_under_headings_that_the_user_names():
    text = "Study,X,Y\nAmber 2011,20/24,60/65\nBirch 2013,31/37,90/98"
    assert counts(read(text, columns=roles("sensitivity=X", "specificity=Y"))) == ONE
