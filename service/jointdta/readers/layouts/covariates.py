"""Reads the further columns as covariates and QUADAS judgements."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from jointdta import v1
from jointdta.domain.text import listed
from jointdta.readers.choices import choice
from jointdta.readers.grid import Column, Row, Uncalculated, place
from jointdta.readers.layouts import quadas
from jointdta.readers.layouts.draft import Draft, Drafts, Sheet
from jointdta.readers.text import fold, is_missing, is_missing_or_dash, key, numbered, quote

_RATING_VALUES = {"low": v1.RATING_LOW, "high": v1.RATING_HIGH, "unclear": v1.RATING_UNCLEAR}
_ERROR = re.compile(r"#(?:DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")
_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "source")
_ROW_NUMBERS = ("x", "id", "row", "no", "nr", "index", "")

Values = dict[Row, str]
"""A column's values by row, without the missing ones."""


def annotate(sheet: Sheet, drafts: Drafts, studies: Sequence[tuple[Draft, v1.Study]]) -> None:
    picked = set(drafts.picked)
    rows = [
        (draft, [row for row in draft.rows if draft.test_of_row.get(row, drafts.picked[0]) in picked])
        for draft, _ in studies
    ]
    if not sheet.header.has_tables:  # A study's value is often in its first row only, whatever the test.
        rows = [(draft, draft.rows) for draft, _ in studies]
    covariates: set[str] = set()
    domains: set[str] = set()
    for column in drafts.further:
        domain = sheet.header.domains.get(column.index)
        ratings = _ratings(sheet, column, rows) if domain else None
        values = _covariate(sheet, column, rows) if ratings is None else ratings
        name = column.name if ratings is None else domain or ""
        parts = _by_study(sheet, drafts, Column(column.index, name), values, rows, ratings is not None)
        if not parts:
            sheet.header.left_out.append(column)
        for part, by_study in parts.items():
            unique = numbered(part, covariates if ratings is None else domains)
            for (_, study), value in zip(studies, by_study, strict=True):
                if ratings is None:
                    study.covariates.add(name=unique, value=value)
                elif value:
                    study.judgements.add(domain=unique, rating=_RATING_VALUES[value])


def _ratings(sheet: Sheet, column: Column, studies: Sequence[tuple[Draft, list[Row]]]) -> Values | None:
    """None where the column turns out to hold something else, such as the reasons for a judgement."""
    cells = [
        (draft, row, quadas.rating(cell))
        for draft, rows in studies
        for row in rows
        if not is_missing_or_dash(cell := row[column.index])
    ]
    unknown = [row[column.index] for _, row, rating in cells if not rating]
    if unknown and (len(unknown) == len(cells) or not quadas.prefixed_domain(column.name)):
        del sheet.header.domains[column.index]
        sheet.log.warn(
            "judgement_is_covariate",
            f"The column {column.name} holds {quote(unknown[0])}, which is no QUADAS judgement "
            "(low, high, unclear, or 1, 2, 3), and was kept as a covariate.",
        )
        return None
    if not quadas.prefixed_domain(column.name) and any(row[column.index].isdecimal() for _, row, _ in cells):
        sheet.log.warn(
            "judgements_converted",
            f"In the column {column.name}, 1, 2 and 3 were read as low, high and unclear.",
        )
    for draft, row, rating in cells:
        if not rating:
            sheet.log.problem(
                f"{quote(row[column.index])} is not a QUADAS judgement. "
                "Write low, high or unclear, or 1, 2 or 3.",
                place(row, column),
                draft.id,
            )
    return {row: rating for _, row, rating in cells if rating}


def _covariate(sheet: Sheet, column: Column, studies: Sequence[tuple[Draft, list[Row]]]) -> Values:
    values: Values = {}
    for draft, rows in studies:
        for row in rows:
            cell = row[column.index]
            if isinstance(cell, Uncalculated) or _ERROR.fullmatch(cell):
                sheet.log.warn(
                    "cell_ignored",
                    f"The formula in {place(row, column)} has no value, and was read as missing.",
                    draft.id,
                )
            elif not is_missing(cell):
                values[row] = cell
    if "+" not in values.values():
        values = {row: value for row, value in values.items() if not is_missing_or_dash(value)}
    if (numbers := sheet.notation.column(column.name, list(values.values()))) is not None:
        return dict(zip(values, numbers, strict=True))

    spellings = defaultdict(list)
    for spelling, _ in Counter(values.values()).most_common():
        spellings[fold(spelling)].append(spelling)
    for same in spellings.values():
        if len(same) > 1:
            sheet.log.warn(
                "spellings_merged",
                f"In the column {column.name}, {listed(map(quote, same))} were read as one value.",
            )
    return {row: spellings[fold(value)][0] for row, value in values.items()}


def _by_study(
    sheet: Sheet,
    drafts: Drafts,
    column: Column,
    values: Values,
    studies: Sequence[tuple[Draft, list[Row]]],
    is_judgement: bool,
) -> dict[str, list[str]]:
    """Each study's value, under the column's name or, where it differs by test, a name for each test."""
    name = column.name

    def distinct(rows: list[Row]) -> list[str]:
        return list(dict.fromkeys(values[row] for row in rows if row in values))

    def of_test(draft: Draft, rows: list[Row], test: str) -> list[str]:
        return distinct([row for row in rows if draft.test_of_row.get(row, test) == test])

    if not values:
        return {}
    own = [distinct(rows) for _, rows in studies]
    mixed = [study for study, found in zip(studies, own, strict=True) if len(found) > 1]
    if not mixed:
        return {name: ["".join(found) for found in own]}
    differing = listed((draft.id for draft, _ in mixed), most=3)

    numbers_rows = key(name) in _ROW_NUMBERS and len(set(values.values())) == len(values) > len(studies)
    if not numbers_rows and all(len(of_test(*study, test)) <= 1 for study in mixed for test in drafts.picked):
        parts = {
            f"{name}_{test}": [
                "".join(
                    of_test(draft, rows, test)
                    or (found if len(found) == 1 and not sheet.header.has_tables else [])
                )
                for (draft, rows), found in zip(studies, own, strict=True)
            ]
            for test in drafts.picked
        }
        if len(parts) == 1:
            return {name: parts.popitem()[1]}
        sheet.log.warn(
            "column_split",
            f"The column {name} differs between the tests in {differing}, and was kept as {listed(parts)}.",
        )
        return parts
    if key(name) in _NOTES and not drafts.by_participant:
        return {name: ["; ".join(found) for found in own]}
    if (drafts.by_participant or numbers_rows) and not is_judgement:
        sheet.log.warn(
            "column_ignored",
            f"The column {name} differs between the rows of {differing}. "
            "It describes no study, and was left out.",
        )
        return {}
    heading, header = sheet.header.name_of(column), sheet.header
    offers = [choice("Leave it out", columns=[("ignore", heading)])]
    if len(header.two_by_twos) == 1 and not ("test" in header.roles or header.unfolded or is_judgement):
        offers.insert(0, choice("If it names the test", columns=[("test", heading)]))
    for draft, rows in mixed:
        given = [row for row in rows if row in values]
        other = next(row for row in given if values[row] != values[given[0]])
        sheet.log.problem(
            f"it is {quote(values[other])} here but {quote(values[given[0]])} "
            f"in {given[0].place}. Give one value for the whole study.",
            place(other, column),
            draft.id,
            choices=offers,
        )
    return {}
