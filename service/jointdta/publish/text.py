"""A result as text for a terminal."""

import string
import textwrap
from collections import Counter

from jointdta import v1
from jointdta.domain.text import count, count_studies, printable, terminal_width
from jointdta.enums import enum_word
from jointdta.publish import cautions, labels, numbers, repeat
from jointdta.publish.catalogue import TABLES
from jointdta.publish.table import Panel, Table
from jointdta.upgrading import upgrade_result

_WIDTH = 100
_WIDEST_TABLE = 120


def format_result(result: v1.FitResult) -> str:
    """Any failure to converge, the warnings, the results, and the analyses that were asked for."""
    upgrade_result(result)
    blocks = [
        cautions.alerts(result),
        [
            _wrap(f"Warning ({code}){f' for {fits}' if fits else ''}: {message}")
            for code, fits, message in cautions.warning_lines(result)
        ],
        _heading(result),
    ]
    explained = {warning.code for warning in result.warnings}
    for entry in TABLES:
        if (
            entry.printed(result)
            and entry.applies(result)
            and (table := entry.table(result).for_people()).rows
        ):
            footnotes = cautions.explain(result, (code for code in table.warnings() if code not in explained))
            explained.update(table.warnings())
            blocks.append([*_table(table), *map(_wrap, [*table.notes, *footnotes])])
    return "\n\n".join("\n".join(block) for block in blocks if block).replace(labels.NO_BREAK, " ")


def _wrap(text: str) -> str:
    return textwrap.fill(
        printable(text), _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def _heading(result: v1.FitResult) -> list[str]:
    designs = Counter(study.design for study in result.studies)
    inferred = sum(study.design_inferred for study in result.studies)
    health, spec = result.diagnostics, result.provenance.spec
    subject = (
        f"A network of {len(result.tests)} tests" if result.HasField("network") else " v ".join(result.tests)
    )
    lines = [
        f"{subject}: {labels.model_name(result)} model, " + count_studies(len(result.studies)),
        "Designs: "
        + ", ".join(f"{number} {design}" for design, number in designs.most_common())
        + (f" ({inferred} inferred from the counts)" if inferred else ""),
        f"Sampling: {count(health.chains, 'chain')} of {health.warmup:,} + {health.draws:,} "
        f"iterations, seed {spec.seed}, {repeat.engine(result)} engine",
    ]
    if result.curves:
        lines[1:2] = (
            f"Thresholds of {result.tests[curve.test - 1]}: {numbers.given(curve.lowest)} to "
            f"{labels.threshold(curve.highest, curve)}, "
            f"{enum_word(v1.Transform.DESCRIPTOR, curve.transform)} transform; {labels.direction(curve)}"
            for curve in result.curves
        )
    if health.converged:
        lines.append(f"Converged: {cautions.diagnosis(health)}")
    return list(map(_wrap, lines))


def _table(table: Table) -> list[str]:
    for most in (4, 3, 2):
        lines = [line for panel in table.panels(most) for line in ("", *_panel(panel))]
        if all(len(line) <= _WIDEST_TABLE for line in lines if line.startswith("--")):
            break
    return [printable(table.title), *lines[1:]]


def _panel(panel: Panel) -> list[str]:
    """Aligned columns. A figure with warnings has letters, which the end of its line spells out."""
    codes = dict.fromkeys(code for row in panel.rows for cell in row for code in cell.warnings)
    letters = {code: string.ascii_lowercase[number % 26] for number, code in enumerate(codes)}
    columns = []
    for index, heading in enumerate(panel.headings):
        cells = [row[index] for row in panel.rows]
        lettered = (",".join(letters[code] for code in codes if code in cell.warnings) for cell in cells)
        marks = [own and f" ({own})" for own in lettered]
        mark_width = max(map(len, marks))
        texts = [printable(c.text) + mark.ljust(mark_width) for c, mark in zip(cells, marks, strict=True)]
        heading = printable(heading)
        head = textwrap.wrap(
            heading, max(16, *map(terminal_width, texts)), break_long_words=False, break_on_hyphens=False
        )
        columns.append((head, texts, panel.numeric(index)))

    depth = max(len(head) for head, _, _ in columns)
    aligned = []
    for head, texts, numeric in columns:
        width = max(map(terminal_width, head + texts))
        entries = [""] * (depth - len(head)) + head + ["-" * width] + texts
        gaps = [" " * (width - terminal_width(entry)) for entry in entries]
        aligned.append([gap + e if numeric else e + gap for gap, e in zip(gaps, entries, strict=True)])
    spelled = [""] * (depth + 1) + [
        " ".join(
            f"({letters[code]}) {printable(code)}" for code in codes if any(code in c.warnings for c in row)
        )
        for row in panel.rows
    ]
    return ["  ".join(line).rstrip() for line in zip(*aligned, spelled, strict=True)]
