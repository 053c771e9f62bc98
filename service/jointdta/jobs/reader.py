"""Reading fits as their owners see them. Another owner's fit does not exist."""

import re

import sqlalchemy as sa

from jointdta import v1
from jointdta.errors import InvalidInput
from jointdta.jobs.database import Database
from jointdta.jobs.errors import FitNotFound, NoResult
from jointdta.jobs.events import FitRow
from jointdta.jobs.schema import events, fits
from jointdta.jobs.stored_draws import StoredDraws

_ID = "[0-9a-f]{32}"
_EVENTS_PER_READ = 200


class FitReader:
    def __init__(self, database: Database) -> None:
        self.database = database

    def get(self, owner: str, fit_id: str) -> v1.Fit:
        with self.database.read() as connection:
            return with_result(connection, find(connection, owner, fit_id))

    def result(self, owner: str, fit_id: str) -> v1.FitResult:
        return _succeeded(self.get(owner, fit_id)).result

    def draws(self, owner: str, fit_id: str) -> StoredDraws:
        with self.database.read() as connection:
            _succeeded(to_message(find(connection, owner, fit_id)))
        return StoredDraws.open(self.database, fit_id)

    def page(self, owner: str, size: int, token: str) -> v1.ListFitsResponse:
        """Newest first. The token is a position, so fits that come or go do not shift later pages."""
        query = fits.select().filter_by(owner=owner).order_by(fits.c.create_time.desc(), fits.c.id.desc())
        if token:
            position = re.fullmatch(f"([0-9]{{1,18}})-({_ID})", token)
            if position is None:
                raise InvalidInput.because("The page token is not one that ListFits gave.", "page_token")
            last = sa.tuple_(sa.literal(int(position[1]), sa.BigInteger), sa.literal(position[2]))
            query = query.where(sa.tuple_(fits.c.create_time, fits.c.id) < last)
        with self.database.read() as connection:
            rows = connection.execute(query.limit(size + 1)).all()
        page = v1.ListFitsResponse(fits=map(to_message, rows[:size]))
        if len(rows) > size:
            page.next_page_token = f"{rows[size - 1].create_time}-{rows[size - 1].id}"
        return page

    def events(self, owner: str, fit_id: str, after: int) -> list[v1.FitEvent]:
        """The next few events. Once the fit has ended there is always one, the last."""
        with self.database.read() as connection:
            fit = find(connection, owner, fit_id)
            if fit.end_time is not None:
                after = min(after, fit.last_sequence - 1)
            if after >= fit.last_sequence:
                return []
            query = sa.select(events.c.event).where(events.c.fit_id == fit_id, events.c.sequence > after)
            rows = connection.scalars(query.order_by(events.c.sequence).limit(_EVENTS_PER_READ)).all()
        return [v1.FitEvent.FromString(row) for row in rows]


def checked_id(fit_id: str) -> str:
    if not fit_id:
        raise InvalidInput.because("Give the id of a fit.", "id")
    if not re.fullmatch(_ID, fit_id):
        raise FitNotFound
    return fit_id


def find(connection: sa.Connection, owner: str, fit_id: str, lock: bool = False) -> FitRow:
    query = fits.select().filter_by(id=checked_id(fit_id), owner=owner)
    fit = connection.execute(query.with_for_update() if lock else query).first()
    if fit is None:
        raise FitNotFound
    return fit


def to_message(row: FitRow) -> v1.Fit:
    fit = v1.Fit.FromString(row.summary)
    fit.id, fit.state, fit.request_id = row.id, row.state, (row.request_id or b"").decode()
    fit.create_time.FromMicroseconds(row.create_time)
    if row.end_time is not None:
        fit.end_time.FromMicroseconds(row.end_time)
    return fit


def with_result(connection: sa.Connection, row: FitRow) -> v1.Fit:
    fit = to_message(row)
    if fit.state == v1.FIT_STATE_SUCCEEDED:
        last = connection.scalar(
            sa.select(events.c.event).filter_by(fit_id=row.id, sequence=row.last_sequence)
        )
        if last is None:
            raise FitNotFound
        fit.result.CopyFrom(v1.FitEvent.FromString(last).result)
    return fit


def _succeeded(fit: v1.Fit) -> v1.Fit:
    if fit.state != v1.FIT_STATE_SUCCEEDED:
        reasons = {v1.FIT_STATE_FAILED: "it failed", v1.FIT_STATE_CANCELLED: "it was cancelled"}
        raise NoResult(f"The fit has no result: {reasons.get(fit.state, 'it has not ended yet')}.")
    return fit
