import datetime
import io
import re

import openpyxl
import pytest
from openpyxl.chart import BarChart
from openpyxl.styles import Font

from jointdta import readers, routing
from tests.readers.reading import (
    codes,
    counts,
    covariates,
    designs,
    first,
    problems,
    read,
    refusal,
    rewritten,
    roles,
    saved,
    second,
    workbook,
)

HEADER = ["study", "TP", "FP", "FN", "TN"]
ROWS = [HEADER, ["Abel", 20, 5, 4, 60], ["Bose", 31, 8, 6, 90]]
EXPECTED = {"Abel": first(20, 5, 4, 60), "Bose": first(31, 8, 6, 90)}
SHEET = "xl/worksheets/sheet1.xml"


def test_a_workbook_reads_as_its_text_would():
    rows = [[], [None, *HEADER], [None, "Abel", "20", 5.0, 4, 59.99999999999999], [], [None, *ROWS[2]]]
    dataset = read(saved(workbook(a=rows)))
    assert (counts(dataset), codes(dataset)) == (EXPECTED, [])


def test_a_stored_number_is_never_taken_for_thousands():
    assert "not a whole number" in refusal(saved(workbook(a=[HEADER, ["Abel", 1.234, 1, 1, 1]])))


def test_wrong_stored_dimensions_and_far_formatting_are_ignored():
    book = workbook(a=ROWS)
    book.active["XFD1000000"].number_format = "@"
    for size in (b"A1:B2", b"A1:XFD1048576"):
        content = rewritten(saved(book), SHEET, lambda xml, size=size: re.sub(rb"A1:XFD\d+", size, xml))
        assert counts(read(content)) == EXPECTED


