"""Brings a sheet to the form in which a row has one study, one test and one threshold."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from jointdta.domain.text import listed
from jointdta.readers import headings
from jointdta.readers.cutoffs import cutoff
from jointdta.readers.grid import Column, Row, check_size
from jointdta.readers.layouts.groups import rough
from jointdta.readers.layouts.header import Header
from jointdta.readers.layouts.study_names import numbers_for
from jointdta.readers.log import ReadingLog
from jointdta.readers.numbers import number, readings
from jointdta.readers.text import YEAR, fold, key

_NOT_TESTS = re.compile(r"\b(?:ref\w*|units?|authors?|rob|ac|d|domain|q|country|name of reader)\b")
_COMPARED = (
    re.compile("(?:index|new|first)(?:test)?|testa?|intervention"),
    re.compile("(?:comp(?:ar(?:ator|ison))?|control|second)(?:test)?|standardtest|testb"),
)
_COMPARISON = re.compile(r"\bcompar")
_VERSUS = re.compile(r" (?:vs?\.?|versus) ", re.IGNORECASE)
_TEST_CODE = re.compile("t|test(?:nr|no|id|number|code)")
_THRESHOLD_LABEL = re.compile(
    r"(?:(?:cut[ -]?off|threshold)[ _]?)?(?P<value>(?:[<>≤≥]=? ?)?\d[\d.,]*(?: ?\w+/\w+)?)", re.IGNORECASE
)


def join_given(header: Header, rows: list[Row]) -> None:
    """Several columns that the user gives as the study, or as the test, make one name."""
    for role in ("study", "test"):
        if len(parts := header.given.get(role, [])) > 1 and role in header.roles:
            column = header.roles[role] = header.make(" and ".join(part.name for part in parts), parts)
            for row in rows:
                name, *rest = (row[part] for part in parts)
                years = [cell for cell in rest if YEAR.fullmatch(cell)]
                remarks = ", ".join(
                    row[part] for part in parts[1:] if row.has(part) and row[part] not in years
                )
                row.put(column, name and " ".join([name, *years]) + (remarks and f" ({remarks})"), parts[0])


def unfold(header: Header, rows: list[Row], wanted: Sequence[str], log: ReadingLog) -> list[Row]:
    """Where columns name each table's test or threshold, as test1 and test2 do, give each table a row."""
    tables = header.two_by_twos
    # A 0 may mark the first test or the comparator, so then the columns' order holds.
    labels = sorted(tables) if all(map(str.isdecimal, tables)) and "0" not in tables else list(tables)
    labels = labels if len(labels) == 2 or not header.joint else ["1", "2"]
    if len(labels) < 2:
        return rows
    _split_comparison(header, labels, rows)
    families = _families(header, labels)
    names = _test_names(header, labels, families, rows, wanted, log)
    if names:
        header.others = [column for column in header.others if column not in names]
    if header.joint:
        header.test_names = names
        return rows
    stems = [stem for stem in families if is_threshold_stem(stem) and not headings.is_unit(stem)]
    cutoffs = families[stems[0]] if stems else []
    in_labels = [] if set(wanted) & set(labels) else _thresholds_in(labels)
    if not names and not in_labels and not (cutoffs and _are_nested(header, labels, cutoffs, rows)):
        return rows
    check_size(log, rows=len(rows) * len(labels))

    if "study" not in header.roles:
        header.roles["study"] = header.make("study")
        for name, row in zip(numbers_for(rows, log), rows, strict=True):
            row.put(header.roles["study"], name)

    sources: dict[Column, list[Column | None]] = {}

    def make(name: str, origins: list[Column | None]) -> Column:
        column = header.make(name, list(filter(None, origins)))
        sources[column] = origins
        return column

    kinds = dict.fromkeys(kind for table in tables.values() for kind in table)
    table = {kind: make(kind, [tables[label].get(kind) for label in labels]) for kind in kinds}
    header.two_by_twos, header.unfolded = {"": table}, True
    taken = {column for origins in sources.values() for column in origins}
    if names:
        header.roles["test"] = make("test", [*names])
    for stem, own in families.items():
        if own != names and not taken.intersection(own):
            column = make("threshold" if own == cutoffs and len(stem) == 1 else stem, [*own])
            header.others.append(column)
            header.roles |= {"threshold": column} if own == cutoffs else {}
            taken.update(own)
    header.others = [column for column in header.others if column not in taken]
    if in_labels := [] if cutoffs or names else in_labels:
        header.roles["threshold"] = header.add_further("threshold")

    unshared = [column for column in header.table_columns if len(set(sources[column])) > 1]
    unfolded = []
    for row in rows:
        copies = [replace(row) for _ in labels]
        for position, copy in enumerate(copies):
            for column, origins in sources.items():
                if origin := origins[position]:
                    copy.put(column, row[origin], origin)
            if in_labels:
                copy.put(header.roles["threshold"], in_labels[position])
        unfolded += [copy for copy in copies if copy.has(*unshared)] or copies[:1]
    return unfolded


def _split_comparison(header: Header, labels: list[str], rows: list[Row]) -> None:
    """A column of "CT vs MRI" becomes one for each test."""
    for column in header.others if labels == ["1", "2"] and "test" not in header.given else ():
        pairs = {row: _VERSUS.split(row[column], 1) for row in rows}
        is_named = headings.says(column.name, headings.TEST, headings.MAYBE_TEST, _COMPARISON)
        if is_named and 2 * sum(len(pair) == 2 for pair in pairs.values()) > len(column.filled(rows)):
            header.others.remove(column)
            for position, label in enumerate(labels):
                part = header.add_further(f"test{label}", [column])
                for row, pair in pairs.items():
                    row.put(part, [*pair, ""][position], column)
            return


