"""Reads the columns design, gate and reference_name, which say how a study was done."""

import re
from difflib import get_close_matches

from jointdta import routing
from jointdta.readers.grid import Row, Uncalculated
from jointdta.readers.layouts.draft import Draft, Drafts, Sheet
from jointdta.readers.layouts.index_tests import find_test
from jointdta.readers.numbers import UNCALCULATED
from jointdta.readers.text import fold, quote, quoted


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
            names = [*drafts.tests, *given]
            found = find_test(gate.removesuffix(".0"), names) or find_test(gate, drafts.tests)
            study.gate = given.get(found or "", found or "")
            if not found:
                cause = f"the gate {quote(gate)} is not one of the tests, {quoted(drafts.tests)}."
                sheet.log.problem(cause, row.at(roles["gate"]), study.id)


def _design_name(text: str) -> str:
    return re.sub(r"[\s-]+", "_", fold(text))


def _describes_studies(sheet: Sheet) -> bool:
    """Extraction sheets often have a column "design" of their own, with such words as "prospective"."""
    values = list(dict.fromkeys(sheet.header.roles["design"].filled(sheet.rows).values()))
    if not sheet.header.has_tables or not values:
        return False
    known = [design.name for design in routing.list_designs().designs]
    names = [_design_name(value)[:100] for value in values]
    if set(names) & set(known) or any(get_close_matches(name, known, cutoff=0.8) for name in names[:100]):
        return False
    sheet.log.warn(
        "design_is_covariate",
        f"The column {sheet.header.roles['design'].name} holds {quoted(values, most=3)}, "
        "and none of jointdta's designs. It was kept as a covariate, and the designs are inferred.",
    )
    return True


def _one_value(sheet: Sheet, study: Draft, role: str) -> tuple[str, Row]:
    """It need be written in only one of the study's rows."""
    value, first = "", study.rows[0]
    same = _design_name if role == "design" else fold
    column = sheet.header.roles.get(role)
    for row, cell in column.filled(study.rows).items() if column else ():
        if not value and not isinstance(cell, Uncalculated):
            value, first = str(cell), row
        elif same(cell) != same(value):
            cause = f"it is {quote(cell)} here but {quote(value)} in {first.place}, and a study has only one."
            cause = UNCALCULATED if isinstance(cell, Uncalculated) else cause
            sheet.log.problem(cause, row.at(sheet.header.roles[role]), study.id)
            break
    return value, first
