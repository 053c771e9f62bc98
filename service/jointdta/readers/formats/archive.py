"""Unpacks a workbook within limits, and surveys its XML, before openpyxl sees any of it."""

import io
import zipfile
import zlib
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
        if self.root != "worksheet":
            return
        if name == "c":
            reference = attrs.get("r")
            self._column = coordinate_to_tuple(reference)[1] if reference else self._column + 1
            self._has_formula = self._has_value = False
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
            if attrs.get("hidden") in ("1", "true"):
                self.hidden_rows.add(row)
        elif name == "mergeCell":
            self.merged.append(attrs["ref"])

    def characters(self, content: str) -> None:
        self._has_value |= self._in_value

    def endElement(self, name: str) -> None:
        self._in_value = False
        if name.rpartition(":")[2] == "c" and (self._has_value or self._has_formula):
            self.last_row, self.last_column = self._row, max(self.last_column, self._column)
            if not self._has_value:
                self.uncalculated.append((self._row, self._column))


def unpack(content: bytes, log: ReadingLog) -> tuple[io.BytesIO, dict[str, Survey]]:
    """An uncompressed archive of only the parts that were surveyed, and their surveys by name."""
    parts = _xml_parts(content, log)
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


def _xml_parts(content: bytes, log: ReadingLog) -> dict[str, bytes]:
    if content.count(b"PK\x01\x02") > limits.MAX_PARTS:
        log.refuse(f"the archive has more than the limit of {limits.MAX_PARTS:,} parts.")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            cause = _why_not(members)
            if not cause:
                # A part is read only as far as its declared size, and fails its checksum if that was a lie.
                return {
                    member.filename: archive.open(member).read(member.file_size + 1)
                    for member in members
                    if member.filename.lower().endswith((".xml", ".rels"))
                }
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError):
        cause = DAMAGED
    log.refuse(cause)


def _why_not(members: list[zipfile.ZipInfo]) -> str:
    names = {member.filename for member in members}
    if sum(member.file_size for member in members) > limits.MAX_UNPACKED_BYTES:
        return f"it unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES // 2**20} MiB."
    if "content.xml" in names:
        return "it is an OpenDocument file. Save it as .xlsx or CSV."
    if "xl/workbook.bin" in names:
        return "it is a binary workbook (.xlsb). Save it as .xlsx or CSV."
    if "[Content_Types].xml" not in names or "word/document.xml" in names:
        return "it is a zip archive, but not an .xlsx workbook. Give the table itself, as .xlsx or CSV."
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        return DAMAGED  # The other methods cannot be unpacked a piece at a time.
    return ""
