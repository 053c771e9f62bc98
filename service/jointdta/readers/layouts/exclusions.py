"""Finds the rows that the reviewer has struck out, or has marked as excluded."""

import re
from collections.abc import Collection

from jointdta.domain.text import listed
from jointdta.readers.choices import choice
from jointdta.readers.grid import Column, Row
from jointdta.readers.layouts.filters import commonest, keeping
from jointdta.readers.layouts.header import Header
from jointdta.readers.log import ReadingLog
from jointdta.readers.signs import NEGATIVE, POSITIVE, parse_result
from jointdta.readers.text import is_missing_or_dash, phrase, plain, quote

_OF_WHAT = (
    r"(?: (?:study|row))?(?: (?:in|from|for))?(?: (?:the|main|primary|final))*"
    r"(?: (?:(?:meta ?)?analys[ie]s|ma|review|pooling))?(?: (?:y n|yes no|flag|1 yes.*))?"
)
_INCLUDE = re.compile(rf"(?:incl(?:u\w+)?|eligible|used?|keep|eingeschlossen|in(?= .*analysis)){_OF_WHAT}")
_EXCLUDE = re.compile(rf"(?:excl(?:u\w+)?|omit(?:ted)?|drop(?:ped)?|removed?|ausgeschlossen){_OF_WHAT}")
_VERDICT = re.compile(r"(?:excluded?|not included|do not (?:use|include))\b")
_TICKS = {"x", "✓", "✔", "√", "sí", "si", "sim", "oui", "ja"}
_CROSSES = {"não", "nao", "non", "nein"}
# At the start of a cell, or in brackets at its end: "12 patients were excluded" is about no row.
_REMARK = re.compile(r"^excluded?(?: stud\w+| from .*)? ?(?:$|[-–:;,.(])|^duplicate(?: of|$)|\(excluded?\)$")
_REASON = re.compile(r"reasons? (?:for|of) exclusion|exclusion reasons?")


def without_struck(header: Header, rows: list[Row], log: ReadingLog) -> list[Row]:
    """A row is left out if its counts are all struck out. If only some of it is, the meaning is less sure."""
    columns = [origin for column in header.value_columns for origin in header.origins_of(column)]
    watched = {column.index for column in (*columns, *header.sources("study"), *header.sources("test"))}
    touched = [row for row in rows if watched & (row.struck | row.corrected)]
    whole = [row for row in touched if all(c.index in row.struck for c in columns if row[c])]
    left_out = set(whole)
    for some, outcome in (
        (whole, "struck out, and were left out"),
        ([row for row in touched if row not in left_out], "partly struck out, and were read"),
    ):
        if some:
            log.warn("struck_out_rows", f"These rows are {outcome}: {_places(header, some)}.")
    if len(whole) == len(rows):
        log.refuse("every row is struck out.")
    return [row for row in rows if row not in left_out]


def check_exclusions(header: Header, rows: list[Row], filtered: Collection[Column], log: ReadingLog) -> None:
    """Refuse where a column says which rows to use, and warn where only a remark does."""
    rows = [row for row in rows if row.has(*header.value_columns)]
    for column in (*header.sources("study"), *header.others):
        if column in filtered:
            continue
        values = {row[column] for row in rows}
        if (excluding := _excluding(column, values)) and excluding != values:
            marked = [row for row in rows if row[column] in excluding]
            kept = commonest(column, [row for row in rows if row[column] not in excluding])
            every = [(header.name_of(column), value) for value in commonest(column, rows)]
            offers = [keeping(header, {column: kept}), choice("Read every row", where=every)]
            cause = f"the column seems to mark rows as excluded: {_places(header, marked)}."
            log.refuse(cause, marked[0].at(column), "where", offers)
        remarks = {value for value in values if _REMARK.search(plain(value[:200]))}
        if _REASON.fullmatch(phrase(column.name)):
            remarks = {value for value in values if not is_missing_or_dash(value)}
        elif column == header.roles.get("study"):  # R's read.table skips a line that begins with #.
            remarks |= {value for value in values if re.match(r"# ?[^\W\d]", value)}
        if remarks and remarks != values:
            marked = [row for row in rows if row[column] in remarks]
            log.warn(
                "excluded_rows_read",
                f"These rows were read, though the column {column.name} has a remark such as "
                f"{quote(marked[0][column])}: {_places(header, marked)}. "
                "If they are excluded from the review, delete them.",
            )


def _excluding(column: Column, values: set[str]) -> set[str]:
    """Those of the column's values that exclude a row, if it holds nothing but such decisions."""
    heading = phrase(column.name)
    filled = {value for value in values if not is_missing_or_dash(value)}
    verdicts = {value for value in filled if _VERDICT.match(plain(value))}
    # Beside other words, "excluded" may be said of some patients, as in a column "HIV".
    if verdicts and (_INCLUDE.match(heading) or re.search("status|decision|exclu|section", heading)):
        return verdicts
    yes = {value for value in filled if parse_result(value) == POSITIVE or plain(value) in _TICKS}
    no = {value for value in filled if parse_result(value) == NEGATIVE or plain(value) in _CROSSES}
    if 2 * len(yes | no) < len(filled):
        return set()
    if _INCLUDE.fullmatch(heading):
        return no or values - filled  # Where only the included are ticked, the rest are not included.
    return yes if _EXCLUDE.fullmatch(heading) and not any(map(str.isdecimal, filled - yes - no)) else set()


def _places(header: Header, rows: list[Row]) -> str:
    return listed(dict.fromkeys(f"{row.place} ({header.cell(row, 'study') or 'unnamed'})" for row in rows))
