"""Surveys a workbook's XML, and holds it to limits, before openpyxl sees any of it."""

import io
import zipfile
from dataclasses import dataclass, field
from xml.sax import SAXException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

import defusedxml.sax
from defusedxml import DefusedXmlException
from openpyxl.utils.cell import coordinate_to_tuple

from jointdta.readers import limits
from jointdta.readers.grid import check_size
from jointdta.readers.log import ReadingLog

DAMAGED = "the workbook is damaged. Open it in a spreadsheet program and save it again."
_LONG_PARTS = ("worksheet", "sst")
_UNREAD_PARTS = ("calcChain", "pivotCacheRecords", "externalLink", "comments", "wsDr", "chartSpace")
_MAX_OTHER_ELEMENTS = 200_000
"""In the parts that describe the workbook, of which openpyxl makes an object for every element."""


class _Unread(Exception):
    """The part is of a kind that is never opened."""


@dataclass
class Run:
    """A stretch of a cell's text that has a font of its own."""

    text: str = ""
    struck: bool | None = None
    """None where it has the cell's font."""
    raised: bool = False


@dataclass
class Survey(ContentHandler):
    """What openpyxl's streaming reader does not tell of a worksheet. Rows and columns count from 1."""

    root: str = ""
    elements: int = 0
    last_row: int = 0
    """With a value. The dimensions that a sheet states are often wrong."""
    last_column: int = 0
    merged: list[str] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    formulas: int = 0
    zeros: list[tuple[int, int]] = field(default_factory=list)
    """The formulas whose saved value is 0."""
    recalculates: bool = False
    """Of the workbook's own part: whether its writer left the formulas for a spreadsheet to work out."""
    has_strike: bool = False
    """Of the styles: whether some font is struck out."""
    strikes_by_rule: bool = False
    """Of the styles: whether a conditional format strikes cells out."""
    runs: dict[int | tuple[int, int], list[Run]] = field(default_factory=dict)
    """Of texts in several fonts: by a shared string's index, or a cell's row and column."""
    _strings: int = 0
    _run: Run | None = None
    _in_rules: bool = False
    _value: str = ""
    _row: int = 0
    _column: int = 0
    _in_value: bool = False
    _has_formula: bool = False
    _has_value: bool = False
    _is_text: bool = False

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        name = name.rpartition(":")[2]
        self.elements += 1
        if not self.root:
            self.root = name
            if name in _UNREAD_PARTS:
                raise _Unread
        self.recalculates |= name == "calcPr" and attrs.get("fullCalcOnLoad") in ("1", "true")
        self._note_font(name, attrs)
        if self.root != "worksheet":
            return
        if name == "c":
            reference = attrs.get("r")
            self._column = coordinate_to_tuple(reference)[1] if reference else self._column + 1
            self._has_formula, self._has_value, self._value = False, False, ""
            self._is_text = attrs.get("t") == "str"
        elif name in ("v", "t"):
            self._in_value = True
            self._has_value |= self._is_text  # A formula may well give empty text.
        elif name == "f":
            self._has_formula = True
        elif name == "row":
            row = int(float(attrs.get("r") or self._row + 1))
            if row <= self._row:
                raise ValueError("rows out of order, which openpyxl would drop")
            self._row, self._column = row, 0
            if attrs.get("hidden") in ("1", "true") or attrs.get("ht") == "0":
                self.hidden_rows.add(row)
        elif name == "mergeCell":
            self.merged.append(attrs["ref"])

    def _note_font(self, name: str, attrs: AttributesImpl) -> None:
        is_strike = name == "strike" and attrs.get("val") not in ("0", "false")
        self._strings += name == "si"
        self._in_rules |= name == "dxfs"  # They follow the cells' own fonts.
        self.has_strike |= is_strike
        self.strikes_by_rule |= is_strike and self._in_rules
        if name == "r":
            self._run = Run()
            where = self._strings - 1 if self.root == "sst" else (self._row, self._column)
            self.runs.setdefault(where, []).append(self._run)
        elif self._run and name == "t":
            self._in_value = True
        elif self._run:
            self._run.struck = self._run.struck or is_strike
            self._run.raised |= attrs.get("val") == "superscript"

    def characters(self, content: str) -> None:
        if self._run and self._in_value:
            self._run.text += content
        if self._in_value:
            self._has_value, self._value = True, (self._value + content)[:9]

    def endElement(self, name: str) -> None:
        self._in_value = False
        name = name.rpartition(":")[2]
        if name == "r":
            self._run = None
        elif name == "c" and (self._has_value or self._has_formula):
            self.last_row, self.last_column = self._row, max(self.last_column, self._column)
            if not self._has_value:
                self.uncalculated.append((self._row, self._column))
            elif self._has_formula:
                self.formulas += 1
                if self._value in ("0", "0.0"):
                    self.zeros.append((self._row, self._column))


def survey_parts(parts: dict[str, bytes], log: ReadingLog) -> tuple[io.BytesIO, dict[str, Survey]]:
    """An uncompressed archive of only the parts that were surveyed, and their surveys by name."""
    parts = {name: part for name, part in parts.items() if name.lower().endswith((".xml", ".rels"))}
    check_size(log, cells=sum(part.count(b"</c>") for part in parts.values()))
    if sum(part.count(b"<") for part in parts.values()) > 6 * limits.MAX_CELLS:
        check_size(log, cells=limits.MAX_CELLS + 1)
    surveys: dict[str, Survey] = {}
    safe = io.BytesIO()
    with zipfile.ZipFile(safe, "w") as archive:
        for name, part in parts.items():
            survey = Survey()
            try:
                defusedxml.sax.parseString(part, survey, forbid_dtd=True)
            except _Unread:
                continue
            except DefusedXmlException:
                log.refuse("the workbook declares XML entities or a DTD, which are not allowed.")
            except (SAXException, ValueError, LookupError, OverflowError, UnboundLocalError):
                log.refuse(DAMAGED)
            surveys[name] = survey
            archive.writestr(name, part)
    if sum(each.elements for each in surveys.values() if each.root not in _LONG_PARTS) > _MAX_OTHER_ELEMENTS:
        log.refuse(
            f"its styles and settings pass the limit of {_MAX_OTHER_ELEMENTS:,} elements. "
            "Copy the values to a new workbook."
        )
    return safe, surveys
