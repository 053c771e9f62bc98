"""A worker's run of one part, as the store records it. Only a part's latest attempt may write."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from jointdta import v1
from jointdta.draws import Draws
from jointdta.jobs.database import Database
from jointdta.jobs.events import FitRow, append, end, lock_fit, read_spec, release, update_fit
from jointdta.jobs.owners import require_allowance
from jointdta.jobs.schema import fits, microseconds, parts
from jointdta.jobs.stored_draws import save_draws

Conclude = Callable[[v1.FitSpec, list[v1.FitEvent]], v1.FitEvent]
"""Makes a fit's last event from the outcomes of its parts, in order."""


class Superseded(Exception):
    """The fit has ended or is gone, or another worker has the part."""


@dataclass(frozen=True)
class Attempt:
    database: Database
    part: int
    number: int
    tries: int
    """This attempt and the earlier ones that crashed."""
    spec: v1.FitSpec
    fit: FitRow
    """As it was when the attempt began."""

    @classmethod
    def begin(cls, database: Database, fit_id: str, part: int) -> "Attempt":
        with database.write(durable=False) as connection:
            fit, now = lock_fit(connection, fit_id), microseconds()
            row = connection.execute(
                parts.update()
                .filter_by(fit_id=fit_id, part=part, outcome=None)
                .values(attempt=parts.c.attempt + 1, tries=parts.c.tries + 1)
                .values(running=True, since=now, fraction=0)
                .returning(parts.c.attempt, parts.c.tries)
            ).first()
            if fit is None or row is None:
                raise Superseded
            update_fit(connection, fit_id, state=v1.FIT_STATE_RUNNING, start_time=fit.start_time or now)
            return cls(database, part, row.attempt, row.tries, read_spec(connection, fit_id), fit)

    def check(self) -> None:
        with self.database.read() as connection:
            self._check(connection)

    def report(self, events: Sequence[v1.FitEvent]) -> None:
        for event in events:
            event.part, event.attempt = self.part, self.number
        with self._write() as (connection, fit):
            append(connection, fit, events)
            if fractions := [event.progress.fraction for event in events if event.HasField("progress")]:
                connection.execute(parts.update().where(self._current).values(fraction=fractions[-1]))

    def give_up(self, crashed: bool) -> None:
        with self._write() as (connection, fit):
            release(connection, fit, self.part, self.number, crashed)

    def finish(
        self, outcome: v1.FitEvent, draws: Draws | None, conclude: Conclude, allowance: int = sys.maxsize
    ) -> v1.FitEvent | None:
        """Store the part's result or failure. If that ends the fit, returns its last event.

        Raises LimitReached if the draws would take the owner's stored bytes past `allowance`.
        """
        with self._write() as (connection, fit):
            size = 0
            if draws is not None:
                require_allowance(connection, fit.owner, draws.values.nbytes + outcome.ByteSize(), allowance)
                size = save_draws(connection, self.fit.id, draws)
                self.database.require_room(connection)
            began = connection.execute(sa.select(parts.c.since).where(self._current)).scalar_one()
            seconds = (microseconds() - began) / 1e6
            update_fit(connection, fit.id, size, run_seconds=fits.c.run_seconds + seconds)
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
                # Not upgraded one by one: combining them does that.
                last = conclude(self.spec, [v1.FitEvent.FromString(row) for row in connection.scalars(query)])
            end(connection, fit, last)
        return last

    @property
    def _current(self) -> sa.ColumnElement[bool]:
        this = parts.c.fit_id == self.fit.id, parts.c.part == self.part, parts.c.attempt == self.number
        return sa.and_(*this, parts.c.running)

    def _check(self, connection: sa.Connection) -> None:
        if connection.execute(sa.select(parts.c.part).where(self._current)).first() is None:
            raise Superseded

    @contextlib.contextmanager
    def _write(self) -> Iterator[tuple[sa.Connection, FitRow]]:
        with self.database.write(self.fit.id) as connection:
            fit = lock_fit(connection, self.fit.id)
            self._check(connection)
            assert fit is not None
            yield connection, fit
