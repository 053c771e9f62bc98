"""The store, the queue and the worker of one process, opened from its settings."""

import contextlib
import os
import uuid
from pathlib import Path

import filelock
import sqlalchemy as sa

from jointdta import engines
from jointdta.api.settings import BadSetting, Limits, Settings
from jointdta.jobs import schema
from jointdta.jobs.database import Database
from jointdta.jobs.errors import StoreError, StoreFull
from jointdta.jobs.fits import Fits
from jointdta.jobs.queue import PartQueue
from jointdta.jobs.upkeep import Upkeep
from jointdta.jobs.worker import Worker, WorkRules

# A default fit has four chains.
_PROCESSORS_PER_FIT = 4
_LOCK_SECONDS = 2


class Backend:
    def __init__(self, settings: Settings, limits: Limits) -> None:
        processors = engines.cpu_limit()
        slots = settings.concurrency
        if slots is None:
            slots = max(1, processors // _PROCESSORS_PER_FIT)
        if not slots and not settings.database_url:
            raise BadSetting("--concurrency 0 leaves the fits to workers, which need --database-url.")
        url = _postgres_url(settings.database_url) if settings.database_url else self._sqlite_url(settings)
        database = Database(url)
        try:
            schema.migrate(database)
            queue = PartQueue(database)
        except (StoreError, sa.exc.DBAPIError) as error:
            raise _explained(error, url) from None
        name = uuid.uuid4().hex
        threads = settings.threads or max(1, processors // max(1, slots))
        rules = WorkRules(settings.cache_dir, threads, limits.max_run_seconds, settings.max_tries)
        self.slots = slots
        self.fits = Fits(database, queue, limits.max_queued_fits)
        self.worker = Worker(database, queue, name, slots, rules)
        self.upkeep = Upkeep(
            database,
            queue,
            name,
            self.worker.working_slots,
            settings.worker_timeout,
            settings.retention_days * 86_400,
        )

    def start(self) -> None:
        self.upkeep.start()
        self.worker.start()

    def stop(self) -> None:
        self.worker.stop()
        self.upkeep.stop()

    def can_fit(self) -> bool:
        """Whether this process has a working engine or, if it runs no fits, a live worker does."""
        return (self.worker.working_slots() if self.slots else self.upkeep.live_slots) > 0

    def _sqlite_url(self, settings: Settings) -> sa.URL:
        """Also takes the store for this process alone, so that what was running in it is known to be dead."""
        folder = settings.data_dir or _default_data_dir()
        self._lock = filelock.FileLock(folder / "store.lock", timeout=_LOCK_SECONDS, thread_local=False)
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock.acquire()
            with contextlib.suppress(FileExistsError):
                (folder / "store.sqlite").touch(mode=0o600, exist_ok=False)
        except filelock.Timeout:
            raise BadSetting(
                f"Another server is using {folder}. Give this one its own --data-dir, "
                "or give both a --database-url to share their fits."
            ) from None
        except OSError as error:
            raise BadSetting(f"The data directory {folder} cannot be used: {error.strerror}.") from None
        return sa.URL.create("sqlite", database=str(folder / "store.sqlite"))


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "jointdta"


def _postgres_url(text: str) -> sa.URL:
    with contextlib.suppress(sa.exc.ArgumentError, ValueError):
        url = sa.make_url(text)
        if url.get_backend_name() in ("postgresql", "postgres"):
            return url
    raise BadSetting("--database-url must have the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE.")


def _explained(error: Exception, url: sa.URL) -> StoreError:
    """At the start no study data is in hand, so the driver's own words can be shown."""
    cause = error.__cause__ if isinstance(error, StoreError) and not isinstance(error, StoreFull) else error
    reason = str(cause.orig).splitlines()[0] if isinstance(cause, sa.exc.DBAPIError) else str(error)
    place = url.database if url.drivername == "sqlite" else f"{url.host or 'localhost'}/{url.database}"
    return StoreError(f"The store at {place} cannot be opened. {reason[:1].upper()}{reason[1:].rstrip('.')}.")
