"""The options that a refusal suggests, with flags that can be pasted into a shell."""

import csv
import io
import re
import shlex
from collections.abc import Sequence

from jointdta import v1


def choice(
    label: str,
    *,
    tests: Sequence[str] = (),
    sheet: str = "",
    columns: Sequence[tuple[str, str]] = (),
    where: Sequence[tuple[str, str]] = (),
    round_counts: bool = False,
) -> v1.ReadingChoice:
    """`columns` pairs roles with columns, and `where` pairs columns with values."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(tests)
    options = [
        ("--sheet", sheet),
        *(("--column", "=".join(pair)) for pair in columns),
        *(("--where", "=".join(pair)) for pair in where),
        ("--tests", line.getvalue()),
    ]
    flags = [_flag(name, value) for name, value in options if value]
    return v1.ReadingChoice(
        label=label,
        flags=" ".join([*flags, "--round-counts"] if round_counts else flags),
        tests=tests,
        sheet=sheet,
        columns=[v1.ColumnRole(role=role, column=column) for role, column in columns],
        where=[v1.RowFilter(column=column, value=value) for column, value in where],
        round_counts=round_counts,
    )


def _flag(name: str, value: str) -> str:
    word = shlex.quote(value)
    if (word != value or value.startswith("=")) and not re.search(r'["$`\\!%]', value):
        word = f'"{value}"'  # Windows knows only these quotation marks.
    return f"{name}={word}" if value.startswith("-") else f"{name} {word}"
