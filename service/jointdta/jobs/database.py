"""Connections and transactions, on SQLite or PostgreSQL."""

import contextlib
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from jointdta.jobs.errors import StoreError, StoreFull

_CHANNEL = "jointdta"
_LOCK = 0x6A647461
_SPARE_BYTES = 4 * 2**20
_SQLITE_PRAGMAS = (
    "busy_timeout = 30000",
    "foreign_keys = ON",
    # Commits survive a killed process. Those that must survive a power cut too ask for FULL.
    "synchronous = NORMAL",
    # A checkpoint would hold up the commit that delivers a result: `tidy` makes them.
    "wal_autocheckpoint = 0",
    "journal_size_limit = 4194304",
    # Overwriting deleted draws would need as much free disk as they take.
    "secure_delete = FAST",
)
# Without these, a database that vanishes from the network hangs its callers for many minutes.
_POSTGRES_DEFAULTS = {
    "application_name": "jointdta",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "30000",
}
# A write past a quota or a file-size limit is reported as a failed write, not as a full disk.
_SQLITE_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)
_POSTGRES_FULL = "53100"


class Database:
    """Raises StoreError where the driver would raise its own, and tells subscribers of changes."""

    def __init__(self, url: str | sa.URL) -> None:
        self.url = sa.make_url(url)
        self.engine = _create_engine(self.url)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._subscribers: list[Callable[[str], None]] = []
        # SQLite's own waiting is by sleeping, so this process's writers queue here.
        self._writer = threading.Lock() if self.is_sqlite else contextlib.nullcontext()

    def close(self) -> None:
        self.engine.dispose()

    @contextlib.contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with store_errors(), self.engine.connect() as connection:
            yield connection

    @contextlib.contextmanager
    def write(self, *topics: str, exclusive: bool = False, durable: bool = False) -> Iterator[sa.Connection]:
        """A transaction, whose commit is announced under each of `topics`.

        `exclusive` ones run one at a time. A `durable` one is on the disk when it returns.
        """
        with self._writer, self._tidy_if_full(), self.read() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif exclusive:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK)))
            yield connection
            if topics and not self.is_sqlite:
                connection.execute(sa.select(*(sa.func.pg_notify(_CHANNEL, topic) for topic in topics)))
            connection.commit()
        if self.is_sqlite:
            for topic in topics:
                self._announce(topic)

    def do_not_wait_for_disk(self, connection: sa.Connection) -> None:
        """For a transaction that may be lost if PostgreSQL crashes within a moment of it."""
        if not self.is_sqlite:
            connection.exec_driver_sql("SET LOCAL synchronous_commit = off")

    def require_room(self, connection: sa.Connection) -> None:
        """Raise StoreFull if the transaction so far would leave SQLite's disk without room to spare.

        A log that cannot be moved into the main file fills up, and then not even a deletion can be written.
        """
        if self.is_sqlite:
            file = Path(str(self.url.database))
            size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            growth = connection.exec_driver_sql(size).scalar_one() - file.stat().st_size
            if growth > 0 and shutil.disk_usage(file).free < 2 * growth + _SPARE_BYTES:
                raise StoreFull

    def now(self) -> sa.ColumnElement[float]:
        """Seconds since 1970 by the one clock that all processes share."""
        if self.is_sqlite:
            return sa.literal(time.time())
        return sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)

    def subscribe(self, callback: Callable[[str], None]) -> None:
        """Have each topic passed to `callback`, on any thread. One may be missed, so poll as well."""
        if not self._subscribers and not self.is_sqlite:
            threading.Thread(target=self._listen, name="listener", daemon=True).start()
        self._subscribers.append(callback)

    def tidy(self) -> None:
        """Move SQLite's log into its main file. Call it every second or so."""
        if self.is_sqlite:
            with self._writer, self.read() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)")

    @contextlib.contextmanager
    def _tidy_if_full(self) -> Iterator[None]:
        """A write that was too large leaves SQLite's log as large, at the cost of the writes after it."""
        try:
            yield
        except StoreFull:
            if self.is_sqlite:
                with contextlib.suppress(StoreError), self.read() as connection:
                    connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
            raise

    def _announce(self, topic: str) -> None:
        for callback in self._subscribers:
            callback(topic)

    def _listen(self) -> None:
        import psycopg

        _, options = self.engine.dialect.create_connect_args(self.engine.url)
        while True:
            with contextlib.suppress(psycopg.Error), psycopg.connect(**options, autocommit=True) as listener:
                listener.execute(f"LISTEN {_CHANNEL}")
                for notice in listener.notifies():
                    self._announce(notice.payload)
            time.sleep(1)


@contextlib.contextmanager
def store_errors() -> Iterator[None]:
    """Turn the failures of a database into StoreError. A fault in our own SQL is left as it is."""
    try:
        yield
    except sa.exc.TimeoutError as error:
        raise StoreError("The store is too busy. Try again shortly.") from error
    except sa.exc.DBAPIError as error:
        if (
            getattr(error.orig, "sqlite_errorcode", None) in _SQLITE_FULL
            or getattr(error.orig, "sqlstate", None) == _POSTGRES_FULL
        ):
            raise StoreFull from error
        if isinstance(error, sa.exc.IntegrityError | sa.exc.DataError | sa.exc.ProgrammingError):
            raise
        raise StoreError("The store is unavailable. Try again shortly.") from error


def _create_engine(url: sa.URL) -> sa.Engine:
    if url.get_backend_name() == "sqlite":
        engine = sa.create_engine(url, hide_parameters=True, pool_size=8, max_overflow=-1)
        sa.event.listen(engine, "connect", _configure_sqlite)
        return engine
    url = url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})
    engine = sa.create_engine(
        url, hide_parameters=True, pool_pre_ping=True, pool_size=4, max_overflow=12, pool_timeout=10
    )
    sa.event.listen(engine, "connect", _configure_postgres)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = "IMMEDIATE"
    for pragma in _SQLITE_PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")
    connection.execute("PRAGMA journal_mode = WAL")


def _configure_postgres(connection: Any, _: object) -> None:
    # A process that freezes inside a transaction must not keep its fit locked from the others.
    connection.execute("SET idle_in_transaction_session_timeout = '60s'")
    connection.commit()
