"""Rows that the reviewer has struck out or marked are never pooled in silence."""

import io
import re
import zipfile

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font

from tests.readers.reading import (
    ONE,
    answer,
    codes,
    counts,
    first,
    read,
    refusal,
    said,
    saved,
    workbook,
    zipped,
)

ROWS = ["Amber 2011,20,5,4,60", "Cedar 2015,12,3,2,40", "Birch 2013,31,8,6,90"]
ALL = ONE | {"Cedar 2015": first(12, 3, 2, 40)}
STRUCK = InlineFont(strike=True)


def with_column(heading, kept, marked):
    rows = (f"{row},{value}" for row, value in zip(ROWS, (kept, marked, kept), strict=True))
    return "\n".join([f"Study,TP,FP,FN,TN,{heading}", *rows])


@pytest.mark.parametrize(
    "text",
    [
        with_column("Include", "yes", "no"),
        with_column("Include?", "x", ""),
        with_column("Included in meta-analysis", "1", "0"),
        with_column("Incluido", "sí", "no"),
        with_column("Excluded", "", "yes"),
        with_column("exclude_from_analysis", "FALSE", "TRUE"),
        with_column("Decision", "Include", "Exclude (wrong population)"),
        "\n".join(["Study,TP,FP,FN,TN", ROWS[0], ROWS[2], "Excluded studies,,,,", ROWS[1]]),
    ],
)
def test_marked_rows_are_asked_about(text):
    response = answer(text)
    assert "mark rows as excluded" in response.problems[0].message
    assert "(Cedar 2015)" in response.problems[0].message
    some, every = response.reading.choices
    assert counts(read(text, where=some.where)) == ONE
    assert counts(read(text, where=every.where)) == ALL


@pytest.mark.parametrize(
    "column",
    [
        ("Included children", "yes", "no"),
        ("Include", "yes", "yes"),
        ("Excluded", "0", "12"),
        ("Inappropriate exclusions avoided", "yes", "no"),
        ("Notes", "", "12 patients were excluded"),
    ],
)
def test_columns_about_patients_mark_no_row(column):
    dataset = read(with_column(*column))
    assert (counts(dataset), codes(dataset)) == (ALL, [])


@pytest.mark.parametrize(
    "text",
    [
        with_column("Notes", "", "Excluded: same cohort as Amber"),
        with_column("Reason for exclusion", "", "wrong population"),
        with_column("Round 2", "included", "excluded"),
        with_column("Site", "A", "B").replace("Cedar", "#Cedar"),
        with_column("Site", "A", "B").replace("2015", "2015 (excluded)"),
    ],
)
def test_a_remark_is_a_warning(text):
    dataset = read(text)
    assert len(dataset.studies) == 3
    assert "Cedar 2015" in said(dataset, "excluded_rows_read")


def book_with(**cells):
    book = workbook(Data=[line.split(",") for line in ["Study,TP,FP,FN,TN", *ROWS]])
    for name, value in cells.items():
        book["Data"][name] = value
    return book


def test_a_row_struck_out_within_its_cells():
    cells = {f"{letter}3": CellRichText(TextBlock(STRUCK, "7")) for letter in "BCDE"}
    dataset = read(saved(book_with(**cells)))
    assert counts(dataset) == ONE
    assert "left out: row 3 (Cedar 2015)" in said(dataset, "struck_out_rows")


def test_a_corrected_count_does_not_run_into_the_old_one():
    dataset = read(saved(book_with(B3=CellRichText(TextBlock(STRUCK, "9"), "12"))))
    assert counts(dataset) == ALL
    assert "partly struck out" in said(dataset, "struck_out_rows")


def test_runs_in_a_shared_string():
    """As Excel saves them: the first run has the cell's own font."""
    book = book_with(B3="912")
    book["Data"]["B3"].font = Font(strike=True)
    with zipfile.ZipFile(io.BytesIO(saved(book))) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet, types = "xl/worksheets/sheet1.xml", "[Content_Types].xml"
    parts[sheet], changed = re.subn(r't="inlineStr"><is><t>912</t></is>', 't="s"><v>1</v>', parts[sheet])
    assert changed == 1
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    override = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    parts[types] = parts[types].replace("</Types>", override)
    parts["xl/sharedStrings.xml"] = (
        '<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><si><t>other</t></si>'
        '<si><r><t>9</t></r><r><rPr><sz val="11"/></rPr><t>12</t></r></si></sst>'
    )
    assert counts(read(zipped(parts))) == ALL


def test_a_footnote_does_not_run_into_a_count():
    raised = CellRichText("12", TextBlock(InlineFont(vertAlign="superscript"), "3"))
    assert '"12^3" is not a count' in refusal(saved(book_with(B3=raised)))
    assert '"12³" is not a count' in refusal(saved(book_with(B3="12³")))


def test_a_conditional_strike_is_a_warning():
    book = book_with()
    book["Data"].conditional_formatting.add("A2:E4", FormulaRule(["$B2<15"], font=Font(strike=True)))
    assert "conditional format" in said(read(saved(book)), "struck_out_rows")
