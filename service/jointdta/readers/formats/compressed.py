"""Unpacks zip, gzip, bzip2 and xz, within limits."""

import importlib
import io
import re
import zipfile
import zlib

from jointdta.readers import limits
from jointdta.readers.log import ReadingLog

_TOO_LARGE = f"it unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES // 2**20} MiB."
_DAMAGED = "it is damaged, or packed in a way that cannot be read. Open it and save it again."
_PACKED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh\d1AY)|(?P<lzma>\xfd7zXZ)")


def unpacked(content: bytes, log: ReadingLog) -> bytes:
    """The content of a compressed file. Any other comes back as it is."""
    if not (mark := _PACKED.match(content)):
        return content
    try:
        # Imported only now, since some builds of Python lack bz2 or lzma.
        with importlib.import_module(str(mark.lastgroup)).open(io.BytesIO(content)) as file:
            content = bytes(file.read(limits.MAX_UNPACKED_BYTES + 1))
    except Exception:  # Each of the three has errors of its own.
        log.refuse(_DAMAGED)
    if len(content) > limits.MAX_UNPACKED_BYTES:
        log.refuse(_TOO_LARGE)
    return content


def zip_parts(content: bytes, log: ReadingLog) -> dict[str, bytes]:
    if content.count(b"PK\x01\x02") > limits.MAX_PARTS:
        log.refuse(f"the archive has more than the limit of {limits.MAX_PARTS:,} parts.")
    cause = _DAMAGED
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > limits.MAX_UNPACKED_BYTES:
                cause = _TOO_LARGE
            elif any(member.flag_bits & 1 for member in members):
                cause = "it has a password. Save it without one."
            # The other methods cannot be unpacked a piece at a time.
            elif all(each.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members):
                # A part is read only as far as its declared size, and fails its checksum if that was a lie.
                return {each.filename: archive.open(each).read(each.file_size + 1) for each in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError):
        pass
    log.refuse(cause)
