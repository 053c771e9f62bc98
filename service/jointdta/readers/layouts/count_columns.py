"""Finds the columns of each 2x2 table: its counts, its group sizes, and its sensitivity and specificity."""

import re
from collections import defaultdict
from collections.abc import Sequence

from jointdta.readers import headings
from jointdta.readers.grid import Column, Row, grouped
from jointdta.readers.headings import COUNTS, SHARES, SIZES
from jointdta.readers.layouts.groups import GROUPS
from jointdta.readers.layouts.header import Header, Table
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import holds_counts, number
from jointdta.readers.signs import parse_result
from jointdta.readers.text import fold, key, quote


def take_tables(header: Header, body: list[Row], log: ReadingLog) -> None:
    """Move the 2x2 tables and the joint cells from the header's further columns."""
    kinds = (*COUNTS, *SHARES, *SIZES)
    given = {kind: header.given[kind.lower()][0] for kind in kinds if kind.lower() in header.given}
    tables = header.two_by_twos
    if given.keys() & set(COUNTS):
        tables[""] = _given_table(header, given)
    elif "reference" not in header.given:
        _take_counts(header, log)
    shares = _shares(header.others)
    if given.keys() & set(SHARES):
        if len(tables) > 1:
            log.refuse("one column cannot give the accuracy of several tests.", field="columns")
        label = fold(next(iter(tables), ""))
        shares = {label: shares.get(label, {}) | {kind: given[kind] for kind in SHARES if kind in given}}
    if not header.has_tables and not _has_reference(header, body):
        # Beside a plain "Sensitivity", any other is a remark on it.
        pairs = {label: table for label, table in shares.items() if len(table) == 2 or given}
        for label, table in ({"": pairs[""]} if "" in pairs else pairs).items():
            twins = [(a, b) for a in table.values() for b in header.others if a != b and a.name == b.name]
            refuse_repeats(twins, header, log)
            named = headings.share_name(next(iter(table.values())).name)
            tables[named.label if label and named else ""] = {}
    for label, table in tables.items():
        table |= shares.get(fold(label), {})
    if len(tables) == len(shares) == 1 and not lacking(table := next(iter(tables.values()))):
        # Whatever else their headings say, the only pair of shares is of the only table.
        table |= next((pair for pair in shares.values() if len(pair) == 2), {})
    if not tables and given.keys() & set(SIZES):
        tables[""] = {}
    _take_sizes(header, {kind: given[kind] for kind in SIZES if kind in given}, body, log)
    used = {origin.index for column in header.table_columns for origin in header.origins_of(column)}
    header.others = [column for column in header.others if column.index >= 0 and column.index not in used]


def lacking(table: Table) -> list[str]:
    """The kinds of column without which the counts cannot be known."""
    missing = []
    for group in GROUPS.values():
        counts = [kind for kind in group.kinds if kind not in table]
        sized = group.is_sized_by(table.keys())
        if len(counts) == 2 and group.share in table:
            missing += [] if sized else [group.size]
        elif len(counts) == 2 or not sized:
            missing += counts
    return sorted(missing, key=(*COUNTS, *SIZES).index)


def refuse_repeats(pairs: Sequence[tuple[Column, Column]], header: Header, log: ReadingLog) -> None:
    """Each pair is a column, and a later one that names the same thing."""
    if not pairs:
        return
    first, second = pairs[0]
    offers = []
    for side in list(zip(*pairs, strict=True))[::-1]:
        columns = list(dict.fromkeys(header.origins_of(column)[0] for column in side))
        label = f"Leave out column{'s' if len(columns) > 1 else ''} {header.names_of(columns)}"
        offers.append(header.giving(label, "ignore", columns))
    advice = " If they are of two tests, write each test's name in a row above." if len(pairs) > 1 else ""
    log.problem(
        f"{quote(first.name)} and {quote(second.name)} name the same thing.{advice}",
        header.row.at(*(Column(header.origins_of(column)[0].index, "") for column in (first, second))),
        choices=offers,
    )


def _given_table(header: Header, given: Table) -> Table:
    """The user's counts, and those that the headings add to them."""
    table = {kind: given[kind] for kind in COUNTS if kind in given}
    names = {kind: count for kind in table if (count := headings.count_name(table[kind].name))}
    labels = {fold(count.label) for kind, count in names.items() if count.separated or count.kind == kind}
    for column in header.others:
        if (count := headings.count_name(column.name)) and {fold(count.label)} == (labels or {""}):
            table.setdefault(count.kind, column)
    return table


def _take_counts(header: Header, log: ReadingLog) -> None:
    repeats, named = [], []
    for column in header.others:
        if cell := headings.joint_cell(column.name):
            if header.joint.setdefault(cell, column) != column:
                repeats.append((header.joint[cell], column))
        elif count := headings.count_name(column.name):
            named.append((count, column))
    for group in grouped(named, lambda each: fold(each[0].label)).values():
        english = {count.kind for count, _ in group if not count.foreign}
        group = [(count, column) for count, column in group if not (count.foreign and count.kind in english)]
        # A lone "TN stage" is a covariate; three names of the four are a table with a column missing.
        if len({count.kind for count, _ in group}) < (2 if all(count.separated for count, _ in group) else 3):
            continue
        table = header.two_by_twos[group[0][0].label] = {}
        for count, column in group:
            if table.setdefault(count.kind, column) != column:
                repeats.append((table[count.kind], column))
    refuse_repeats(repeats, header, log)


