"""What every process does in the background: heartbeat, recovery of dead workers' parts, and retention."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable

import sqlalchemy as sa

from jointdta.jobs import metrics
from jointdta.jobs.database import Database
from jointdta.jobs.errors import StoreError
from jointdta.jobs.events import microseconds
from jointdta.jobs.queue import QUEUE_TOPIC, PartQueue
from jointdta.jobs.schema import fits, parts, processes, read_format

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
        slots: Callable[[], int],
        timeout: float,
        retention: float,
    ) -> None:
        self.live_slots = 0
        """Those of all live processes, each of which reports its own `slots()`."""
        self._slots = slots
        self._database = database
        self._queue = queue
        self._name = name
        self._timeout = timeout
        self._retention = retention
        self._interval = min(1.0, timeout / 5)
        self._stopping = threading.Event()
        self._last_beat = self._last_sweep = -math.inf
        self._in_touch_since: float | None = None

    @property
    def store_is_up(self) -> bool:
        return self._in_touch_since is not None and time.monotonic() - self._last_beat < _SILENCE_SECONDS

    def start(self) -> None:
        metrics.STORE_UP.set_function(lambda: self.store_is_up)
        self._beat()
        if self._database.is_sqlite:  # which one process has to itself
            with contextlib.suppress(StoreError), self._database.write() as connection:
                connection.execute(processes.delete().where(processes.c.id != self._name))
            with contextlib.suppress(StoreError):
                self._recover()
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
            if self._in_touch_since is not None or self._last_beat < 0:
                log.error("store is down", extra={"reason": str(error)})
            self._in_touch_since = None
            return
        now = time.monotonic()
        if self._in_touch_since is None and self._last_beat >= 0:
            log.info("store is up again")
        if self._in_touch_since is None or now - self._last_beat > self._timeout:
            self._in_touch_since = now
        self._last_beat = now

    def _write_heartbeat(self) -> None:
        now = self._database.now()
        beat = {"slots": self._slots(), "alive_until": now + self._timeout}
        with self._database.write() as connection:
            read_format(connection)
            if not connection.execute(processes.update().filter_by(id=self._name).values(beat)).rowcount:
                connection.execute(processes.insert().values(id=self._name, **beat))
            slots = sa.select(sa.func.sum(processes.c.slots)).where(processes.c.alive_until > now)
            self.live_slots = connection.scalar(slots) or 0
            open_parts = sa.select(parts.c.running, sa.func.count()).filter_by(outcome=None)
            counts = dict(connection.execute(open_parts.group_by(parts.c.running)).all())
        metrics.SLOTS.set(self.live_slots)
        metrics.QUEUE_DEPTH.set(counts.get(False, 0))
        metrics.RUNNING.set(counts.get(True, 0))

    def _clean(self) -> None:
        with contextlib.suppress(StoreError):  # on a full disk, expiry below is what makes room
            self._database.tidy()
        now, since = time.monotonic(), self._in_touch_since
        # After an outage every heartbeat is old: the others get their time to come back.
        if self.store_is_up and since is not None and now - since > self._timeout:
            self._recover()
        if now - self._last_sweep > min(_SWEEP_SECONDS, self._retention or math.inf):
            self._expire()
            self._queue.forget_finished()
            self._last_sweep = now

    def _recover(self) -> None:
        busy = self._queue.busy_executors()  # first: a process beats before it claims
        is_alive = processes.c.alive_until > self._database.now()
        with self._database.read() as connection:
            alive = {self._name, *connection.scalars(sa.select(processes.c.id).where(is_alive))}
        dead = {executor for executor in busy if executor.partition("/")[0] not in alive}
        if dead and (count := self._queue.recover(dead)):
            log.warning("recovered the parts of dead workers", extra={"parts": count})
            with self._database.write(QUEUE_TOPIC):
                pass

    def _expire(self) -> None:
        with self._database.write() as connection:
            connection.execute(processes.delete().where(processes.c.alive_until < self._database.now()))
        if not self._retention:
            return
        cutoff = max(0, microseconds() - int(self._retention * 1e6))
        while not self._stopping.is_set():
            # One at a time, so that no caller waits long for the store.
            with self._database.write() as connection:
                fit_id = connection.scalar(sa.select(fits.c.id).where(fits.c.end_time < cutoff).limit(1))
                if fit_id is None:
                    return
                connection.execute(fits.delete().filter_by(id=fit_id))
            log.info("fit expired", extra={"fit_id": fit_id})
