"""Creating, cancelling and deleting fits."""

import contextlib
import hashlib
import uuid
from dataclasses import dataclass

import sqlalchemy as sa

from jointdta import v1
from jointdta.jobs.database import Database
from jointdta.jobs.errors import LimitReached, RequestIdTaken, StoreError
from jointdta.jobs.events import append, end, microseconds
from jointdta.jobs.queue import QUEUE_TOPIC, PartQueue
from jointdta.jobs.reader import FitReader, checked_id, find, to_message, with_result
from jointdta.jobs.schema import fits, parts, specs


@dataclass(frozen=True)
class Request:
    """Who asks for a fit, and what tells a repeat of the request from another."""

    owner: str
    id: str
    digest: bytes

    @classmethod
    def of(cls, owner: str, request_id: str, spec: v1.FitSpec) -> "Request":
        return cls(owner, request_id, hashlib.sha256(spec.SerializeToString(deterministic=True)).digest())


class Fits(FitReader):
    def __init__(self, database: Database, queue: PartQueue, max_queued: int) -> None:
        super().__init__(database)
        self._queue = queue
        self._max_queued = max_queued

    def admit(self, request: Request) -> v1.Fit | None:
        """The fit that this request has already made, if any. Raises where `create` would refuse it."""
        with self.database.read() as connection:
            return self._admit(connection, request)

    def create(self, request: Request, spec: v1.FitSpec, part_count: int) -> tuple[v1.Fit, bool]:
        """Store a prepared spec and enqueue its parts, all or nothing. Also says whether the fit is new."""
        fit_id = uuid.uuid4().hex
        summary = v1.Fit(tests=spec.dataset.tests, study_count=len(spec.dataset.studies), model=spec.model)
        with self.database.write(QUEUE_TOPIC, exclusive=True, durable=True) as connection:
            if (repeated := self._admit(connection, request)) is not None:
                return repeated, False
            first_turn = _next_turn(connection, request.owner)
            row = {
                "id": fit_id,
                "owner": request.owner,
                "request_id": request.id.encode() or None,
                "request_digest": request.digest,
                "create_time": microseconds(),
                "state": v1.FIT_STATE_QUEUED,
                "summary": summary.SerializeToString(),
                "parts": part_count,
                "last_sequence": 0,
            }
            fit = connection.execute(fits.insert().returning(fits), row).one()
            connection.execute(specs.insert(), {"fit_id": fit_id, "spec": spec.SerializeToString()})
            append(connection, fit, [v1.FitEvent(attempt=1, queued=v1.Queued())])
            waiting = {"fit_id": fit_id, "attempt": 0, "tries": 0, "running": False}
            rows = [{**waiting, "part": part, "turn": first_turn + part} for part in range(part_count)]
            connection.execute(parts.insert(), rows)
            for part in range(part_count):
                self._queue.enqueue(connection, fit_id, part, first_turn + part)
            self.database.require_room(connection)
        return to_message(fit), True

    def cancel(self, owner: str, fit_id: str) -> tuple[v1.Fit, bool]:
        """Also says whether it was this call that ended the fit."""
        with self.database.write(checked_id(fit_id), durable=True) as connection:
            fit = find(connection, owner, fit_id, lock=True)
            if fit.end_time is not None:
                return with_result(connection, fit), False
            waiting = _waiting_parts(connection, fit_id)
            end(connection, fit, v1.FitEvent(cancelled=v1.Cancelled()))
            fit = find(connection, owner, fit_id)
        self._withdraw(fit_id, waiting)
        return to_message(fit), True

    def delete(self, owner: str, fit_id: str) -> None:
        with self.database.write(checked_id(fit_id), durable=True) as connection:
            find(connection, owner, fit_id, lock=True)
            waiting = _waiting_parts(connection, fit_id)
            connection.execute(fits.delete().filter_by(id=fit_id))
        self._withdraw(fit_id, waiting)

    def _withdraw(self, fit_id: str, waiting: list[int]) -> None:
        # A part that is left in the queue does no harm: its worker finds nothing to do.
        with contextlib.suppress(StoreError):
            if waiting:
                self._queue.withdraw(fit_id, waiting)

    def _admit(self, connection: sa.Connection, request: Request) -> v1.Fit | None:
        if request.id:
            query = fits.select().filter_by(owner=request.owner, request_id=request.id.encode())
            if (fit := connection.execute(query).first()) is not None:
                if fit.request_digest != request.digest:
                    raise RequestIdTaken
                return to_message(fit)
        unfinished = sa.select(sa.func.count()).select_from(fits.join(parts))
        unfinished = unfinished.where(parts.c.part == 0, fits.c.owner == request.owner)
        if connection.execute(unfinished).scalar_one() >= self._max_queued:
            raise LimitReached(
                f"You have {self._max_queued:,} fits queued or running, which is the limit max_queued_fits. "
                "Try again when some have ended."
            )
        return None


def _next_turn(connection: sa.Connection, owner: str) -> int:
    """The turn of a new fit's first part. Each further part takes the turn after.

    A turn holds one part of each large request and one new fit of each owner, so a newcomer waits
    for about one part from each of them, and none of them waits for ever.
    """
    waiting = sa.and_(~parts.c.running, parts.c.outcome.is_(None))
    own_last = sa.case((sa.and_(parts.c.part == 0, fits.c.owner == owner), parts.c.turn + 1), else_=0)
    query = sa.select(sa.func.min(parts.c.turn), sa.func.max(own_last)).select_from(parts.join(fits))
    return int(max(turn or 1 for turn in connection.execute(query.where(waiting)).one()))


def _waiting_parts(connection: sa.Connection, fit_id: str) -> list[int]:
    return list(connection.scalars(sa.select(parts.c.part).filter_by(fit_id=fit_id, attempt=0)))
