"""The store, the queue and the worker of one process, opened from its settings."""

import asyncio
import itertools
import logging
import time
import uuid

import sqlalchemy as sa

from jointdta import engines
from jointdta.api import location
from jointdta.api.settings import BadSetting, Limits, Settings
from jointdta.jobs import schema
from jointdta.jobs.database import Database
from jointdta.jobs.errors import StoreError
from jointdta.jobs.fits import Fits
from jointdta.jobs.queue import PartQueue
from jointdta.jobs.upkeep import Upkeep
from jointdta.jobs.worker import Worker, WorkRules

log = logging.getLogger(__name__)

# A default fit has four chains.
_PROCESSORS_PER_FIT = 4
_RETRY_SECONDS = 0.5
_TRIES_PER_WARNING = 20


class Backend:
    @classmethod
    async def open(cls, settings: Settings, limits: Limits) -> "Backend":
        if settings.concurrency == 0 and not settings.database_url:
            raise BadSetting("--concurrency 0 leaves the fits to workers, which need --database-url.")
        url = location.store_url(settings)
        lock = location.claim(url, in_turn=bool(settings.private_to))
        try:
            database = Database(url)
            database.make_room()
            await _migrate_once_up(database, 0 if database.is_sqlite else settings.store_wait_seconds)
            queue = await asyncio.to_thread(PartQueue, database)  # DBOS refuses the loop's own thread
        except (StoreError, sa.exc.DBAPIError) as error:
            raise location.explained(error, url) from None
        if lock is not None and settings.private_to:
            lock.release()
            lock = None
        return cls(settings, limits, database, queue, lock)

    def __init__(
        self, settings: Settings, limits: Limits, database: Database, queue: PartQueue, lock: object
    ) -> None:
        self._lock = lock
        """Kept while this process has a SQLite store to itself, and otherwise None."""
        processors, slots, name = engines.cpu_limit(), settings.concurrency, uuid.uuid4().hex
        if slots is None:
            slots = max(1, processors // _PROCESSORS_PER_FIT)
        rules = WorkRules(
            cache_dir=settings.cache_dir,
            threads=settings.threads or max(1, processors // max(1, slots)),
            part_seconds=limits.max_run_seconds,
            request_seconds=limits.max_request_seconds,
            stored_bytes=limits.max_stored_bytes,
            max_tries=settings.max_tries,
            spare_slot=settings.concurrency is None and slots == 1,
        )
        self.slots = slots
        self.fits = Fits(database, queue, limits.max_queued_fits, limits.max_stored_bytes)
        self.worker = Worker(database, queue, name, slots, rules)
        retention = settings.retention_days * 86_400
        self.upkeep = Upkeep(database, queue, name, self.worker, settings.worker_timeout, retention)

    def start(self) -> None:
        self.upkeep.start(alone=self._lock is not None)
        self.worker.start()

    def stop(self) -> None:
        self.worker.stop()
        self.upkeep.stop()

    def needs(self) -> dict[str, bool]:
        """What health needs, and whether each holds. With no slots here, a live worker's engine counts."""
        slots = self.worker.working_slots() if self.slots else self.upkeep.live_slots
        return {"store": self.upkeep.store_is_up, "engine": slots > 0}


async def _migrate_once_up(database: Database, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for tries in itertools.count():
        try:
            return await asyncio.to_thread(schema.migrate, database)
        except StoreError as error:
            if type(error) is not StoreError or time.monotonic() >= deadline:
                raise
            if tries % _TRIES_PER_WARNING == 0:
                log.warning("waiting for the store", extra={"reason": error.cause})
        await asyncio.sleep(_RETRY_SECONDS)