def test_formulas_need_their_saved_values():
    content = saved(workbook(a=[HEADER, ["Abel", 20, "=2+3", 4, "=6*10"]]))
    assert "row 2, column FP, study Abel: the formula has no saved value" in refusal(content)
    calculated = rewritten(content, SHEET, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>7</v>", xml))
    assert counts(read(calculated)) == {"Abel": first(20, 7, 4, 7)}


def test_a_covariate_with_no_saved_value_is_reported():
    dataset = read(saved(workbook(a=[[*HEADER, "sens", "x"], [*ROWS[1], "=B2/(B2+D2)", "#DIV/0!"]])))
    assert codes(dataset) == ["cell_ignored"] * 2


def test_dates():
    day = datetime.datetime(2020, 3, 4)
    assert "holds the date 2020-03-04" in refusal(saved(workbook(a=[HEADER, ["Abel", day, 1, 1, 1]])))
    dataset = read(saved(workbook(a=[[*HEADER, "began"], [*ROWS[1], day]])))
    assert covariates(dataset) == {"Abel": {"began": "2020-03-04"}}


def test_merged_names_and_titles_are_read_but_merged_counts_refused():
    book = workbook(a=[["Review"], ["test", *HEADER], ["CT", *ROWS[1]], ["MRI", None, 1, 2, 3, 4]])
    book.active.merge_cells("A1:F1")
    book.active.merge_cells("B3:B4")
    assert counts(read(saved(book))) == {"Abel": first(20, 5, 4, 60) | second(1, 2, 3, 4)}
    book.active.merge_cells("F3:F4")
    assert "row 4, column TN, study Abel: the count is in a merged cell" in refusal(saved(book))


def test_a_merged_header_of_two_rows():
    book = workbook(
        a=[["Study", "CT", None, None, None, "MRI"], [None, *HEADER[1:] * 2], ["Abel", *range(1, 9)]]
    )
    for cells in ("A1:A2", "B1:E1", "F1:I1"):
        book.active.merge_cells(cells)
    dataset = read(saved(book))
    assert (dataset.tests, counts(dataset)) == (
        ["CT", "MRI"],
        {"Abel": first(1, 2, 3, 4) | second(5, 6, 7, 8)},
    )


def test_hidden_rows_are_read_and_reported():
    book = workbook(a=ROWS)
    book.active.row_dimensions[3].hidden = True
    dataset = read(saved(book))
    assert (counts(dataset), codes(dataset)) == (EXPECTED, ["hidden_rows"])


def test_the_one_sheet_with_data_is_found():
    book = workbook(notes=[["Extracted in May"]], data=ROWS, empty=[])
    book.create_chartsheet("plot").add_chart(BarChart())
    dataset = read(saved(book))
    assert (counts(dataset), codes(dataset)) == (EXPECTED, ["sheets_ignored"])
    assert 'sheet "data", row 1: the column TN' in refusal(saved(workbook(notes=[["x"]], data=[HEADER[:4]])))


def test_several_sheets_with_data_ask():
    content = saved(workbook(CT=ROWS, MRI=ROWS[:2]))
    assert [problem.field for problem in problems(content)] == ["sheet"]
    assert list(counts(read(content, sheet="mri"))) == ["Abel"]
    assert 'It has "CT" and "MRI"' in refusal(content, sheet="PET")


@pytest.mark.parametrize("part", [SHEET, "xl/workbook.xml", "xl/styles.xml", "[Content_Types].xml"])
def test_a_damaged_workbook(part):
    assert "damaged" in refusal(rewritten(saved(workbook(a=ROWS)), part, lambda xml: xml[:-20]))


def test_the_template_shows_every_design_and_they_route_cleanly():
    content = readers.template().content
    assert designs(read(content, sheet="Examples")) == [
        design.name for design in routing.list_designs().designs
    ]
    assert codes(read(content)) == ["example_data"]


def filled_template(*rows):
    book = openpyxl.load_workbook(io.BytesIO(readers.template().content))
    sheet = book["Data"]
    assert sheet["D2"].number_format == sheet["F400"].number_format == "@"
    sheet["D1"], sheet["E1"] = "CT", "MRI"
    for number, row in enumerate(rows, 2):
        for column, value in enumerate(row, 1):
            sheet.cell(number, column, value)
    return book


def test_a_filled_template_reads_without_naming_a_sheet():
    dataset = read(saved(filled_template(*(["Abel", None, None, a, b, None, 5] for a in "+-" for b in "+-"))))
    assert (dataset.tests, designs(dataset), codes(dataset)) == (["CT", "MRI"], ["no_reference"], [])


def test_the_examples_never_stand_in_for_data_that_cannot_be_read():
    book = filled_template(["Abel", None, None, "+", "+", "+", 5])
    book["Data"]["F1"] = "biopsy"
    assert "column reference is missing" in refusal(saved(book))


def test_a_scripts_placeholder_zeros_are_not_counts():
    def with_zeros(rows):
        return rewritten(
            saved(workbook(a=rows)), SHEET, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", xml)
        )

    def saved_again(content):
        return rewritten(content, "xl/workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))

    content = with_zeros([HEADER, ["Abel", 20, 5, "=24-B2", 60]])
    assert "column FN, study Abel: the formula has no saved value, or only a placeholder 0" in refusal(
        content
    )
    assert counts(read(saved_again(content))) == {"Abel": first(20, 5, 0, 60)}
    many = with_zeros([HEADER, *([f"Study {n}", 20, n, "=24-20", 60] for n in range(6))])
    assert "placeholder" in refusal(saved_again(many))


def test_an_escaped_line_end_does_not_split_a_study():
    rows = [["test", *HEADER], ["CT", *ROWS[1]], ["MRI_x000D_", "Abel_x000D_", 1, 2, 3, 4]]
    dataset = read(saved(workbook(a=rows)))
    assert (dataset.tests, list(counts(dataset))) == (["CT", "MRI"], ["Abel"])


def test_struck_out_rows():
    book = workbook(a=ROWS)
    for struck, names in (("A", ["Abel", "Bose"]), ("BCDE", ["Abel"])):
        for letter in struck:
            book.active[f"{letter}3"].font = Font(strike=True)
        dataset = read(saved(book))
        assert (list(counts(dataset)), codes(dataset)) == (names, ["struck_out_rows"])


def test_a_sheet_for_each_test():
    other = [["TN", "FN", "FP", "TP", "study"], [56, 12, 9, 12, "Abel"]]
    dataset = read(saved(workbook(CT=ROWS, notes=[["May"]], MRI=other)))
    assert (dataset.tests, counts(dataset)["Abel"]) == (
        ["CT", "MRI"],
        EXPECTED["Abel"] | second(12, 9, 12, 56),
    )
    assert "row 2 of MRI, column TN" in refusal(
        saved(workbook(CT=ROWS, MRI=[other[0], [-1, *other[1][1:]]])), ["MRI"]
    )
    for names in (("Sheet1", "Sheet2"), ("10", "20"), ("final", "old")):
        content = saved(workbook(**dict(zip(names, (ROWS, other), strict=True))))
        assert "--column test=Sheet" in refusal(content)
        assert read(content, columns=roles("test=Sheet")).tests == list(names)
