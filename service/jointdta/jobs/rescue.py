"""Puts back in the queue any part that is still to be done and that nobody holds, however it came to that."""

import logging

import sqlalchemy as sa

from jointdta.jobs.database import Database
from jointdta.jobs.events import FitRow, lock_fit, release
from jointdta.jobs.queue import QUEUE_TOPIC, PartQueue
from jointdta.jobs.schema import processes

log = logging.getLogger(__name__)


def rescue(database: Database, queue: PartQueue, process: str, trust_heartbeats: bool) -> None:
    """`process` is this one. Without `trust_heartbeats`, every other is taken to be alive."""

    def stranded(connection: sa.Connection, fit_id: str | None = None) -> list[FitRow]:
        # In this order, since a process writes a heartbeat before it claims a part, and so cannot be missed.
        found = queue.not_waiting(connection, fit_id)
        beating = sa.select(processes.c.id).where(processes.c.alive_until > database.now())
        alive = set(connection.scalars(beating))

        def is_held(part: FitRow) -> bool:
            holder = (part.executor or "").partition("/")[0]
            if holder == process:
                return queue.holds(part.executor, part.fit_id, part.part)
            return holder in alive if trust_heartbeats else bool(holder)

        return [part for part in found if not is_held(part)]

    with database.read() as connection:
        fit_ids = dict.fromkeys(part.fit_id for part in stranded(connection))
    for fit_id in fit_ids:
        with database.write(QUEUE_TOPIC, fit_id) as connection:
            # A frozen worker may hold the lock, until PostgreSQL ends its session.
            if (fit := lock_fit(connection, fit_id, wait=False)) is None:
                continue
            lost = stranded(connection, fit_id)  # again, since another process may have come first
            for part in lost:
                if part.running:
                    release(connection, fit, part.part, part.attempt, crashed=True)
                queue.withdraw(connection, fit_id, [part.part])
                turn = 0 if part.attempt else part.turn  # one that has begun has had its wait
                queue.enqueue(connection, fit.owner, fit_id, part.part, turn)
        if lost:
            log.warning("queued parts that nobody held", extra={"fit_id": fit_id, "parts": len(lost)})
