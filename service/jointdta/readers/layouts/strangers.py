"""Rows that may be the same people under different names: they share their totals, or an author and year."""

import re
from collections import Counter

from jointdta import v1
from jointdta.domain.text import listed
from jointdta.readers.grid import Column, Row, repeated
from jointdta.readers.headings import WHOLE, says
from jointdta.readers.layouts import same_people
from jointdta.readers.layouts.draft import Sheet
from jointdta.readers.layouts.filters import commonest, keeping
from jointdta.readers.layouts.groups import are_near, totals
from jointdta.readers.layouts.header import Header
from jointdta.readers.layouts.same_people import RowSets, cuts, dividers, is_telling, nearly_share_totals
from jointdta.readers.layouts.study_column import are_serial, pairs
from jointdta.readers.layouts.study_names import full_name, study_key
from jointdta.readers.text import YEAR, fold, key, words

_REMARK = re.compile(r" ?\([^()]*\)$|[-_ ](?:\d{1,2}|[a-z])$")
_RECOUNT = re.compile(r"\b(?:per \w|reader|observer|cut ?off|threshold)")
_CITATION_NUMBER = re.compile(r"\[\d{1,4}\]")


def pair_lettered_rows(sheet: Sheet) -> None:
    """Give one name to "Abel 2004a" and "Abel 2004b", where they are two tests in about the same people."""
    header = sheet.header
    if "test" not in header.roles or "study" in header.given:
        return
    names = []
    for own in _of_one_paper(header, sheet.rows):
        tests = {fold(header.cell(row, "test")) for row in own}
        is_paired = len(tests) == len({study_key(header, row) for row in own}) == len(own)
        if is_paired and all(are_near(header, own[0], row) for row in own):
            names.append(listed(full_name(header, row) for row in own))
            for column in header.sources("study"):
                text = _without_remark(own[0][column])
                for row in own:
                    row.put(column, text)
    if names:
        sheet.log.warn(
            "study_assumed",
            "Rows of one author and year, with different tests and about the same totals, were read as one "
            f"study: {listed(names, most=3, conjunction='and also')}. To keep them apart, add "
            + confirming_names(header).flags,
        )


def _without_remark(name: str) -> str:
    if not (year := YEAR.search(name)):
        return _REMARK.sub("", name[:200]) or name
    text = name[: year.end()]
    return text + ")" * (text.count("(") > text.count(")"))


def _bare(name: str) -> str:
    return key(re.sub(r"[\W_]et[\W_]al(?![^\W\d_])", "", name))


def _remark(name: str) -> str:
    name = _CITATION_NUMBER.sub("", name)
    return " ".join(words(name.removeprefix(_without_remark(name).rstrip(")"))))


def _of_one_paper(header: Header, rows: list[Row]) -> RowSets:
    """The rows whose names differ only in a last remark, unless the reader or the user added it."""
    names = {row: name for row in rows if (name := header.cell(row, "study")) and totals(header, row)}
    if not names or header.roles["study"].index < 0 or are_serial(list(names.values())):
        return []
    sets = repeated(names, lambda row: (_bare(_without_remark(names[row])), header.cell(row, "year")[:4]))
    return [own for own in sets if len({study_key(header, row) for row in own}) > 1]


