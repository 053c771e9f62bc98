"""The table of each study's counts against the reference."""

from jointdta import v1
from jointdta.publish import observed
from jointdta.publish.table import Cell, Column, Table

COUNTS = ("TP", "FP", "FN", "TN")


def two_by_two(result: v1.FitResult) -> Table:
    rows: list[list[Cell]] = []
    for each in observed.reported(result):
        limits = [(seen.value, seen.lower, seen.upper) if seen else (None,) * 3 for seen in each.sides]
        named = (each.study.id, result.tests[each.test - 1], each.threshold)
        rows.append([*named, *each.counts, *limits[0], *limits[1], each.face_value])
    keys = (
        *("study", "test", "threshold", *COUNTS),
        *(measure + end for measure in ("sensitivity", "specificity") for end in ("", "_lower", "_upper")),
        "face_value",
    )
    note = "With Wilson's intervals. Counts at face value are against a fallible or incomplete reference."
    return Table("two_by_two", "Each study's two-by-two tables", list(map(Column, keys)), rows, [note])
