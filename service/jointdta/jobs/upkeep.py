"""What every process does in the background: heartbeat, rescue of parts, shares and retention."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable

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


class Upkeep:
    """A process that has written no heartbeat for its `timeout` is taken for dead."""

    def __init__(
        self,
        database: Database,
        queue: PartQueue,
        name: str,
        worker: Worker,
        timeout: float,
        retention: float,
    ) -> None:
        self.live_slots = 0
        """Those of all live processes, each of which reports its own."""
        self._worker = worker
        self._database = database
        self._queue = queue
        self._name = name
        self._timeout = timeout
        self._retention = retention
        self._interval = min(1.0, timeout / 5)
        self._stopping = threading.Event()
        self._last_beat = self._last_sweep = -math.inf
        self._in_touch_since: float | None = None
        self._last_trouble: tuple[str, str] | None = None

    @property
    def store_is_up(self) -> bool:
        in_touch = self._in_touch_since is not None and time.monotonic() - self._last_beat < _SILENCE_SECONDS
        return in_touch and self._database.fault is None

    def start(self, alone: bool) -> None:
        """A process that has the store `alone` knows that whatever was running in it is dead."""
        metrics.STORE_UP.set_function(lambda: self.store_is_up)
        self._beat()
        if alone:
            with contextlib.suppress(StoreError), self._database.write() as connection:
                connection.execute(processes.delete().where(processes.c.id != self._name))
            with contextlib.suppress(StoreError):
                rescue(self._database, self._queue, self._name, trust_heartbeats=True)
                self._database.tidy()
        # Apart, since DBOS sleeps through an outage for longer than a heartbeat may.
        for task in (self._beat, self._clean):
            threading.Thread(target=self._repeat, args=(task,), name="upkeep", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        with contextlib.suppress(StoreError):
            if self.store_is_up:
                with self._database.write(QUEUE_TOPIC) as connection:
                    connection.execute(processes.delete().filter_by(id=self._name))
                self._database.tidy()

    def _repeat(self, task: Callable[[], None]) -> None:
        while not self._stopping.wait(self._interval):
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
                self._database.note(error)
            self._log_trouble(self._database.fault or error)
            return
        now = time.monotonic()
        if self._in_touch_since is None or now - self._last_beat > self._timeout:
            self._in_touch_since = now
        self._last_beat = now
        self._log_trouble(self._database.fault)
        with contextlib.suppress(StoreError):
            self._measure()

    def _log_trouble(self, error: StoreError | None) -> None:
        """Once for each change."""
        message = "store is broken" if isinstance(error, StoreBroken) else "store is down"
        trouble = None if error is None else (message, error.cause or str(error))
        if trouble is None and self._last_trouble is not None:
            log.info("store is up again")
        elif trouble is not None and trouble != self._last_trouble:
            log.error(message, extra={"reason": trouble[1]})
        self._last_trouble = trouble

    def _write_heartbeat(self) -> None:
        now = self._database.now()
        beat = {"slots": self._worker.working_slots(), "alive_until": now + self._timeout}
        with self._database.write(durable=False) as connection:
            read_format(connection)
            if not connection.execute(processes.update().filter_by(id=self._name).values(beat)).rowcount:
                connection.execute(processes.insert().values(id=self._name, **beat))
            slots = sa.select(sa.func.sum(processes.c.slots)).where(processes.c.alive_until > now)
            self.live_slots = connection.scalar(slots) or 0

    def _measure(self) -> None:
        with self._database.read() as connection:
            demands = turns.demands(connection)
        waits = (microseconds() - demand.waiting_since for demand in demands if demand.waiting)
        metrics.OLDEST_QUEUED.set(max([0, *waits]) / 1e6)
        metrics.QUEUE_DEPTH.set(sum(demand.waiting for demand in demands))
        metrics.RUNNING.set(sum(demand.running for demand in demands))
        metrics.SLOTS.set(self.live_slots)
        metrics.STORE_BYTES.set(self._database.size())

    def _clean(self) -> None:
        now, since = time.monotonic(), self._in_touch_since
        # On a full disk, expiry below is what makes room.
        with contextlib.suppress(StoreError):
            self._database.tidy()
        if self._database.fault is not None:
            return  # a write could add to the damage
        with contextlib.suppress(StoreError):
            if self.store_is_up and since is not None:
                # After an outage every heartbeat is old: the others get their time to come back.
                rescue(self._database, self._queue, self._name, trust_heartbeats=now - since > self._timeout)
                with self._database.read() as connection:
                    part = turns.part_over_its_share(connection, self.live_slots)
                if part is not None:
                    self._worker.give_way(*part)
        if now - self._last_sweep > min(_SWEEP_SECONDS, self._retention or math.inf):
            self._expire()
            self._queue.forget_finished()
            self._last_sweep = now

    def _expire(self) -> None:
        while self._retention and not self._stopping.is_set():
            if (fit_id := self._database.even_if_full(self._expire_one)) is None:
                break
            log.info("fit expired", extra={"fit_id": fit_id})
        with self._database.write() as connection:
            connection.execute(processes.delete().where(processes.c.alive_until < self._database.now()))

    def _expire_one(self) -> str | None:
        """One at a time, so that no caller waits long for the store."""
        cutoff = max(0, microseconds() - int(self._retention * 1e6))
        one = sa.select(fits.c.id).where(fits.c.end_time < cutoff).limit(1).scalar_subquery()
        with self._database.write() as connection:
            fit_id: str | None = connection.scalar(fits.delete().filter_by(id=one).returning(fits.c.id))
        return fit_id
