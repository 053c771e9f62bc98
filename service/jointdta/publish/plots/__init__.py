"""The plots of a fit, as SVG, PNG or PDF."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style

from jointdta import v1
from jointdta.draws import Draws
from jointdta.errors import InvalidInput
from jointdta.publish.catalogue import PlotEntry
from jointdta.publish.plots.sheet import Paper, Sheet
from jointdta.publish.plots.svg import to_svg

_DPI, _PAGE_DPI, _LEAST_DPI = 300, 200, 100
_MOST_PIXELS, _LONGEST_SIDE = 30e6, 65_000

# Matplotlib's settings are those of the whole process, so ours are held for one plot at a time, and put back.
_LOCK = threading.Lock()


@contextmanager
def _style() -> Iterator[None]:
    with (
        _LOCK,
        matplotlib.style.context(["default", {"text.hinting": "no_hinting"}]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from")  # an SVG's viewer supplies them
        yield


def plot(
    result: v1.FitResult, draws: Draws | None, entry: PlotEntry, suffix: str, options: str = ""
) -> bytes:
    """One file. A long plot runs over several pages of a PDF."""
    with _style():
        sheets = entry.make(result, draws, Paper(result, suffix == "svg", suffix == "pdf", options))
        if suffix == "pdf":
            return _pdf(list(sheets))
        return to_svg(next(sheets)) if suffix == "svg" else _png(next(sheets), entry.name)


def svg_pages(result: v1.FitResult, draws: Draws, entry: PlotEntry) -> list[bytes]:
    """A plot in pieces that each fit a printed page."""
    with _style():
        return list(map(to_svg, entry.make(result, draws, Paper(result, viewer_has_fonts=True, paged=True))))


def png_pages(result: v1.FitResult, draws: Draws, entry: PlotEntry) -> list[bytes]:
    with _style():
        return [
            _png(sheet, entry.name, _PAGE_DPI)
            for sheet in entry.make(result, draws, Paper(result, paged=True))
        ]


def _png(sheet: Sheet, name: str, dpi: int = _DPI) -> bytes:
    width, height = sheet.size_inches()
    dpi = int(min(dpi, (_MOST_PIXELS / (width * height)) ** 0.5, _LONGEST_SIDE / height))
    if dpi < _LEAST_DPI:
        raise InvalidInput.because(
            f"This fit has too many studies for a readable {name}.png. Ask for {name}.pdf or {name}.svg.",
            "name",
        )
    file = io.BytesIO()
    # For these mostly white pictures, level 3 is both quicker and smaller than the default.
    sheet.finish().savefig(file, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return file.getvalue()


def _pdf(sheets: list[Sheet]) -> bytes:
    from matplotlib.backends.backend_pdf import PdfPages

    # Journals prefer TrueType (42), but only Type 3 can embed whatever kind of font a fallback may be.
    font_type = 3 if any(sheet.used_fallback for sheet in sheets) else 42
    file = io.BytesIO()
    with (
        matplotlib.rc_context({"pdf.fonttype": font_type}),
        PdfPages(file, metadata={"CreationDate": None}) as pdf,
    ):
        for sheet in sheets:
            pdf.savefig(sheet.finish(), dpi=_DPI)
    return file.getvalue()
