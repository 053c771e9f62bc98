"""The layout of a forest plot: a row for each study, with two columns of figures and intervals."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from jointdta.publish.plots.sheet import FAINT, GREY, INK, WIDTH, Sheet, Style
from jointdta.publish.table import Figure, split_evenly

_ROW = 12.0
_SIZE = 6.5
_GAP = 7.0
_OVERHANG = 5.0  # for the last tick's label
_ROWS_PER_PAGE = 50
_ROWS_PER_HEADING = 4
_LEAST_PLOT = 62.0
_POWERS = {1e-3: "10⁻³", 1e3: "10³", 1e4: "10⁴"}

_OBSERVED: Style = {"marker": "s", "markersize": 3, "color": INK, "linewidth": 0.6, "markeredgewidth": 0}


@dataclass(frozen=True)
class Entry:
    counts: str
    """The text of the Observed column."""
    observed: Figure | None
    modelled: Figure | None


@dataclass(frozen=True)
class Row:
    kind: Literal["study", "summary", "prediction"]
    label: str
    entries: Sequence[Entry]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Block:
    title: str
    sides: tuple[str, str]
    rows: Sequence[Row]
    colour: str
    continued: bool = False


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: Sequence[float]
    logarithmic: bool

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)


@dataclass(frozen=True)
class _Widths:
    names: float
    counts: list[float]
    figures: list[float]
    plot: float


def _modelled(colour: str) -> Style:
    return {"marker": "o", "markersize": 3.4, "color": colour, "markerfacecolor": "white", "linewidth": 1.2}


def draw(
    blocks: Sequence[Block],
    scales: Sequence[Scale],
    notes: Sequence[str],
    blank: Callable[[], Sheet],
    paged: bool,
) -> Iterator[Sheet]:
    widths = _measure(blank(), blocks)
    summaries = {b.title: next((row for row in b.rows if row.kind == "summary"), None) for b in blocks}
    for page in _pages(blocks) if paged else [blocks]:
        sheet = blank()
        for block in page:
            _block(sheet, block, summaries[block.title], scales, widths)
        kinds = {row.kind for block in page for row in block.rows}
        entries = [e for block in page for row in block.rows if row.kind == "study" for e in row.entries]
        key: list[tuple[bool, Style, str]] = [
            (any(e.observed for e in entries), _OBSERVED, "Observed, 95% CI"),
            (any(e.modelled for e in entries), _modelled(GREY), "Modelled, 95% CrI"),
            (
                "summary" in kinds,
                {"marker": "D", "markersize": 4.5, "color": GREY, "ls": ""},
                "Summary, 95% CrI",
            ),
            (
                "prediction" in kinds,
                {"color": GREY, "linewidth": 3, "alpha": 0.55},
                "95% prediction interval",
            ),
        ]
        sheet.key([(style, label) for wanted, style, label in key if wanted])
        sheet.footnotes(*notes)
        yield sheet


def _pages(blocks: Sequence[Block]) -> Iterator[list[Block]]:
    """Whole blocks where they fit. A longer one is split evenly, so that no summary is left alone."""
    page: list[Block] = []
    used = 0
    for block in blocks:
        for piece, rows in enumerate(split_evenly(block.rows, _ROWS_PER_PAGE - _ROWS_PER_HEADING)):
            if page and used + len(rows) + _ROWS_PER_HEADING > _ROWS_PER_PAGE:
                yield page
                page, used = [], 0
            page.append(replace(block, rows=rows, continued=piece > 0))
            used += len(rows) + _ROWS_PER_HEADING
    yield page


def _figure_text(sheet: Sheet, figure: Figure | None) -> str:
    return sheet.marked(str(figure), figure.warnings) if figure else ""


def _measure(sheet: Sheet, blocks: Sequence[Block]) -> _Widths:
    rows = [row for block in blocks for row in block.rows]

    def widest(texts: list[str], bold: bool = False) -> float:
        return max(sheet.width(text, _SIZE, bold) for text in sorted(["", *texts], key=len)[-30:])

    counts, figures = [], []
    for side in (0, 1):
        counts.append(widest(["Observed", *(row.entries[side].counts for row in rows)]) + _GAP + 4 * side)
        texts = {kind: [""] for kind in ("study", "summary", "prediction")}
        for row in rows:
            texts[row.kind].append(_figure_text(sheet, row.entries[side].modelled))
        # A summary has no counts, and may run into their column.
        lower = max(widest(texts["summary"], bold=True), widest(texts["prediction"])) - counts[side] + _GAP
        figures.append(max(widest(texts["study"]), lower) + _GAP)
    room = WIDTH - sum(counts) - sum(figures) - 2 * _GAP - _OVERHANG
    labels = [sheet.marked(row.label, row.warnings) for row in rows]
    names = min(max(45, widest(labels) + 2), max(45, room - 2 * _LEAST_PLOT))
    return _Widths(names, counts, figures, max(30, (room - names) / 2))


def _block(sheet: Sheet, block: Block, summary: Row | None, scales: Sequence[Scale], widths: _Widths) -> None:
    title = sheet.shortened(block.title, WIDTH - 70, 8.5, bold=True) + " (continued)" * block.continued
    sheet.text(0, sheet.y + 6, title, 8.5, bold=True)
    heading, top = sheet.y + 19, sheet.y + 26
    height = _ROW * max(1, len(block.rows))
    sheet.line([0, WIDTH], [top - 1] * 2, color=INK, linewidth=0.6)
    sheet.text(0, heading, "Study", _SIZE, color=GREY)
    middles = [top + _ROW * (position + 0.5) for position in range(len(block.rows))]
    for position, (row, y) in enumerate(zip(block.rows, middles, strict=True)):
        if row.kind == "summary":
            sheet.line([0, WIDTH], [y - _ROW / 2] * 2, color=GREY, linewidth=0.4)
        elif row.kind == "study" and position % 2:
            sheet.line([0, WIDTH], [y, y], color="#F3F3F3", linewidth=_ROW, solid_capstyle="butt", zorder=-1)
        marks = sheet.marked("", row.warnings)
        name = sheet.shortened(row.label, widths.names - sheet.width(marks, _SIZE), _SIZE)
        sheet.text(0, y, name + marks, _SIZE, bold=row.kind == "summary")

    x = widths.names
    for side, scale in enumerate(scales):
        counts_end = x + widths.counts[side]
        figures_end = counts_end + widths.figures[side]
        sheet.text(counts_end, heading, "Observed", _SIZE, color=GREY, ha="right")
        if any(row.entries[side].modelled for row in block.rows):
            sheet.text(figures_end, heading, "Modelled", _SIZE, color=GREY, ha="right")
        sheet.text(
            figures_end + _GAP + widths.plot / 2, heading, block.sides[side], 7, bold=True, ha="center"
        )
        for row, y in zip(block.rows, middles, strict=True):
            entry = row.entries[side]
            sheet.text(counts_end, y, entry.counts, _SIZE, ha="right", color=INK if entry.observed else GREY)
            sheet.text(
                figures_end, y, _figure_text(sheet, entry.modelled), _SIZE, row.kind == "summary", ha="right"
            )
        axes = sheet.axes(figures_end + _GAP, top, widths.plot, height)
        _frame(axes, scale, len(block.rows))
        if summary and (centre := summary.entries[side].modelled) and centre.value is not None:
            axes.axvline(centre.value, color=GREY, linewidth=0.5, linestyle=(0, (3, 2)), zorder=1)
        _marks(axes, block, side, scale)
        x = figures_end + _GAP + widths.plot
    sheet.y = top + height + 20


def _frame(axes: Axes, scale: Scale, rows: int) -> None:
    if scale.logarithmic:
        axes.set_xscale("log")
        axes.axvline(1, color=INK, linewidth=0.5, zorder=1)
    axes.set_xlim(scale.low, scale.high)
    axes.set_ylim(max(1, rows) - 0.5, -0.5)
    axes.set_xticks(scale.ticks, [_POWERS.get(tick, f"{tick:g}") for tick in scale.ticks], fontsize=6)
    axes.minorticks_off()
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x", color=FAINT, linewidth=0.4)
    axes.set_axisbelow(True)


def _marks(axes: Axes, block: Block, side: int, scale: Scale) -> None:
    seen: list[tuple[float, Figure]] = []
    modelled: list[tuple[float, Figure]] = []
    for y, row in enumerate(block.rows):
        entry = row.entries[side]
        offset = 0.2 if entry.observed and entry.modelled else 0
        if entry.observed:
            seen.append((y - offset, entry.observed))
        if not (figure := entry.modelled) or figure.value is None or figure.interval is None:
            continue
        lower, middle, upper = map(scale.clip, (figure.interval[0], figure.value, figure.interval[1]))
        if row.kind == "study":
            modelled.append((y + offset, figure))
            continue
        if row.kind == "summary":
            axes.fill(
                [lower, middle, upper, middle],
                [y, y - 0.36, y, y + 0.36],
                color=block.colour,
                lw=0.4,
                zorder=3,
            )
        else:
            axes.add_patch(
                Rectangle((lower, y - 0.13), upper - lower, 0.26, color=block.colour, alpha=0.55, lw=0)
            )
        _arrowheads(axes, [(y, figure)], scale, block.colour)
    _intervals(axes, seen, scale, _OBSERVED, "observed")
    _intervals(axes, modelled, scale, _modelled(block.colour), "modelled")


def _intervals(
    axes: Axes, figures: Sequence[tuple[float, Figure]], scale: Scale, style: Style, label: str
) -> None:
    spans = [(y, *map(scale.clip, figure.interval)) for y, figure in figures if figure.interval]
    if spans:
        ys, lowers, uppers = zip(*spans, strict=True)
        axes.hlines(ys, lowers, uppers, colors=style["color"], linewidth=style["linewidth"], zorder=2)
    points = [(f.value, y) for y, f in figures if f.value is not None and scale.clip(f.value) == f.value]
    if points:
        axes.plot(*zip(*points, strict=True), **style, linestyle="", clip_on=False, zorder=3, label=label)
    _arrowheads(axes, figures, scale, style["color"])


def _arrowheads(axes: Axes, figures: Sequence[tuple[float, Figure]], scale: Scale, colour: str) -> None:
    reaches = [(y, f.interval or (f.value, f.value)) for y, f in figures if f.value is not None]
    for marker, end, ys in (
        ("<", scale.low, [y for y, (lower, _) in reaches if lower < scale.low]),
        (">", scale.high, [y for y, (_, upper) in reaches if upper > scale.high]),
    ):
        if ys:
            axes.plot([end] * len(ys), ys, marker, color=colour, markersize=3, clip_on=False, zorder=3)