def _thresholds_in(labels: list[str]) -> list[str]:
    """Such as ">=5", "5 ng/ml", "cut-off 5", or 5 and 10, but not the small numbers that count tests."""
    found = [match for label in labels if (match := _THRESHOLD_LABEL.fullmatch(label))]
    bare = [int(label) for label in labels if label.isdecimal()]
    are_serial = len(bare) == len(labels) and (max(bare) < 10 or {1, 2} <= set(bare))
    return [match["value"] for match in found] if len(found) == len(labels) and not are_serial else []


def _families(header: Header, labels: list[str]) -> dict[str, list[Column]]:
    """The further columns that every table has one of, by what their headings share."""
    found: dict[str, dict[str, Column]] = defaultdict(dict)
    stems: dict[str, str] = {}
    for column in header.others:
        for label in labels:
            if label and column.index not in header.domains:
                stem = headings.without_label(column.name, label)
                if stem is not None:
                    found[stems.setdefault(key(stem), stem)].setdefault(label, column)
    for column in header.others if "" in labels else ():  # As in test and test2.
        if key(column.name) in stems:
            found[stems[key(column.name)]].setdefault("", column)
    return {stem: [own[label] for label in labels] for stem, own in found.items() if len(own) == len(labels)}


def is_threshold_stem(stem: str) -> bool:
    return key(stem) == "c" or headings.says(stem, headings.THRESHOLD)


def _test_names(
    header: Header,
    labels: list[str],
    families: dict[str, list[Column]],
    rows: list[Row],
    wanted: Sequence[str],
    log: ReadingLog,
) -> list[Column]:
    """A column for each label, or none."""
    if given := header.given.get("test"):
        if len(given) != len(labels):
            cause = f"a row has {len(labels)} tests. Give the role test to as many columns, in order."
            log.refuse(cause, header.row.place, "columns")
        return given

    def has_names(columns: list[Column], are_codes: bool = False) -> bool:
        cells = [[row[column] for column in columns if row.has(column)] for row in rows]
        filled = [own for own in cells if len(own) > 1]
        named = [own for own in filled if len(set(map(fold, own))) > 1]
        return 2 * sum(are_codes or not all(map(readings, own)) for own in named) > len(filled)

    # Labels such as 1, x or "comp" only mark a place, where CT and MRI name the tests themselves.
    are_places = all(len(label) < 2 or label.isdecimal() for label in labels)
    for stem, own in families.items():
        is_test = are_places and headings.says(stem, headings.TEST, headings.MAYBE_TEST)
        if (is_test and not is_threshold_stem(stem) and has_names(own)) or key(stem) == "test":
            return own
    pair = [column for form in _COMPARED for column in header.others if form.fullmatch(key(column.name))]
    pair = pair if len(pair) == 2 and (are_places or any(map(_COMPARED[1].match, map(key, labels)))) else []
    is_reversed = key(labels[0]) == "c" or _COMPARED[1].match(key(labels[0]))
    chosen = set(map(fold, wanted)) if are_places else set()
    assumed = [
        pair[::-1] if is_reversed else pair,
        *(own for stem, own in families.items() if not stem or (are_places and _may_be_test(stem))),
        [column for column in header.others if chosen and any(fold(row[column]) in chosen for row in rows)],
    ]
    coded = [own for stem, own in families.items() if _TEST_CODE.fullmatch(key(stem))]
    found = [own for own in assumed if len(own) == len(labels) and has_names(own)]
    for own in found or [own for own in coded if has_names(own, are_codes=True)]:
        firsts = {label: next(iter(table.values())).name for label, table in header.two_by_twos.items()}
        which = [
            c.name + (f" for {firsts[at]}" if at in firsts else "") for c, at in zip(own, labels, strict=True)
        ]
        log.warn(
            "tests_assumed",
            f"Columns were read as naming each row's tests: {listed(which)}. "
            "If they do not, leave them out with --column ignore=NAME.",
        )
        return own
    return []


def _may_be_test(stem: str) -> bool:
    others = headings.STATISTIC, headings.NOTE, _NOT_TESTS
    return not is_threshold_stem(stem) and not headings.says(stem, *others)


def _are_nested(header: Header, labels: list[str], cutoffs: list[Column], rows: list[Row]) -> bool:
    """Whether TP and FP move together along the thresholds, as one test's must, nearly always.

    A slip in a count must not make thresholds into tests, so C1 and C2 are taken at their word.
    """
    verdicts, signs = [], Counter[int]()
    for row in rows:
        tables = []
        for label, column in zip(labels, cutoffs, strict=True):
            table = header.two_by_twos[label]
            positives = rough(row, table, ("TP", "FP"))
            counts = positives or rough(row, table, ("TP", "TN")) or rough(row, table, headings.SHARES)
            if counts and (own := cutoff(row[column])) and (value := number(own.number)) is not None:
                tables.append((value, counts[0], counts[1] if positives else -counts[1]))
        steps = [(b[0] - a[0], b[1] - a[1], b[2] - a[2]) for a, b in pairwise(sorted(tables))]
        if steps:
            moves = [move for _, *both in steps for move in both]
            verdicts.append(all(gap for gap, *_ in steps) and (min(moves) >= 0 or max(moves) <= 0))
            signs.update((move > 0) - (move < 0) for move in moves)
    is_named = re.fullmatch(r"c\d+", key(cutoffs[0].name)) is not None
    mostly = len(labels) > 2 and 4 * min(signs[1], signs[-1]) <= signs.total()
    return bool(verdicts) and (is_named or mostly or sum(verdicts) >= 0.8 * len(verdicts))
