"""A figure that is filled from the top down, in points, and that carries its fit's warnings."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from jointdta import v1
from jointdta.domain.text import printable
from jointdta.publish import cautions
from jointdta.publish.plots import fonts
from jointdta.publish.table import Figure

if TYPE_CHECKING:
    import matplotlib.figure

Style = dict[str, Any]

# Okabe and Ito's blue and orange, which also differ in lightness. Shape or dash always differs too.
# A network has more, which repeat after ten, and gives each test its name or number.
_TEST_COLOURS = (
    "#005A9C",
    "#E08A00",
    "#007A5A",
    "#B5487F",
    "#3F9FD6",
    "#B33F00",
    "#555555",
    "#7A5AB8",
    "#8A8A00",
    "#7A4B2A",
)
INK, GREY, FAINT, PALE, ALARM = "#111111", "#555555", "#DDDDDD", "#F3F3F3", "#A40000"

WIDTH = 504.0
"""Inside the margins: with them, the full width of a journal's page."""

MARGIN = 7.0
_MARKS = "†‡§¶#"
_NO_GLYPH = "□"


def test_colour(test: int) -> str:
    return _TEST_COLOURS[(test - 1) % len(_TEST_COLOURS)]


class Lettering(NamedTuple):
    x: float
    baseline: float
    text: str
    size: float
    bold: bool
    colour: str
    align: str
    turned: bool


class Shape(NamedTuple):
    xs: Sequence[float]
    ys: Sequence[float]
    style: Style
    """In matplotlib's words."""
    filled: bool = False


