"""Connections and transactions, on SQLite or PostgreSQL."""

import contextlib
import math
import sqlite3
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from google.protobuf.message import DecodeError

from jointdta.jobs.disk import LOG_BYTES, Disk
from jointdta.jobs.errors import StoreBroken, StoreDamaged, StoreError, StoreFull
from jointdta.jobs.faults import classify

_Value = TypeVar("_Value")

_CHANNEL = "jointdta"
_LOCKS = 0x6A647461
# So that a frozen process holds up only those who need its rows, and them not for long.
_LOCK_TIMEOUT = "5s"
# A permanent fault other than damage may be mended, so it is forgotten if it is not met again for this long.
_FAULT_SECONDS = 10.0
_SHRINK_PAGES = 64
_SHRINK_STEPS = 32
_OLDEST_SQLITE = (3, 35)  # the first with RETURNING
_SQLITE_PRAGMAS = (
    "busy_timeout = 30000",
    "foreign_keys = ON",
    # The queue's own commits need not wait for the disk: upkeep mends what they lose. Ours ask for FULL.
    "synchronous = NORMAL",
    "fullfsync = ON",  # without which macOS stops at the drive's own cache
    # A checkpoint would hold up the commit that delivers a result: `tidy` makes them.
    "wal_autocheckpoint = 0",
    f"journal_size_limit = {LOG_BYTES}",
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


class Database:
    """Raises StoreError where the driver would raise its own, and tells subscribers of changes."""

    def __init__(self, url: str | sa.URL) -> None:
        self.url = sa.make_url(url)
        self.engine = _create_engine(self.url)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._disk = Disk(Path(str(self.url.database))) if self.is_sqlite else None
        self._subscribers: list[Callable[[str], None]] = []
        # SQLite's own waiting is by sleeping, so this process's writers queue here.
        self._writer = threading.Lock() if self.is_sqlite else contextlib.nullcontext()
        self._fault: tuple[StoreBroken | None, float] = None, 0.0

    def close(self) -> None:
        self.engine.dispose()

    @property
    def fault(self) -> StoreBroken | None:
        """The permanent fault that this process has met, if any. Damage is never forgotten."""
        fault, until = self._fault
        return fault if time.monotonic() < until else None

    def note(self, fault: StoreBroken) -> None:
        if not isinstance(self.fault, StoreDamaged):
            seconds = math.inf if isinstance(fault, StoreDamaged) else _FAULT_SECONDS
            self._fault = fault, time.monotonic() + seconds

    def require_sound(self) -> None:
        if (fault := self.fault) is not None:
            raise type(fault)(str(fault), fault.cause)

    @contextlib.contextmanager
    def errors(self) -> Iterator[None]:
        """Turn the failures of the database into StoreError, and note those that are permanent."""
        try:
            yield
        except sa.exc.TimeoutError as error:
            raise StoreError("The store is too busy. Try again shortly.") from error
        except (sa.exc.DBAPIError, DecodeError) as error:
            unreadable = StoreDamaged.because("a stored message cannot be read")
            found = unreadable if isinstance(error, DecodeError) else classify(error.orig)
            if found is None:
                raise
            if isinstance(found, StoreBroken):
                self.note(found)
            raise found from error

    @contextlib.contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with self.errors(), self.engine.connect() as connection:
            yield connection

    @contextlib.contextmanager
    def write(
        self, *topics: str, lock: str | None = None, patient: bool = False, durable: bool = True
    ) -> Iterator[sa.Connection]:
        """A transaction that is on the disk when it returns, and is announced under each of `topics`.

        Those that name the same `lock` run one at a time. Only a `patient` one waits long for any lock.
        Any that adds an event must be `durable`, or a number that a watcher has seen could be used again.
        Others need not wait on SQLite, where whoever relies on them is lost in the same power cut.
        """
        with self._writer, self._tidy_if_full(), self.read() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{0 if patient else _LOCK_TIMEOUT}'")
                if lock is not None:
                    key = _LOCKS << 32 | zlib.crc32(lock.encode())
                    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(key)))
            yield connection
            if topics and not self.is_sqlite:
                connection.execute(sa.select(*(sa.func.pg_notify(_CHANNEL, topic) for topic in topics)))
            connection.commit()
            if self.is_sqlite:
                connection.exec_driver_sql("PRAGMA synchronous = NORMAL")
        if self.is_sqlite:
            for topic in topics:
                self._announce(topic)

    def require_room(self, connection: sa.Connection) -> None:
        if self._disk is not None:
            self._disk.require_room(connection)

    def make_room(self) -> None:
        """A server writes as it starts, and no fit can be deleted until it has."""
        if self._disk is not None and self._disk.is_full:
            self._disk.spend_reserve()

    def even_if_full(self, delete: Callable[[], _Value]) -> _Value:
        """Run a write that frees room, on the reserve if need be."""
        while True:
            try:
                return delete()
            except StoreFull:
                if self._disk is None or not self._disk.spend_reserve():
                    raise

    def size(self) -> int:
        """In bytes."""
        if self._disk is not None:
            return self._disk.used_bytes
        with self.read() as connection:
            return int(connection.exec_driver_sql("SELECT pg_database_size(current_database())").scalar_one())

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
        """Move SQLite's log into its main file, and look after the disk. Call it every second or so."""
        if self._disk is None:
            return
        for _ in range(_SHRINK_STEPS):
            with self._writer, self.read() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").all()
                spare = "SELECT auto_vacuum AND freelist_count FROM pragma_auto_vacuum, pragma_freelist_count"
                if self.fault or not (self._disk.is_short and connection.exec_driver_sql(spare).scalar()):
                    break
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                for _ in range(_SHRINK_PAGES):  # the driver stops this pragma after its first page
                    connection.exec_driver_sql("PRAGMA incremental_vacuum(1)").close()
                connection.commit()
        self._disk.fill_reserve()

    @contextlib.contextmanager
    def _tidy_if_full(self) -> Iterator[None]:
        """A write that was too large leaves SQLite's log as large, at the cost of the writes after it."""
        try:
            yield
        except StoreFull:
            if self._disk is not None:
                mode = "TRUNCATE" if self._disk.log_is_large else "PASSIVE"
                with contextlib.suppress(StoreError), self.read() as connection:
                    connection.exec_driver_sql(f"PRAGMA wal_checkpoint({mode})")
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


def _create_engine(url: sa.URL) -> sa.Engine:
    if url.get_backend_name() == "sqlite":
        if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
            raise StoreBroken(
                f"This Python has SQLite {sqlite3.sqlite_version}, and the store needs 3.35 or later. "
                "Use a newer Python, or PostgreSQL with --database-url."
            )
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
    if connection.execute("PRAGMA page_count").fetchone() == (0,):  # only a new file can take this
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    connection.execute("PRAGMA journal_mode = WAL")


def _configure_postgres(connection: Any, _: object) -> None:
    # A process that freezes inside a transaction must not keep its fit locked from the others.
    connection.execute("SET idle_in_transaction_session_timeout = '60s'")
    # Watchers and workers outlive a crash of PostgreSQL, so every commit must. A stricter setting is kept.
    if connection.execute("SHOW synchronous_commit").fetchone() == ("off",):
        connection.execute("SET synchronous_commit = on")
    connection.commit()
