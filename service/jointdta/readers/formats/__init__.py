"""From bytes to a grid for each sheet. The content tells the format, since names are often wrong."""

import re
from contextlib import suppress
from pathlib import PurePosixPath

from jointdta.domain.text import listed
from jointdta.errors import InvalidInput
from jointdta.readers.formats import compressed
from jointdta.readers.formats.decoding import decode
from jointdta.readers.formats.delimited import read_delimited
from jointdta.readers.grid import Grid, check_size
from jointdta.readers.limits import MAX_FILE_BYTES
from jointdta.readers.log import ReadingLog
from jointdta.readers.sheets import all_hold_data, ask_for_sheet, has_data
from jointdta.readers.text import fold, quote, tidy

_UNREADABLE = {
    (b"%PDF-",): "a PDF",
    (b"{\\rtf",): "a word processor's document",
    (b"7z\xbc\xaf", b"Rar!\x1a"): "a 7z or RAR archive",
    (b"$FL2", b"$FL3"): "SPSS data",
}
_BY_LIBRARY = {
    "xls": re.compile(rb"\xd0\xcf\x11\xe0"),
    "dta": re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"),
    "rda": re.compile(rb"RD[XAB][23]\r?\n|[XB]\n[\0\2\3]\0\0|A\r?\n[23]\r?\n\d{6}\r?\n"),
}
_XML = re.compile(r"\s*<(?:\?xml|!|COCHRANE_REVIEW|html|table)", re.IGNORECASE)
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding=[\"']([\w-]{1,40})[\"']")
_SAMPLE = 100_000
_MOST_WORKBOOKS_TRIED = 3
_TEXT_FILES = (".csv", ".tsv", ".txt", ".tab", ".dat")
_OTHER_TABLES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".rm5", ".dta", ".rda", ".rdata", ".rds")


def read_content(
    content: bytes, sheet: str, encoding: str, log: ReadingLog, in_zip: bool = False
) -> list[Grid]:
    """Other sheets than the wanted `sheet` may be left out."""
    _check_length(content, log)
    content = compressed.unpacked(content, log)
    if _BY_LIBRARY["rda"].match(content):
        return _read_with_library("rda", content, log)
    _check_length(content, log)
    for marks, kind in _UNREADABLE.items():
        if content.startswith(marks):
            log.refuse(f"it is {kind}, which cannot be read. Save the table as .xlsx or CSV.")
    for kind, mark in _BY_LIBRARY.items():
        if mark.match(content):
            return _read_with_library(kind, content, log)
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return [_read_text(content, encoding, log)]

    parts = compressed.zip_parts(content, log)
    if "content.xml" in parts:
        return _read_with_library("ods", content, log, markup=parts["content.xml"])
    if "xl/workbook.bin" in parts:
        return _read_with_library("xlsb", content, log)
    if "word/document.xml" in parts:
        log.refuse("it is a word processor's document. Give the table itself, as .xlsx or CSV.")
    if "[Content_Types].xml" in parts:
        from jointdta.readers.formats.xlsx import read_workbook

        return read_workbook(parts, sheet, log)
    if in_zip:
        log.refuse("it is a zip archive within another. Unpack it first.")
    return _read_zip(parts, sheet, encoding, log)


def _read_with_library(kind: str, content: bytes, log: ReadingLog, markup: bytes = b"") -> list[Grid]:
    from jointdta.readers.formats.libraries import read_with_library  # Text needs no child process.

    return read_with_library(kind, content, log, markup)


def _check_length(content: bytes, log: ReadingLog) -> None:
    if len(content) > MAX_FILE_BYTES:
        log.refuse(f"it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB.")


def _read_text(content: bytes, encoding: str, log: ReadingLog) -> Grid:
    declared = _DECLARED_ENCODING.match(content)
    if declared and not encoding and not declared[1].lower().startswith((b"utf-16", b"utf-32")):
        encoding = declared[1].decode()
    text = decode(content, encoding, log)
    if _XML.match(text):
        from jointdta.readers.formats.revman import read_revman

        return read_revman(text, log)
    return read_delimited(text, log)


def _read_zip(parts: dict[str, bytes], sheet: str, encoding: str, log: ReadingLog) -> list[Grid]:
    """The one file that holds a table. Its own sheets are named as in "data.xlsx: CT"."""
    files = {
        tidy(name): content
        for name, content in parts.items()
        if name.lower().endswith(_TEXT_FILES + _OTHER_TABLES)
        and not PurePosixPath(name).name.startswith((".", "~$"))
    }
    check_size(log, sheets=len(files))
    if not files:
        log.refuse("it is a zip archive that holds no table. Give the table itself, as .xlsx or CSV.")
    log.reading.sheets[:] = files
    chosen = [name for name in files if f"{fold(sheet)}: ".startswith(f"{fold(name)}: ")][:1]
    if not chosen:
        tried = [name for name in files if name.lower().endswith(".xlsx")][:_MOST_WORKBOOKS_TRIED]
        usable = [
            name
            for name, content in files.items()
            if len(files) == 1 or _may_hold_data(name, content, encoding, name in tried)
        ]
        # RevMan Web's other tables repeat these counts for each analysis.
        chosen = [name for name in usable if name.endswith("study-test-data.csv")] or usable or list(files)
        if len(chosen) > 1:
            cause = all_hold_data(chosen) if usable else "none of its files has a known header."
            ask_for_sheet(chosen, cause, log)
        if others := [quote(PurePosixPath(name).name) for name in files if name not in chosen]:
            log.warn("sheets_ignored", f"These files of the zip archive were not read: {listed(others)}.")
    (name,) = chosen
    grids = read_content(files[name], "", encoding, log, in_zip=True)
    for grid in grids:
        grid.name = f"{name}: {grid.name}" if len(grids) > 1 else name
    if len(grids) > 1:
        log.reading.sheets.extend(grid.name for grid in grids)
    return grids


def _may_hold_data(name: str, content: bytes, encoding: str, in_full: bool) -> bool:
    with suppress(InvalidInput):
        if name.lower().endswith(_TEXT_FILES):
            return has_data(_read_text(content[:_SAMPLE], encoding, ReadingLog()))
        if in_full and len(content) <= _SAMPLE:
            return any(map(has_data, read_content(content, "", encoding, ReadingLog(), in_zip=True)))
    return True  # Its faults are told if it is chosen.
