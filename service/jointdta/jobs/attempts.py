"""A worker's run of one part, as the store records it. Only a part's latest attempt may write."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from jointdta import v1
from jointdta.draws import Draws
from jointdta.jobs.database import Database
from jointdta.jobs.events import FitRow, append, end, lock_fit
from jointdta.jobs.schema import fits, parts, specs
from jointdta.jobs.stored_draws import save_draws

Conclude = Callable[[v1.FitSpec, list[v1.FitEvent]], v1.FitEvent]
"""Makes a fit's last event from the outcomes of its parts, in order."""


class Superseded(Exception):
    """The fit has ended or is gone, or another worker has the part."""


@dataclass(frozen=True)
class Attempt:
    database: Database
    fit_id: str
    part: int
    number: int
    tries: int
    """This attempt and the earlier ones that crashed."""
    spec: v1.FitSpec

    @classmethod
    def begin(cls, database: Database, fit_id: str, part: int) -> "Attempt":
        with database.write() as connection:
            fit = lock_fit(connection, fit_id)
            row = connection.execute(
                parts.update()
                .filter_by(fit_id=fit_id, part=part, outcome=None)
                .values(attempt=parts.c.attempt + 1, tries=parts.c.tries + 1, running=True)
                .returning(parts.c.attempt, parts.c.tries)
            ).first()
            if fit is None or row is None:
                raise Superseded
            connection.execute(fits.update().filter_by(id=fit_id).values(state=v1.FIT_STATE_RUNNING))
            spec = connection.execute(sa.select(specs.c.spec).filter_by(fit_id=fit_id)).scalar_one()
        return cls(database, fit_id, part, row.attempt, row.tries, v1.FitSpec.FromString(spec))

    def check(self) -> None:
        with self.database.read() as connection:
            self._check(connection)

    def report(self, events: Sequence[v1.FitEvent]) -> None:
        for event in events:
            event.part, event.attempt = self.part, self.number
        with self._write() as (connection, fit):
            self.database.do_not_wait_for_disk(connection)
            append(connection, fit, events)

    def give_up(self, crashed: bool) -> None:
        """Leave the part for another attempt. Only a crash counts against it."""
        with self._write() as (connection, fit):
            tries = self.tries if crashed else self.tries - 1
            connection.execute(parts.update().where(self._current).values(tries=tries, running=False))
            if fit.parts == 1:
                queued = v1.FitEvent(attempt=self.number + 1, queued=v1.Queued())
                append(connection, fit, [queued], state=v1.FIT_STATE_QUEUED)

    def finish(self, outcome: v1.FitEvent, draws: Draws | None, conclude: Conclude) -> v1.FitEvent | None:
        """Store the part's result or failure. If that ends the fit, returns its last event."""
        with self._write() as (connection, fit):
            if draws is not None:
                save_draws(connection, self.fit_id, draws)
                self.database.require_room(connection)
            if self.part == 0 and outcome.HasField("failure"):
                last = outcome
            elif fit.parts == 1:
                last = conclude(self.spec, [outcome])
            else:
                stored = outcome.SerializeToString()
                connection.execute(parts.update().where(self._current).values(outcome=stored, running=False))
                if connection.execute(parts.select().filter_by(fit_id=fit.id, outcome=None).limit(1)).first():
                    return None
                query = sa.select(parts.c.outcome).filter_by(fit_id=fit.id).order_by(parts.c.part)
                last = conclude(self.spec, [v1.FitEvent.FromString(row) for row in connection.scalars(query)])
            end(connection, fit, last)
        return last

    @property
    def _current(self) -> sa.ColumnElement[bool]:
        this = parts.c.fit_id == self.fit_id, parts.c.part == self.part, parts.c.attempt == self.number
        return sa.and_(*this, parts.c.running)

    def _check(self, connection: sa.Connection) -> None:
        if connection.execute(sa.select(parts.c.part).where(self._current)).first() is None:
            raise Superseded

    @contextlib.contextmanager
    def _write(self) -> Iterator[tuple[sa.Connection, FitRow]]:
        with self.database.write(self.fit_id) as connection:
            fit = lock_fit(connection, self.fit_id)
            self._check(connection)
            assert fit is not None
            yield connection, fit