def check_strangers(sheet: Sheet, rows: list[Row]) -> None:
    """Refuse them where it is the sheet's habit, and otherwise warn."""
    header = sheet.header
    # One row stands for all of a study's that have the same totals.
    firsts = {
        (study_key(header, row) if header.cell(row, "study") else row, people): row
        for row in reversed(rows)
        if (people := totals(header, row))
    }
    sizes = {row: people for (_, people), row in firsts.items()}
    rows = [row for row in rows if row in sizes]
    surnames = {row: tuple(words(header.cell(row, "study"))[:1]) for row in rows}
    anonymous = len(set(surnames.values())) == 1  # Such as "Study 1", "Study 2".
    is_chance = _is_chance(list(sizes.values()))

    def is_striking(own: list[Row], least: int) -> bool:
        diseased, free = sizes[own[0]]
        is_planned = diseased == free or diseased % 10 == free % 10 == 0
        return diseased + free >= least and not (is_chance or is_planned)

    sets = repeated(rows, sizes.get)
    by_surname = (part for own in sets for part in repeated(own, lambda row: surnames[row] or row))
    related = [] if anonymous else list(by_surname)
    known = {row for own in related for row in own}
    unrelated = [own for own in sets if is_striking(own, 30) and not known.issuperset(own)]
    is_habit = 2 * len(known.union(*unrelated)) >= len(rows) > 1
    suspects = related + [
        own for own in unrelated if is_habit or is_striking(own, 100) or same_people.identical(header, own)
    ]

    if suspects and "study" not in header.given:
        # Studies that agree by chance may differ in anything. Those of one design differ in the same column.
        is_habit = is_habit and len(suspects) > 1
        telling_is_enough = anonymous or len(related) > 1
        columns = [
            column
            for column in dividers(sheet, suspects, header.sources("test"))
            if 2 * sum(bool(cuts(column, own)) for own in suspects) > len(suspects)
            and (is_habit or (telling_is_enough and is_telling(header, column)))
        ]
        if columns or (is_habit and not anonymous):
            _refuse(sheet, suspects, columns)
    for own in suspects:
        sheet.log.warn(
            "same_people_suspected",
            f"{_same_totals(header, own)}, and were read as separate studies. "
            "If they are the same people, keep one, or give them one name and a column for the test.",
        )
    _check_papers(sheet, rows, {row for own in suspects for row in own})


def _check_papers(sheet: Sheet, rows: list[Row], reported: set[Row]) -> None:
    """Parts of one paper may share people if their totals are near, one has everyone, or the parts recur."""
    header = sheet.header
    sets = _of_one_paper(header, rows)
    remarks = [frozenset(_remark(header.cell(row, "study")) for row in own) for own in sets]
    recurrences = Counter(remarks)
    for own, parts in zip(sets, remarks, strict=True):
        names = [full_name(header, row) for row in own]
        has_whole = any(not part or says(part, WHOLE, _RECOUNT) for part in parts)
        # A mere letter may mark another paper.
        is_divided = any(len(part) > 1 or part.isdecimal() for part in parts)
        are_parts = is_divided and (has_whole or recurrences[parts] > 1)
        are_alike = len(set(map(_bare, names))) == 1
        if (are_parts or are_alike or nearly_share_totals(header, own)) and not reported.issuperset(own):
            sheet.log.warn(
                "same_people_suspected",
                f"{listed(dict.fromkeys(names), most=4)} seem to be from one paper, and were read as "
                "separate studies. If they share people, keep one, or give them one name and a column for "
                "the test.",
            )


def _is_chance(sizes: list[tuple[int, int]]) -> bool:
    """Whether both totals agree about as often as each alone would lead one to expect, or by a fixed size."""
    both = pairs(sizes)
    diseased, free = (pairs(size[group] for size in sizes) - both for group in (0, 1))
    others = len(sizes) * (len(sizes) - 1) // 2 - both
    return both * others < 4 * diseased * free or (others > 0 and len(set(map(sum, sizes))) == 1)


def confirming_names(header: Header) -> v1.ReadingChoice:
    label = "If they are different people, confirm the studies' column"
    return header.giving(label, "study", header.sources("study"))


def _same_totals(header: Header, rows: list[Row]) -> str:
    diseased, free = totals(header, rows[0]) or (0, 0)
    names = listed((f"{full_name(header, row) or 'a study'} ({row.place})" for row in rows), most=4)
    return f"The rows of {names} have the same {diseased} diseased and {free} disease-free people"


def _refuse(sheet: Sheet, suspects: RowSets, columns: list[Column]) -> None:
    header = sheet.header
    values = commonest(columns[0], sheet.rows)[:20] if columns else []
    filters = [keeping(header, {columns[0]: [value]}) for value in values]
    ignoring = header.giving("If they are different people, leave those columns out", "ignore", columns)
    accept = confirming_names(header) if "study" in header.roles else ignoring
    more = f" {len(suspects)} sets of rows are like this." if len(suspects) > 1 else ""
    differ = f", and differ in {listed((column.name for column in columns), most=4)}" if columns else ""
    sheet.log.refuse(
        f"it may count people twice. {_same_totals(header, suspects[0])}{differ}.{more} "
        "Give a study's rows one name, or point to a column that does with --column study=NAME.",
        suspects[0][1].at(*columns[:1]),
        "columns",
        [*filters[:1], accept],
        filters,
    )
