"""The workbook that users fill in."""

import io
from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from jointdta import routing, v1
from jointdta.readers.grid import column_letter
from jointdta.readers.sheets import DATA, EXAMPLES, INSTRUCTIONS

_WIDTHS = {"study": 42, "design": 32, "gate": 10, "A": 10, "B": 10, "reference": 12, "n": 10}
_FORMATTED_ROWS = 500
_TEXT = "@"
_SIGNS = {v1.OUTCOME_POSITIVE: "+", v1.OUTCOME_NEGATIVE: "-"}
_STEPS = {
    "Where": f"Type your studies into the sheet {DATA}. The sheet {EXAMPLES} has a study of each design.",
    "Rows": "One row for each pattern of results in a study, with the study's name in every row.",
    "A and B": "Rename these two columns after your tests. For one test, delete the second column.",
    "More tests": "Insert a column for each further test, before the reference. Leave a test's cells empty "
    "in the studies that lack it. A study of three tests or more is marginal or cross_classified.",
    "Results": "Write + or -. "
    "Leave the cell empty where the test or the reference was not done or not reported.",
    "n": "The number of people with that pattern. List patterns that nobody had too, with 0.",
    "design": "Leave it empty to have it inferred. The designs marked below must be named.",
    "gate": "The name of the test with a special role, if the design has one and the rows do not show it.",
    "Further columns": "Add study covariates, and QUADAS judgements "
    "(rob_PS, ac_PS and so on: low, high or unclear).",
    "Then": "Run: jointdta check FILE",
}


def template_bytes() -> bytes:
    designs = routing.list_designs().designs
    book = Workbook()
    book.remove(book.worksheets[0])
    data, examples, instructions = (book.create_sheet(name) for name in (DATA, EXAMPLES, INSTRUCTIONS))

    _lay_out(data)
    for row in range(2, _FORMATTED_ROWS + 1):  # Not every program applies a column's format to new cells.
        for column in range(1, len(_WIDTHS)):
            data.cell(row, column).number_format = _TEXT

    _lay_out(examples)
    for position, design in enumerate(designs):
        study = design.example
        for count in study.counts:
            signs = [_SIGNS.get(outcome, "") for outcome in (count.test_1, count.test_2, count.reference)]
            row = _append(examples, [study.id, study.design, study.gate, *signs, count.n])
            if position % 2:
                for cell in examples[row]:
                    cell.fill = PatternFill("solid", fgColor="F0F0F0")

    first_design = _instruct(instructions, designs)
    choices = DataValidation(
        type="list", formula1=f"{INSTRUCTIONS}!$A${first_design}:$A${instructions.max_row}", allow_blank=True
    )
    choices.add(f"B2:B{_FORMATTED_ROWS}")
    data.add_data_validation(choices)

    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _append(sheet: Worksheet, values: Sequence[str | int]) -> int:
    """Add a row, in which text stays text even if it begins with "=", and return its number."""
    row = sheet.max_row + 1 if sheet["A1"].value else 1
    for column, value in enumerate(values, 1):
        cell = sheet.cell(row, column)
        if isinstance(value, int):
            cell.value = value
            continue
        cell.number_format = _TEXT
        if value:
            cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
            cell.data_type = "s"
    return row


def _lay_out(sheet: Worksheet) -> None:
    for cell in sheet[_append(sheet, list(_WIDTHS))]:
        cell.font = Font(bold=True)
    for index, (name, width) in enumerate(_WIDTHS.items()):
        column = sheet.column_dimensions[column_letter(index)]
        column.width = width
        column.number_format = "General" if name == "n" else _TEXT
    sheet.freeze_panes = "A2"


def _instruct(sheet: Worksheet, designs: Sequence[v1.Design]) -> int:
    """Returns the row at which the list of designs begins."""
    for step in _STEPS.items():
        sheet.cell(_append(sheet, step), 1).font = Font(bold=True)
    _append(sheet, [""])
    heading = _append(sheet, ["The designs", ""])
    sheet.cell(heading, 1).font = Font(bold=True)
    for design in designs:
        notes = " It has a gate." * design.has_gate + " It must be named." * design.must_be_named
        _append(sheet, [design.name, design.description + notes])
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 32, 110
    for row in sheet.iter_rows():
        for cell in row:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
    return heading + 1
