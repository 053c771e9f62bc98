"""Room on the disk of a SQLite store, where even a deletion must first be written to the log."""

import contextlib
import os
import shutil
from pathlib import Path

import sqlalchemy as sa

from jointdta.jobs.errors import StoreFull

_MEGABYTE = 2**20
LOG_BYTES = 4 * _MEGABYTE
"""The log keeps this much of the room that it has had."""
_SPARE_BYTES = 2 * _MEGABYTE
# With less free than this, the room of deleted fits goes back to the disk, where the log can use it too.
_SHORT_BYTES = 1024 * _MEGABYTE


class Disk:
    """Beside the store is a file of filler, which is given up when a deletion finds the disk full."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self._log = store.with_name(f"{store.name}-wal")
        self._reserve = store.with_suffix(".reserve")

    @property
    def used_bytes(self) -> int:
        return _size(self._store) + _size(self._log)

    @property
    def log_is_large(self) -> bool:
        return _size(self._log) > LOG_BYTES

    @property
    def is_short(self) -> bool:
        return self._free() < _SHORT_BYTES

    @property
    def is_full(self) -> bool:
        return self._free() < _MEGABYTE

    def require_room(self, connection: sa.Connection) -> None:
        """Raise StoreFull unless the transaction so far fits both the log and, later, the main file."""
        size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        growth = connection.exec_driver_sql(size).scalar_one() - _size(self._store)
        if growth > 0 and self._free() < 2 * growth + _SPARE_BYTES:
            raise StoreFull

    def fill_reserve(self) -> None:
        """Deleting a fit logs one page for each piece of its draws, about a 32nd of their size."""
        wanted = min(4 + _size(self._store) // (32 * _MEGABYTE), 64) * _MEGABYTE
        with contextlib.suppress(OSError):
            missing = min(wanted - _size(self._reserve), self._free() - _SPARE_BYTES)
            if missing > 0:
                with self._reserve.open("ab") as reserve:
                    reserve.write(os.urandom(missing))  # zeros take no room on a disk that compresses

    def spend_reserve(self) -> bool:
        """Give up half, in case whatever filled the disk takes that too. False if there was none."""
        if size := _size(self._reserve):
            os.truncate(self._reserve, size // 2 if size > _MEGABYTE // 4 else 0)
        return size > 0

    def _free(self) -> int:
        return shutil.disk_usage(self._store.parent).free


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except FileNotFoundError:
        return 0
