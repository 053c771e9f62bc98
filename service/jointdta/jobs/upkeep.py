"""What every process does in the background: heartbeat, rescue of parts, shares and retention."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import sqlalchemy as sa

from jointdta.jobs import metrics, turns
from jointdta.jobs.database import Database
from jointdta.jobs.errors import StoreBroken, StoreError
from jointdta.jobs.queue import QUEUE_TOPIC, PartQueue
from jointdta.jobs.rescue import rescue
from jointdta.jobs.schema import fits, microseconds, processes, read_format
from jointdta.jobs.worker import Worker

log = logging.getLogger(__name__)

_SWEEP_SECONDS = 60.0
# A store that hangs is as much down as one that refuses.
_SILENCE_SECONDS = 10.0


@dataclass
class Upkeep:
    """A process that has written no heartbeat for its `timeout` is taken for dead. Times are in seconds."""

    database: Database
    queue: PartQueue
    name: str
    worker: Worker
    timeout: float
    retention: float

    def __post_init__(self) -> None:
        self.live_slots = 0
        """Those of all live processes, each of which reports its own."""
        self._stopping = threading.Event()
        self._last_beat = self._last_sweep = -math.inf
        self._in_touch_since: float | None = None
        self._last_trouble: tuple[str, str] | None = None

    @property
    def store_is_up(self) -> bool:
        in_touch = self._in_touch_since is not None and time.monotonic() - self._last_beat < _SILENCE_SECONDS
        return in_touch and self.database.fault is None

    def start(self, alone: bool) -> None:
        """A process that has the store `alone` knows that whatever was running in it is dead."""
        metrics.STORE_UP.set_function(lambda: self.store_is_up)
        self._beat()
        if alone:
            with contextlib.suppress(StoreError), self.database.write() as connection:
                connection.execute(processes.delete().where(processes.c.id != self.name))
            with contextlib.suppress(StoreError):
                rescue(self.database, self.queue, self.name, trust_heartbeats=True)
                self.database.tidy()
        # The heartbeat has its own thread, since DBOS can sleep through an outage for longer than `timeout`.
        for task in (self._beat, self._clean):
            threading.Thread(target=self._repeat, args=(task,), name="upkeep", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        with contextlib.suppress(StoreError):
            if self.store_is_up:
                with self.database.write(QUEUE_TOPIC) as connection:
                    connection.execute(processes.delete().filter_by(id=self.name))
                self.database.tidy()

    def _repeat(self, task: Callable[[], None]) -> None:
        while not self._stopping.wait(min(1.0, self.timeout / 5)):
            try:
                task()
            except StoreError:
                pass  # the heartbeat reports it
            except Exception:
                log.exception("upkeep failed")

    def _beat(self) -> None:
        try:
            self._write_heartbeat()
        except StoreError as error:
            self._in_touch_since = None
            if isinstance(error, StoreBroken):  # such as a newer format
                self.database.note(error)
            self._log_trouble(self.database.fault or error)
            return
        now = time.monotonic()
        if self._in_touch_since is None or now - self._last_beat > self.timeout:
            self._in_touch_since = now
        self._last_beat = now
        self._log_trouble(self.database.fault)
        with contextlib.suppress(StoreError):
            self._measure()

    def _log_trouble(self, error: StoreError | None) -> None:
        """Log that the store is down, broken or up again, but only when that has changed."""
        message = "store is broken" if isinstance(error, StoreBroken) else "store is down"
        trouble = None if error is None else (message, error.cause or str(error))
        if trouble is None and self._last_trouble is not None:
            log.info("store is up again")
        elif trouble is not None and trouble != self._last_trouble:
            log.error(message, extra={"reason": trouble[1]})
        self._last_trouble = trouble

    def _write_heartbeat(self) -> None:
        now = self.database.now()
        beat = {"slots": self.worker.working_slots(), "alive_until": now + self.timeout}
        with self.database.write(durable=False) as connection:
            read_format(connection)
            if not connection.execute(processes.update().filter_by(id=self.name).values(beat)).rowcount:
                connection.execute(processes.insert().values(id=self.name, **beat))
            slots = sa.select(sa.func.sum(processes.c.slots)).where(processes.c.alive_until > now)
            self.live_slots = connection.scalar(slots) or 0

    def _measure(self) -> None:
        with self.database.read() as connection:
            demands = turns.demands(connection)
        waits = (microseconds() - demand.waiting_since for demand in demands if demand.waiting)
        metrics.OLDEST_QUEUED.set(max([0, *waits]) / 1e6)
        metrics.QUEUE_DEPTH.set(sum(demand.waiting for demand in demands))
        metrics.RUNNING.set(sum(demand.running for demand in demands))
        metrics.SLOTS.set(self.live_slots)
        metrics.STORE_BYTES.set(self.database.size())

    def _clean(self) -> None:
        now, since = time.monotonic(), self._in_touch_since
        # On a full disk, expiry below is what makes room.
        with contextlib.suppress(StoreError):
            self.database.tidy()
        if self.database.fault is not None:
            return  # a write could add to the damage
        with contextlib.suppress(StoreError):
            if self.store_is_up and since is not None:
                # After an outage every heartbeat is old: the others get their time to come back.
                rescue(self.database, self.queue, self.name, trust_heartbeats=now - since > self.timeout)
                with self.database.read() as connection:
                    part = turns.part_over_its_share(connection, self.live_slots)
                if part is not None:
                    self.worker.give_way(*part)
        if now - self._last_sweep > min(_SWEEP_SECONDS, self.retention or math.inf):
            self._expire()
            self.queue.forget_finished()
            self._last_sweep = now

    def _expire(self) -> None:
        while self.retention and not self._stopping.is_set():
            if (fit_id := self.database.even_if_full(self._expire_one)) is None:
                break
            log.info("fit expired", extra={"fit_id": fit_id})
        with self.database.write() as connection:
            connection.execute(processes.delete().where(processes.c.alive_until < self.database.now()))

    def _expire_one(self) -> str | None:
        """One at a time, so that no caller waits long for the store."""
        cutoff = max(0, microseconds() - int(self.retention * 1e6))
        one = sa.select(fits.c.id).where(fits.c.end_time < cutoff).limit(1).scalar_subquery()
        with self.database.write() as connection:
            fit_id: str | None = connection.scalar(fits.delete().filter_by(id=one).returning(fits.c.id))
        return fit_id
