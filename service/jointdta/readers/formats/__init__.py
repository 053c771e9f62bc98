"""From bytes to a grid. The content tells the format, since names and extensions are often wrong."""

import re
from collections.abc import Sequence

from jointdta import v1
from jointdta.readers.formats.decoding import decode
from jointdta.readers.formats.delimited import read_delimited
from jointdta.readers.grid import Grid
from jointdta.readers.layouts import read_grid
from jointdta.readers.limits import MAX_FILE_BYTES
from jointdta.readers.log import ReadingLog
from jointdta.readers.text import quote

_UNREADABLE = {
    (b"\xd0\xcf\x11\xe0",): "an old Excel workbook (.xls), or one with a password",
    (b"%PDF-",): "a PDF",
    (b"{\\rtf",): "a word processor's document",
    (b"\x1f\x8b", b"\xfd7zXZ", b"BZh91AY", b"7z\xbc\xaf"): "compressed, or R data",
    (b"<stata_dta>",): "Stata data",
    (b"$FL2", b"$FL3"): "SPSS data",
}
_XML = re.compile(r"\s*<(?:\?xml|!|COCHRANE_REVIEW|html|table)", re.IGNORECASE)
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding=[\"']([\w-]{1,40})[\"']")


def read_content(content: bytes, sheet: str, encoding: str, log: ReadingLog) -> Grid:
    if len(content) > MAX_FILE_BYTES:
        log.refuse(f"it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    for marks, kind in _UNREADABLE.items():
        if content.startswith(marks):
            log.refuse(f"it is {kind}, which cannot be read. Save the table as .xlsx or CSV.")

    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        from jointdta.readers.formats.xlsx import read_workbook

        return read_workbook(content, sheet, log)
    if sheet:
        log.refuse("a sheet is chosen, but the file is not a workbook.", field="sheet")

    declared = _DECLARED_ENCODING.match(content)
    if declared and not encoding and not declared[1].lower().startswith((b"utf-16", b"utf-32")):
        encoding = declared[1].decode()
    text = decode(content, encoding, log)
    if _XML.match(text):
        from jointdta.readers.formats.revman import read_revman

        return read_revman(text, log)
    return read_delimited(text, log)
