"""Rows that have the same totals under different names, or under none."""

from jointdta import v1
from jointdta.domain.text import listed
from jointdta.readers.choices import choice
from jointdta.readers.grid import Column, Row, place
from jointdta.readers.layouts.draft import Sheet
from jointdta.readers.layouts.filters import commonest, keeping
from jointdta.readers.layouts.groups import totals
from jointdta.readers.layouts.header import Header
from jointdta.readers.layouts.same_people import RowSets, cuts, dividers, is_telling, repeated
from jointdta.readers.layouts.study_column import pairs
from jointdta.readers.layouts.study_names import full_name, study_key
from jointdta.readers.text import words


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
        diseased, free = sizes[own[0]]  # Planned sizes are round, or equal.
        return (
            not is_chance
            and diseased + free >= least
            and diseased != free
            and bool(diseased % 10 or free % 10)
        )

    sets = repeated(rows, sizes.get)
    related = [
        part for own in sets for part in repeated(own, lambda row: surnames[row] or row) if not anonymous
    ]
    known = {row for own in related for row in own}
    unrelated = [own for own in sets if is_striking(own, 30) and not known.issuperset(own)]
    is_habit = 2 * len(known.union(*unrelated)) >= len(rows) > 1
    suspects = related + [own for own in unrelated if is_habit or is_striking(own, 100)]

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
        if columns or (is_habit and len(related) > 1):
            _refuse(sheet, suspects, columns)
    for own in suspects:
        sheet.log.warn(
            "same_people_suspected",
            f"{_same_totals(header, own)}, and were read as separate studies. "
            "If they are the same people, keep one, or give them one name and a column for the test.",
        )


def _is_chance(sizes: list[tuple[int, int]]) -> bool:
    """Whether both totals agree about as often as each alone would lead one to expect, or by a fixed size."""
    both = pairs(sizes)
    diseased, free = (pairs(size[group] for size in sizes) - both for group in (0, 1))
    others = len(sizes) * (len(sizes) - 1) // 2 - both
    return both * others < 4 * diseased * free or (others > 0 and len(set(map(sum, sizes))) == 1)


def confirming_names(header: Header) -> v1.ReadingChoice:
    columns = [("study", header.name_of(column)) for column in header.sources("study")]
    return choice("If they are different people, confirm the studies' column", columns=columns)


def _same_totals(header: Header, rows: list[Row]) -> str:
    diseased, free = totals(header, rows[0]) or (0, 0)
    names = listed((f"{full_name(header, row) or 'a study'} ({row.place})" for row in rows), most=4)
    return f"The rows of {names} have the same {diseased} diseased and {free} disease-free people"


def _refuse(sheet: Sheet, suspects: RowSets, columns: list[Column]) -> None:
    header = sheet.header
    values = commonest(columns[0], sheet.rows)[:20] if columns else []
    filters = [keeping(header, {columns[0]: [value]}) for value in values]
    if "study" in header.roles:
        accept = confirming_names(header)
    else:
        ignored = [("ignore", header.name_of(column)) for column in columns]
        accept = choice("If they are different people, leave those columns out", columns=ignored)
    more = f" {len(suspects)} sets of rows are like this." if len(suspects) > 1 else ""
    differ = f", and differ in {listed((column.name for column in columns), most=4)}" if columns else ""
    sheet.log.refuse(
        f"it may count people twice. {_same_totals(header, suspects[0])}{differ}.{more} "
        "Give a study's rows one name, or point to a column that does with --column study=NAME.",
        place(suspects[0][1], *columns[:1]),
        "columns",
        [*filters[:1], accept],
        filters,
    )