class Sheet:
    """Positions are in points from the top left. `y` is where the next thing goes."""

    def __init__(self, result: v1.FitResult, viewer_has_fonts: bool) -> None:
        self.y = 0.0
        self.texts: list[Lettering] = []
        self.shapes: list[Shape] = []
        self._result = result
        self._viewer_has_fonts = viewer_has_fonts
        self._lacks_glyphs = False
        self._codes: list[str] = []
        for alert in cautions.alerts(result):
            self.paragraph(alert, size=8, bold=True, color=ALARM)
            self.y += 3

    def marked(self, text: str, codes: Iterable[str]) -> str:
        """The text with a mark for each warning code, which `footnotes` spells out."""
        codes = list(dict.fromkeys(codes))
        self._codes += [code for code in codes if code not in self._codes]
        return f"{text} {''.join(map(self._mark, codes))}" if codes else text

    def figure(self, figure: Figure | None) -> str:
        return self.marked(str(figure), figure.warnings) if figure else ""

    def _mark(self, code: str) -> str:
        repeats, position = divmod(self._codes.index(code), len(_MARKS))
        return _MARKS[position] * (repeats + 1)

    @property
    def used_fallback(self) -> bool:
        return any(len(fonts.families_for(each.text)) > 1 for each in self.texts)

    def _drawable(self, text: str) -> str:
        text = printable(text)
        return (
            text if self._viewer_has_fonts else "".join(c if fonts.family_for(c) else _NO_GLYPH for c in text)
        )

    def width(self, text: str, size: float = 7, bold: bool = False) -> float:
        """Letter by letter in ASCII, which is quick, and ignores only kerning."""
        text = self._drawable(text)
        return size * sum(fonts.width(piece, bold) for piece in (text if text.isascii() else [text]))

    def shortened(self, text: str, room: float, size: float = 7, bold: bool = False) -> str:
        """Cut from the middle, since a name's end is often the year that tells it from another."""
        text = printable(text)
        kept, shown = len(text), text
        while kept > 2 and (width := self.width(shown, size, bold)) > room:
            kept = max(2, min(kept - 1, int(kept * room / width)))
            tail = max(1, kept // 3)
            shown = f"{text[: kept - tail].rstrip()}…{text[-tail:].lstrip()}"
        return shown

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float = 7,
        bold: bool = False,
        color: str = INK,
        ha: str = "left",
        turned: bool = False,
    ) -> None:
        """A line of plain text, with the middle of its digits at `y`, or at `x` if it reads upwards."""
        if shown := self._drawable(text):
            self._lacks_glyphs |= shown.count(_NO_GLYPH) > text.count(_NO_GLYPH)
            at = (x + 0.36 * size, y) if turned else (x, y + 0.36 * size)
            self.texts.append(Lettering(*at, shown, size, bold, color, ha, turned))

    def paragraph(self, text: str, size: float = 6.5, bold: bool = False, color: str = GREY) -> None:
        lines, used = [""], 0.0
        for word in printable(text).split():
            word = self.shortened(word, WIDTH, size, bold)
            width = self.width(word, size, bold) + 0.4 * size
            if lines[-1] and used + width > WIDTH:
                lines, used = [*lines, ""], 0.0
            lines[-1] = f"{lines[-1]} {word}".lstrip()
            used += width
        for line in lines:
            self.text(0, self.y + 0.7 * size, line, size, bold, color=color)
            self.y += 1.4 * size

    def line(self, xs: Sequence[float], ys: Sequence[float], **style: Any) -> None:
        if xs:
            self.shapes.append(Shape(xs, ys, style))

    def segments(self, ends: Iterable[tuple[float, float, float, float]], **style: Any) -> None:
        """Straight lines, each from an x and y to another."""
        points = [
            point for x, y, to_x, to_y in ends for point in ((x, y), (to_x, to_y), (math.nan, math.nan))
        ]
        self.line([x for x, _ in points], [y for _, y in points], **style)

    def fill(self, xs: Sequence[float], ys: Sequence[float], color: str, alpha: float = 1) -> None:
        self.shapes.append(Shape(xs, ys, {"color": color, "alpha": alpha}, filled=True))

    def box(self, x: float, y: float, width: float, height: float, color: str) -> None:
        self.fill([x, x + width, x + width, x], [y, y, y + height, y + height], color)

    def rule(self, y: float, width: float, color: str = INK) -> None:
        self.line([0, WIDTH], [y, y], color=color, linewidth=width)

    def stripes(self, middles: Iterable[float], height: float) -> None:
        self.segments(((0, y, WIDTH, y) for y in middles), color=PALE, linewidth=height)

    def axis(self, left: float, right: float, y: float, ticks: Iterable[float]) -> None:
        self.segments([(left, y, right, y), *((x, y, x, y + 2.5) for x in ticks)], color=INK, linewidth=0.6)

    def key(self, entries: Sequence[tuple[Style, str]], least_width: float = 0) -> None:
        """A legend that flows over as many lines as it needs."""
        x = 0.0
        for style, label in entries:
            width = 20 + self.width(label)
            if x and x + width > WIDTH:
                x, self.y = 0.0, self.y + 11
            self.line([x, x + 8, x + 16], [self.y + 5.5] * 3, **{"markevery": [1], **style})
            self.text(x + 20, self.y + 5.5, label)
            x += max(width + 12, least_width)
        self.y += 11

    def summary_key(
        self, headings: Sequence[str], lefts: Sequence[float], rows: Iterable[tuple[Style, Sequence[str]]]
    ) -> None:
        """A legend that is also a table. Each row is a name, any other texts, and an accuracy."""
        for x, heading in zip(
            (0, *lefts), (*headings, "Sensitivity [95% CrI]", "Specificity [95% CrI]"), strict=True
        ):
            self.text(x, self.y + 4, heading, color=GREY)
        self.rule(self.y + 10, 0.5)
        self.y += 12
        for style, (name, *texts) in rows:
            for x, text in zip(lefts, texts, strict=True):
                self.text(x, self.y + 5.5, text)
            self.key([(style, self.shortened(name, lefts[0] - 27))])
        self.rule(self.y + 2, 0.5)
        self.y += 4

    def footnotes(self, *notes: str) -> None:
        self.y += 4
        for code, meaning in zip(
            self._codes, cautions.explain(self._result, self._codes, in_full=True), strict=True
        ):
            self.paragraph(f"{self._mark(code)} {meaning}", color=ALARM)
        if said := " ".join(filter(None, notes)):
            self.paragraph(said)
        if alerts := cautions.related_alerts(self._result):
            self.paragraph(f"This is the main fit. {' '.join(alerts)}")
        if self._lacks_glyphs:
            self.paragraph(
                f"{_NO_GLYPH} stands for a character that no installed font has. The SVG keeps it."
            )

    def size_inches(self) -> tuple[float, float]:
        return (WIDTH + 2 * MARGIN) / 72, (self.y + 2 * MARGIN) / 72

    def finish(self) -> "matplotlib.figure.Figure":
        """As matplotlib's figure, now that its height is known. An SVG does without these slow imports."""
        import matplotlib.figure
        from matplotlib.lines import Line2D
        from matplotlib.patches import Polygon
        from matplotlib.text import Text
        from matplotlib.transforms import Affine2D

        width, height = self.size_inches()
        figure = matplotlib.figure.Figure((width, height))
        to_inches = Affine2D().translate(MARGIN, MARGIN).scale(1 / 72, -1 / 72).translate(0, height)
        placed: Style = {"transform": to_inches + figure.dpi_scale_trans, "zorder": 2}
        for xs, ys, style, filled in self.shapes:
            outline = list(zip(xs, ys, strict=True))
            figure.add_artist(
                Polygon(outline, linewidth=0, **style, **placed)
                if filled
                else Line2D(xs, ys, solid_capstyle="butt", **style, **placed)
            )
        for x, y, text, size, bold, colour, align, turned in self.texts:
            look: Style = {"color": colour, "ha": align, "rotation": 90 * turned, "rotation_mode": "anchor"}
            look["fontfeatures"] = ["-liga"]  # For the "fi" of specificity, a PDF would embed the font twice.
            font = fonts.font_for(text, size, bold)
            figure.add_artist(Text(x, y, text, fontproperties=font, parse_math=False, **look, **placed))
        return figure


@dataclass(frozen=True)
class Paper:
    """What a plot is to be drawn on."""

    result: v1.FitResult
    viewer_has_fonts: bool = False
    paged: bool = False
    """Whether a long plot is to run over sheets that each fit a printed page."""
    options: str = ""
    """What follows the plot's name in that of its file, such as "-by-year"."""

    def sheet(self) -> Sheet:
        return Sheet(self.result, self.viewer_has_fonts)
