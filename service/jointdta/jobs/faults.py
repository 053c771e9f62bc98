"""Which of a driver's errors will pass, and which are permanent."""

import re
import sqlite3

from jointdta.jobs.errors import StoreBroken, StoreDamaged, StoreError, StoreFull

# A write past a quota or a file-size limit is reported as a failed write, not as a full disk.
_SQLITE_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)
# By primary result code. Any other is permanent.
_SQLITE_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_SQLITE_OURS = (sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_TOOBIG)
_SQLITE_PASSING = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_NOMEM,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_CANTOPEN,  # as when the process has too many files open
    sqlite3.SQLITE_IOERR,
)

# By SQLSTATE, or its first two characters. Any other will pass.
_POSTGRES_FULL = "53100"
_POSTGRES_DAMAGED = ("XX001", "XX002", "58P01")
_POSTGRES_BROKEN = ("0A", "28", "3D", "3F", "42", "XX")
_POSTGRES_OURS = ("22", "23")
# libpq gives no SQLSTATE for a connection that is refused.
_POSTGRES_REFUSES = re.compile(
    "authentication failed|no password supplied|does not exist|pg_hba.conf|not permitted|permission denied"
    "|invalid .*(value|option)|certificate verify failed|does not support SSL"
)


def classify(error: BaseException | None) -> StoreError | None:
    """None for a fault in jointdta's own use of the database."""
    if isinstance(error, sqlite3.Error):
        return _of_sqlite(error)
    if state := getattr(error, "sqlstate", None):
        cause = f"SQLSTATE {state}, {type(error).__name__}"  # its text may quote a row
        if state == _POSTGRES_FULL:
            return StoreFull()
        if state.startswith(_POSTGRES_DAMAGED):
            return StoreDamaged.because(cause)
        if state.startswith(_POSTGRES_BROKEN):
            return StoreBroken.because(cause)
        return None if state.startswith(_POSTGRES_OURS) else StoreError(cause=cause)
    if type(error).__name__ == "DataError":
        return None
    cause = str(error).partition("\n")[0]
    return StoreBroken.because(cause) if _POSTGRES_REFUSES.search(cause) else StoreError(cause=cause)


def _of_sqlite(error: sqlite3.Error) -> StoreError | None:
    code = getattr(error, "sqlite_errorcode", None)
    if code is None:  # raised by Python's module, whose text quotes the bytes
        return StoreDamaged.because("text that is not UTF-8") if "UTF-8" in str(error) else None
    cause = f"{error.sqlite_errorname}, {error}"  # SQLite's own texts never quote a bound value
    if code in _SQLITE_FULL:
        return StoreFull()
    if code & 0xFF in _SQLITE_DAMAGED:
        return StoreDamaged.because(cause)
    if code & 0xFF in _SQLITE_PASSING:
        return StoreError(cause=cause)
    return None if code & 0xFF in _SQLITE_OURS else StoreBroken.because(cause)