def _shares(columns: list[Column]) -> dict[str, Table]:
    """By folded label. A lone SE is a standard error."""
    tables: dict[str, Table] = defaultdict(dict)
    for column in sorted(columns, key=lambda column: key(column.name) == "se"):
        if share := headings.share_name(column.name):
            tables[fold(share.label)].setdefault(share.kind, column)
    return {
        label: table
        for label, table in tables.items()
        if len(table) == 2 or all(len(key(column.name)) > 2 for column in table.values())
    }


def _has_reference(header: Header, body: list[Row]) -> bool:
    named = (c.cells(body[:20]) for c in header.others if key(c.name) in headings.ROLES["reference"])
    return "reference" in header.given or any(any(cells) and all(map(parse_result, cells)) for cells in named)


def _take_sizes(header: Header, given: Table, body: list[Row], log: ReadingLog) -> None:
    tables = header.two_by_twos
    whole = [table for table in tables.values() if table.keys() >= set(COUNTS)]
    columns = [column for column in header.others if not body or _holds_sizes(column.cells(body[:200]))]
    numbered = {key(column.name): column for column in columns if key(column.name) in headings.NUMBERED_SIZES}
    if "n0" not in numbered and len(tables) > 1:
        numbered = {}  # Beside TP1 and TP2, n1 and n2 are the tests' own totals.
    for label, table in tables.items():
        table |= given
        labelled = [column for column in columns if label and column not in numbered.values()]
        own = {column: headings.without_label(column.name, label) for column in labelled}
        shared = [(c, c.name) for c in columns if own.get(c) is None and (len(tables) == 1 or not whole)]
        for column, name in (*own.items(), *shared):
            if not name or not (role := headings.size_role(name)):
                continue
            first = table.setdefault(role, column)
            # "Cases" may be everyone, beside a column "Diseased". A test's own size outranks a shared one.
            is_rival = role in SIZES and role not in given and bool(own.get(first)) == bool(own.get(column))
            if is_rival and table not in whole and any(row[first] != row[column] for row in body):
                _ask_for_size(header, role, [first, column], log)
        for name, column in sorted(numbered.items()):
            if lacking(table) and (name != "patients" or _has_controls(table)):
                table.setdefault(headings.NUMBERED_SIZES[name], column)
        sizes = [table[kind] for kind in SIZES if table.get(kind) in numbered.values()]
        if not given and len(sizes) == 2 and _sizes_seem_swapped(table):
            _ask_for_size(header, "diseased", sizes, log, are_both_sizes=True)
        if not given and not table.keys() >= set(COUNTS) and _sizes_are_of_results(table, body):
            log.refuse(
                f"{table['diseased'].name} is TP + FP in every row: those who tested positive, not "
                "the diseased. Give FN and TN, or name the columns with --column ROLE=NAME.",
                header.row.at(table["diseased"]),
            )


def _ask_for_size(
    header: Header, role: str, rivals: list[Column], log: ReadingLog, are_both_sizes: bool = False
) -> None:
    """The column that does not count this group counts the other, or else is left out."""
    rivals = [header.origins_of(column)[0] for column in rivals]
    offers = []
    for one, other in (rivals[::-1], rivals):
        roles, columns = (SIZES, [one, other]) if are_both_sizes else (["ignore"], [other])
        offers.append(header.giving(f"If it is {header.name_of(one)}", roles, columns))
    cause = f"it is not clear which of {header.names_of(rivals)} counts the {role.replace('_', '-')}."
    log.refuse(cause, header.row.at(*rivals), "columns", offers)


def _holds_sizes(cells: list[str]) -> bool:
    """A column "N" or "Case" may only number the rows."""
    return holds_counts(cells) and not (len(cells) > 1 and cells == [str(n + 1) for n in range(len(cells))])


def _has_controls(table: Table) -> bool:
    """Beside "controls" the patients are the diseased, but beside "non-diseased" they may be everyone."""
    return "disease_free" in table and bool(re.search("[ck]ontrol|healthy", key(table["disease_free"].name)))


def _sizes_seem_swapped(table: Table) -> bool:
    """By custom n1 counts the diseased, but not where it stands beside the figure of the disease-free."""
    group_of = {kind: group for group in GROUPS.values() for kind in (*group.kinds, group.share, group.size)}
    kinds = sorted(table.keys() & group_of.keys(), key=lambda kind: table[kind].index)
    halves = kinds[:2], kinds[2:]
    return len(kinds) == 4 and all(
        (a in SIZES) != (b in SIZES) and group_of[a] != group_of[b] for a, b in halves
    )


def _sizes_are_of_results(table: Table, body: list[Row]) -> bool:
    if not table.keys() >= {"TP", "FP", "diseased"}:
        return False
    rows = [[number(row[table[kind]]) for kind in ("TP", "FP", "diseased")] for row in body[:200]]
    fits = [tp + fp == size for tp, fp, size in rows if tp and fp and size]
    return len(fits) > 1 and all(fits)
