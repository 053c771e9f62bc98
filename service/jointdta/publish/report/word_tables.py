"""A table in Word's markup. python-docx would take a millisecond or more over each cell."""

from collections.abc import Sequence
from xml.sax.saxutils import escape

from docx.oxml.ns import nsdecls

from jointdta.domain.text import printable, terminal_width
from jointdta.publish.table import Panel, Shown

_TWIPS = 20  # in a point
_LETTER, _PADDING, _LONGEST_UNBROKEN = 4.6, 8.0, 125.0  # in points, at the size of a table's text
_BOLD, _SMALL = 1.05, 0.87  # the width of a heading and of a caution, against that text
_MOST_KEPT_TOGETHER = 13


def _rule(side: str) -> str:
    return f'<w:{side} w:val="single" w:sz="6" w:space="0" w:color="161616"/>'


_STRIPE = '<w:shd w:val="clear" w:color="auto" w:fill="F4F4F4"/>'
_UNDER_HEADING = f'<w:tcBorders>{_rule("bottom")}</w:tcBorders><w:vAlign w:val="bottom"/>'


def _run(text: str, style: str = "") -> str:
    styled = f'<w:rPr><w:rStyle w:val="{style}"/></w:rPr><w:br/>' if style else ""
    return f'<w:r>{styled}<w:t xml:space="preserve">{escape(printable(text))}</w:t></w:r>'


def _room(text: str) -> float:
    """Roughly, in points. Spaces and punctuation, a third of any figure, are half as wide as a digit."""
    return _PADDING + _LETTER * (terminal_width(text) - sum(map(text.count, " .,[]()")) / 2)


def _widths(panel: Panel, total: float) -> list[float]:
    """Each column gets room for its longest word or figure, and the rest goes to those that would wrap."""
    least, most = [], []
    for at, heading in enumerate(panel.headings):
        cells = {row[at] for row in panel.rows}
        words = [word for cell in cells for word in ([cell.text] if cell.numeric else cell.text.split(" "))]
        unbroken = [
            *map(_room, words),
            *(_BOLD * _room(word) for word in heading.split(" ")),
            *(_SMALL * _room(f"[{code}]") for cell in cells for code in cell.warnings),
        ]
        least.append(min(_LONGEST_UNBROKEN, max(unbroken)))
        most.append(max(least[-1], _room(heading[:12]), *(_room(cell.text) for cell in cells)))
    share = min(1, max(0, total - sum(least)) / max(1, sum(most) - sum(least)))
    widths = [low + share * (high - low) for low, high in zip(least, most, strict=True)]
    return [width * total / sum(widths) for width in widths]


def table_xml(panel: Panel, width: float, has_notes: bool) -> str:
    """Its heading is repeated on each page. A short table is kept on one, and any with its notes."""
    widths = [round(_TWIPS * each) for each in _widths(panel, width)]
    sides = ["right" if panel.numeric(at) else "left" for at in range(len(widths))]
    short = len(panel.rows) < _MOST_KEPT_TOGETHER

    def row(cells: Sequence[Shown], number: int) -> str:
        style = "TableText" if number else "TableHeading"
        look = _UNDER_HEADING if not number else "" if number % 2 else _STRIPE
        stays_with_next = has_notes if number == len(panel.rows) else short or number < 2
        keep = "<w:keepNext/>" if stays_with_next else ""
        content = (
            f'<w:tc><w:tcPr><w:tcW w:w="{own}" w:type="dxa"/>{look}</w:tcPr>'
            f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{keep}<w:jc w:val="{side}"/></w:pPr>{_run(cell.text)}'
            f"{''.join(_run(f'[{code}]', 'Caution') for code in cell.warnings)}</w:p></w:tc>"
            for cell, own, side in zip(cells, widths, sides, strict=True)
        )
        repeat = "" if number else "<w:tblHeader/>"
        return f"<w:tr><w:trPr><w:cantSplit/>{repeat}</w:trPr>{''.join(content)}</w:tr>"

    margins = "".join(
        f'<w:{side} w:w="{_TWIPS * _PADDING / 2 - 20:.0f}" w:type="dxa"/>' for side in ("left", "right")
    )
    grid = "".join(f'<w:gridCol w:w="{each}"/>' for each in widths)
    rows = (
        row(cells, number) for number, cells in enumerate([list(map(Shown, panel.headings)), *panel.rows])
    )
    return (
        f'<w:tbl {nsdecls("w")}><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        f'<w:tblBorders>{_rule("top")}{_rule("bottom")}</w:tblBorders><w:tblLayout w:type="fixed"/>'
        f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )
