"""Tables as CSV and xlsx: numbers at full precision, and text that is never a formula."""

import csv
import io
import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from jointdta import v1
from jointdta.domain.text import printable
from jointdta.publish import cautions, repeat
from jointdta.publish.catalogue import TABLES
from jointdta.publish.table import Table, Value

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

    from jointdta.draws import Draws

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
_LONGEST_CELL = 32_767


def to_csv(result: v1.FitResult, table: Table) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_field, line) for line in table.lines(cautions.status(result)))
    content = text.getvalue()
    # Excel reads UTF-8 only after a byte-order mark, which some other programs mind.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _csv_field(value: Value) -> Value:
    if isinstance(value, str):
        text = printable(value)
        return f"'{text}" if _FORMULA.match(text) else text
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    return _not_finite(value) if isinstance(value, float) and not math.isfinite(value) else value


def _not_finite(value: float) -> str | None:
    return None if math.isnan(value) else "Inf" if value > 0 else "-Inf"


def to_xlsx(result: v1.FitResult, draws: "Draws") -> bytes:
    """A sheet about the fit, then one for each table, laid out as its CSV file is."""
    from openpyxl import Workbook

    tables = [t for entry in TABLES if entry.applies(result) and (t := entry.table(result, draws)).rows]
    book = Workbook()
    book.remove(book.worksheets[0])
    alerts = cautions.alerts(result) + cautions.related_alerts(result)
    codes = [code for table in tables for code in table.warnings()]
    about = [
        ("item", "value"),
        *(("Alert", alert) for alert in alerts),
        ("Status", cautions.status(result)),
        ("Diagnostics", cautions.diagnosis(result.diagnostics)),
        *(("Warning code", meaning) for meaning in cautions.explain(result, codes)),
        *repeat.settings(result),
        *((f"Sheet {table.name}", " ".join([f"{table.title}.", *table.notes])) for table in tables),
    ]
    _fill(book.create_sheet("about"), about, widest=120)
    for table in tables:
        _fill(book.create_sheet(table.name), list(table.lines(cautions.status(result))), widest=50)
    if cautions.alerts(result):
        for sheet in book.worksheets:
            sheet.sheet_properties.tabColor = "C00000"
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _fill(sheet: "Worksheet", lines: Sequence[Sequence[Value]], widest: int) -> None:
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    widths = [12] * len(lines[0])
    for row, line in enumerate(lines, start=1):
        for column, value in enumerate(line, start=1):
            if isinstance(value, float) and not math.isfinite(value):
                value = _not_finite(value)
            if value is None or value == "":
                continue
            cell = sheet.cell(row, column)
            if isinstance(value, str):
                cell.value = printable(value)[:_LONGEST_CELL]
                cell.data_type = "s"  # openpyxl would take "=1+1" for a formula, and "#N/A" for an error
                if _FORMULA.match(value):
                    cell.quotePrefix = True  # it stays text when it is edited
                if len(value) > widest:
                    cell.alignment = Alignment(wrap_text=True, vertical="top")
                widths[column - 1] = max(widths[column - 1], min(widest, len(value) + 2))
            elif isinstance(value, float):
                cell.value = repr(value)  # openpyxl would write 16 digits, and a double needs 17
                cell.data_type = "n"
            else:
                cell.value = value
    for column, width in enumerate(widths, start=1):
        sheet.cell(1, column).font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.freeze_panes = "A2"
