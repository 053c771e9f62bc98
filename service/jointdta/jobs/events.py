"""The writes that callers and workers share. Each needs a transaction that has locked the fit."""

import time
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from jointdta import v1
from jointdta.jobs.schema import draw_layouts, draw_pieces, events, fits, parts

FINAL_STATES = {
    "result": v1.FIT_STATE_SUCCEEDED,
    "failure": v1.FIT_STATE_FAILED,
    "cancelled": v1.FIT_STATE_CANCELLED,
}

FitRow = sa.Row[*tuple[Any, ...]]


def microseconds() -> int:
    return time.time_ns() // 1000


def lock_fit(connection: sa.Connection, fit_id: str) -> FitRow | None:
    return connection.execute(fits.select().where(fits.c.id == fit_id).with_for_update()).first()


def append(connection: sa.Connection, fit: FitRow, new: Sequence[v1.FitEvent], **columns: object) -> None:
    """Number and store events, and set other columns of the fit. It leaves `fit` out of date."""
    rows = []
    for sequence, event in enumerate(new, start=fit.last_sequence + 1):
        event.fit_id, event.sequence, event.parts = fit.id, sequence, fit.parts
        rows.append({"fit_id": fit.id, "sequence": sequence, "event": event.SerializeToString()})
    connection.execute(events.insert(), rows)
    last = fit.last_sequence + len(new)
    connection.execute(fits.update().where(fits.c.id == fit.id).values(last_sequence=last, **columns))


def end(connection: sa.Connection, fit: FitRow, last: v1.FitEvent) -> None:
    """End a fit with its last event. Parts that are running find that they may no longer write."""
    attempts = connection.scalars(parts.delete().where(parts.c.fit_id == fit.id).returning(parts.c.attempt))
    last.attempt = max([1, *attempts])
    summary = v1.Fit.FromString(fit.summary)
    if last.HasField("failure"):
        summary.failure.CopyFrom(last.failure)
    if not last.HasField("result"):
        for table in (draw_layouts, draw_pieces):
            connection.execute(table.delete().where(table.c.fit_id == fit.id))
    state = FINAL_STATES[last.WhichOneof("event") or ""]
    append(connection, fit, [last], state=state, end_time=microseconds(), summary=summary.SerializeToString())
