"""Checking, backing up and restoring a store. A backup of either kind of store is one SQLite file."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sqlalchemy as sa

from jointdta import v1
from jointdta.jobs import schema
from jointdta.jobs.database import Database
from jointdta.jobs.errors import FitNotFound, StoreBroken, StoreDamaged
from jointdta.jobs.events import FINAL_STATES, read_event, read_spec
from jointdta.jobs.schema import events, fits, parts
from jointdta.jobs.stored_draws import StoredDraws

_ROWS_AT_ONCE = 50


def check(database: Database) -> tuple[int, list[str]]:
    """Read everything back, and change nothing. Returns the number of fits, and each fault in words."""
    faults: list[str] = []
    ids: list[str] = []
    with _listing_damage(faults, "The database"), database.read() as connection:
        _format(connection)
        ids += connection.scalars(sa.select(fits.c.id))
    if database.is_sqlite:
        with _listing_damage(faults, "The database"), database.read() as connection:
            found = connection.exec_driver_sql("PRAGMA integrity_check(10)").scalars()
            faults += [f"The database: {' '.join(text.split())}." for text in found if text != "ok"]
    for fit_id in ids:
        with _listing_damage(faults, f"Fit {fit_id}"):
            _check_fit(database, fit_id)
    return len(ids), list(dict.fromkeys(faults))


def back_up(database: Database, file: Path) -> int:
    """Write a snapshot of a store that may be in use, check it, and count its fits."""
    with _draft(file.parent) as draft:
        with database.read() as connection:
            version = _format(connection)
            if database.is_sqlite:
                connection.exec_driver_sql("VACUUM INTO ?", (str(draft),))
        with _opened(draft) as backup:
            if not database.is_sqlite:
                if version < schema.FORMAT:
                    raise StoreBroken(f"The store has the older format {version}. Back it up with pg_dump.")
                schema.migrate(backup)
                _copy(database, backup)
            count = _require_sound(backup, "The store")
        draft.replace(file)
    return count


def restore(file: Path, database: Database) -> int:
    """Fill a store that has no fits from a backup of any format, all or nothing, and count its fits.

    The queue is not copied: upkeep enqueues the parts that it finds nobody holding.
    """
    folder = Path(str(database.url.database)).parent if database.is_sqlite else None
    with _draft(folder) as draft:
        shutil.copyfile(file, draft)
        with _opened(draft) as backup:
            count = _require_sound(backup, str(file))
            schema.migrate(backup)
            schema.migrate(database)
            _copy(backup, database)
    database.tidy()
    return count


def _format(connection: sa.Connection) -> int:
    if not sa.inspect(connection).has_table(schema.store_format.name):
        raise StoreBroken("This database has none of jointdta's tables.")
    return schema.read_format(connection)


def _check_fit(database: Database, fit_id: str) -> None:
    """It reads only the columns that every format has."""
    with _snapshot(database) as connection:
        columns = fits.c.summary, fits.c.state, fits.c.last_sequence, fits.c.parts
        if (fit := connection.execute(sa.select(*columns).filter_by(id=fit_id)).first()) is None:
            return  # deleted since
        v1.Fit.FromString(fit.summary)
        try:
            read_spec(connection, fit_id)
        except FitNotFound:
            raise StoreDamaged.because("its request is missing") from None
        query = sa.select(events.c.event).filter_by(fit_id=fit_id).order_by(events.c.sequence)
        stored = list(map(read_event, connection.scalars(query)))
        if [event.sequence for event in stored] != list(range(1, fit.last_sequence + 1)):
            raise StoreDamaged.because("some of its events are missing")
        last_state = FINAL_STATES.get(stored[-1].WhichOneof("event") or "")
        open_parts = connection.scalars(sa.select(parts.c.part).filter_by(fit_id=fit_id)).all()
        if (fit.state, len(open_parts)) != ((last_state, 0) if last_state else (fit.state, fit.parts)):
            raise StoreDamaged.because("its state disagrees with its events or its parts")
    try:
        if fit.state == v1.FIT_STATE_SUCCEEDED:
            draws = StoredDraws.open(database, fit_id)
            for piece in draws.pieces():
                draws.read(*piece)
    except (FitNotFound, ValueError):
        with database.read() as connection:
            if connection.scalar(sa.select(fits.c.id).filter_by(id=fit_id)):
                raise StoreDamaged.because("some of its draws are missing") from None


def _require_sound(database: Database, name: str) -> int:
    count, faults = check(database)
    if faults:
        raise StoreDamaged(f"{name} is damaged, so nothing was written. {faults[0]}")
    return count


def _copy(source: Database, target: Database) -> None:
    with _snapshot(source) as reading, target.write(patient=True) as writing:
        if writing.execute(fits.select().limit(1)).first():
            raise StoreBroken("The store already has fits. Restore into a new data directory or database.")
        for table in schema.metadata.sorted_tables:
            if table not in (schema.store_format, schema.processes):
                rows = reading.execute(table.select().execution_options(yield_per=_ROWS_AT_ONCE))
                for batch in rows.mappings().partitions():
                    writing.execute(table.insert(), [dict(row) for row in batch])


@contextlib.contextmanager
def _snapshot(database: Database) -> Iterator[sa.Connection]:
    with database.read() as connection:
        if database.is_sqlite:
            connection.exec_driver_sql("BEGIN")
        else:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield connection


@contextlib.contextmanager
def _listing_damage(faults: list[str], what: str) -> Iterator[None]:
    try:
        yield
    except StoreDamaged as damage:
        faults.append(f"{what}: {damage.cause}.")


@contextlib.contextmanager
def _draft(folder: Path | None) -> Iterator[Path]:
    """A private file, which is gone afterwards with whatever SQLite put beside it."""
    with tempfile.TemporaryDirectory(prefix=".jointdta-", dir=folder) as scratch:
        (draft := Path(scratch, "store.sqlite")).touch(mode=0o600)
        yield draft


def _opened(file: Path) -> "contextlib.closing[Database]":
    return contextlib.closing(Database(sa.URL.create("sqlite", database=str(file))))
