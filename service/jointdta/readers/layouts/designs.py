"""Reads the columns design, gate and reference_name, which say how a study was done."""

import re
from difflib import get_close_matches

from jointdta import routing
from jointdta.domain.text import listed
from jointdta.readers.grid import Row, Uncalculated, place
from jointdta.readers.layouts.draft import Draft, Drafts, Sheet
from jointdta.readers.layouts.index_tests import find_test
from jointdta.readers.numbers import UNCALCULATED
from jointdta.readers.text import fold, is_missing_or_dash, quote


def read_designs(sheet: Sheet, drafts: Drafts) -> None:
    roles = sheet.header.roles
    names_designs = "design" in roles and not _describes_studies(sheet)
    if "design" in roles and not names_designs:
        drafts.further = sorted([*drafts.further, roles["design"]], key=lambda column: column.index)
    references: dict[str, str] = {}
    for study in drafts.studies:
        if names_designs:
            study.design = _design_name(_one_value(sheet, study, "design")[0])
        name, _ = _one_value(sheet, study, "reference_name")
        study.reference_name = references.setdefault(fold(name), name)
        gate, row = _one_value(sheet, study, "gate")
        if gate:
            given = {name: test for test, name in drafts.new_names.items()}
            found = find_test(gate.removesuffix(".0"), [*drafts.tests, *given]) or find_test(
                gate, drafts.tests
            )
            study.gate = given.get(found or "", found or "")
            if not found:
                sheet.log.problem(
                    f"the gate {quote(gate)} is not one of the tests, {listed(map(quote, drafts.tests))}.",
                    place(row, roles["gate"]),
                    study.id,
                )


def _design_name(text: str) -> str:
    return re.sub(r"[\s-]+", "_", fold(text))


def _describes_studies(sheet: Sheet) -> bool:
    """Extraction sheets often have a column "design" of their own, with such words as "prospective"."""
    if not sheet.header.has_tables:
        return False
    cells = dict.fromkeys(sheet.header.cell(row, "design") for row in sheet.rows)
    values = [cell for cell in cells if not is_missing_or_dash(cell)]
    if not values:
        return False
    known = [design.name for design in routing.list_designs().designs]
    names = [_design_name(value)[:100] for value in values]
    if set(names) & set(known) or any(get_close_matches(name, known, cutoff=0.8) for name in names[:100]):
        return False
    sheet.log.warn(
        "design_is_covariate",
        f"The column {sheet.header.roles['design'].name} holds {listed(map(quote, values), most=3)}, "
        "and none of jointdta's designs. It was kept as a covariate, and the designs are inferred.",
    )
    return True


def _one_value(sheet: Sheet, study: Draft, role: str) -> tuple[str, Row]:
    """It need be written in only one of the study's rows."""
    value, first = "", study.rows[0]
    if role not in sheet.header.roles:
        return value, first
    same = _design_name if role == "design" else fold
    for row in study.rows:
        cell = sheet.header.cell(row, role)
        if isinstance(cell, Uncalculated):
            cause = UNCALCULATED
        elif cell == value or is_missing_or_dash(cell):
            continue
        elif not value:
            value, first = str(cell), row
            continue
        elif same(cell) == same(value):
            continue
        else:
            cause = f"it is {quote(cell)} here but {quote(value)} in {first.place}, and a study has only one."
        sheet.log.problem(cause, place(row, sheet.header.roles[role]), study.id)
        break
    return value, first
