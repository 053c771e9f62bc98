"""Reading fits as their owners see them. Another owner's fit does not exist."""

import re
from collections.abc import Sequence

import sqlalchemy as sa

from jointdta import v1
from jointdta.errors import InvalidInput
from jointdta.jobs.database import Database
from jointdta.jobs.errors import FitNotFound, NoResult
from jointdta.jobs.events import FitRow, read_event, read_spec
from jointdta.jobs.schema import events, fits, labels, parts
from jointdta.jobs.stored_draws import StoredDraws
from jointdta.jobs.turns import queue_positions

_ID = "[0-9a-f]{32}"
EVENTS_PER_READ = 200


class FitReader:
    def __init__(self, database: Database) -> None:
        self.database = database

    def get(self, owner: str, fit_id: str) -> v1.Fit:
        with self.database.read() as connection:
            fit = with_result(connection, self._find(connection, owner, fit_id))
            fit.spec.CopyFrom(read_spec(connection, fit_id))
        return fit

    def result(self, owner: str, fit_id: str) -> v1.FitResult:
        with self.database.read() as connection:
            return with_result(connection, _succeeded(find(connection, owner, fit_id))).result

    def draws(self, owner: str, fit_id: str) -> StoredDraws:
        with self.database.read() as connection:
            _succeeded(self._find(connection, owner, fit_id))
        return StoredDraws.open(self.database, fit_id)

    def page(self, owner: str, size: int, request: v1.ListFitsRequest) -> v1.ListFitsResponse:
        """Newest first. The token is a position, so fits that come or go do not shift later pages."""
        query = fits.select().filter_by(owner=owner).order_by(fits.c.create_time.desc(), fits.c.id.desc())
        if request.page_token:
            position = re.fullmatch(f"([0-9]{{1,18}})-({_ID})", request.page_token)
            if position is None:
                raise InvalidInput.because("The page token is not one that ListFits gave.", "page_token")
            last = sa.tuple_(sa.literal(int(position[1]), sa.BigInteger), sa.literal(position[2]))
            query = query.where(sa.tuple_(fits.c.create_time, fits.c.id) < last)
        if request.states:
            query = query.where(fits.c.state.in_(set(request.states)))
        for key, value in request.labels.items():
            has = labels.select().filter_by(fit_id=fits.c.id, key=key.encode(), value=value.encode())
            query = query.where(has.exists())
        with self.database.read() as connection:
            rows = connection.execute(query.limit(size + 1)).all()
            page = v1.ListFitsResponse(fits=describe(connection, rows[:size]))
        if len(rows) > size:
            page.next_page_token = f"{rows[size - 1].create_time}-{rows[size - 1].id}"
        return page

    def events(self, owner: str | None, fit_id: str, after: int) -> list[v1.FitEvent]:
        """The next few events. Once the fit has ended there is always one, the last.

        `owner` is None for a caller who has already been shown to own the fit.
        """
        with self.database.read() as connection:
            fit = self._find(connection, owner, fit_id)
            if fit.end_time is not None:
                after = min(after, fit.last_sequence - 1)
            if after >= fit.last_sequence:
                return []
            query = sa.select(events.c.event).where(events.c.fit_id == fit_id, events.c.sequence > after)
            rows = connection.scalars(query.order_by(events.c.sequence).limit(EVENTS_PER_READ))
            return list(map(read_event, rows))

    def _find(self, connection: sa.Connection, owner: str | None, fit_id: str) -> FitRow:
        """In a broken store a fit would never end, so its owner is told and not left waiting."""
        fit = find(connection, owner, fit_id)
        if fit.end_time is None:
            self.database.require_sound()
        return fit


def checked_id(fit_id: str) -> str:
    if not fit_id:
        raise InvalidInput.because("Give the id of a fit.", "id")
    if not re.fullmatch(_ID, fit_id):
        raise FitNotFound
    return fit_id


def find(connection: sa.Connection, owner: str | None, fit_id: str, lock: bool = False) -> FitRow:
    query = fits.select().filter_by(id=checked_id(fit_id), **({} if owner is None else {"owner": owner}))
    fit = connection.execute(query.with_for_update() if lock else query).first()
    if fit is None:
        raise FitNotFound
    return fit


def describe(connection: sa.Connection, rows: Sequence[FitRow]) -> list[v1.Fit]:
    """Fits of one owner as they stand, without their requests and results."""
    found = {row.id: _to_message(row) for row in rows}
    if unfinished := [row.id for row in rows if row.end_time is None]:
        count, done = sa.func.count(), parts.c.outcome.is_not(None)
        share = sa.func.avg(sa.case((done, 1.0), else_=parts.c.fraction))
        query = sa.select(parts.c.fit_id, share, count, count.filter(done), count.filter(parts.c.running))
        query = query.where(parts.c.fit_id.in_(unfinished)).group_by(parts.c.fit_id)
        for fit_id, fraction, total, finished, running in connection.execute(query):
            progress = v1.FitProgress(
                fraction=fraction, parts=total, parts_done=finished, parts_running=running
            )
            found[fit_id].progress.CopyFrom(progress)
        queued = [row.id for row in rows if row.state == v1.FIT_STATE_QUEUED]
        for fit_id, position in queue_positions(connection, rows[0].owner, queued).items():
            found[fit_id].queue_position = position
    return list(found.values())


def with_result(connection: sa.Connection, row: FitRow) -> v1.Fit:
    (fit,) = describe(connection, [row])
    if fit.state == v1.FIT_STATE_SUCCEEDED:
        last = connection.scalar(
            sa.select(events.c.event).filter_by(fit_id=row.id, sequence=row.last_sequence)
        )
        if last is None:
            raise FitNotFound
        fit.result.CopyFrom(read_event(last).result)
    return fit


def _to_message(row: FitRow) -> v1.Fit:
    fit = v1.Fit.FromString(row.summary)
    fit.id, fit.state, fit.request_id = row.id, row.state, (row.request_id or b"").decode()
    fit.stored_bytes = row.stored_bytes
    for name in ("create_time", "start_time", "end_time"):
        if (time := getattr(row, name)) is not None:
            getattr(fit, name).FromMicroseconds(time)
    return fit


def _succeeded(fit: FitRow) -> FitRow:
    if fit.state != v1.FIT_STATE_SUCCEEDED:
        reasons = {v1.FIT_STATE_FAILED: "it failed", v1.FIT_STATE_CANCELLED: "it was cancelled"}
        raise NoResult(f"The fit has no result: {reasons.get(fit.state, 'it has not ended yet')}.")
    return fit
