"""Whose part runs next. Owners share the workers' slots, and one owner's parts go by their turns."""

from collections.abc import Collection
from dataclasses import dataclass

import sqlalchemy as sa

from jointdta.jobs.schema import fits, microseconds, parts

# A part that is about to end frees its slot with no work lost.
_PATIENCE_MICROSECONDS = 3_000_000

_OPEN = parts.c.outcome.is_(None)
_WAITING = sa.and_(_OPEN, ~parts.c.running)


@dataclass(frozen=True)
class Demand:
    """One owner's parts that are still to be done."""

    owner: str
    running: int
    waiting: int
    waiting_since: int
    """Of the one that has waited longest, if any waits."""

    @property
    def is_overdue(self) -> bool:
        return self.waiting > 0 and self.waiting_since < microseconds() - _PATIENCE_MICROSECONDS


def demands(connection: sa.Connection) -> list[Demand]:
    count, since = sa.func.count(), sa.func.coalesce(sa.func.min(parts.c.since).filter(_WAITING), 0)
    query = sa.select(fits.c.owner, count.filter(parts.c.running), count.filter(_WAITING), since)
    rows = connection.execute(query.select_from(parts.join(fits)).where(_OPEN).group_by(fits.c.owner))
    return [Demand(*row) for row in rows]


def next_turn(connection: sa.Connection, owner: str) -> int:
    """The turn of a new fit's first part. Each further part takes the turn after.

    A turn holds one part of each of the owner's large requests and one new fit, so a newcomer waits
    for about one part from each of them, and none of them waits for ever.
    """
    after_last = sa.case((parts.c.part == 0, parts.c.turn + 1), else_=0)
    query = sa.select(sa.func.min(parts.c.turn), sa.func.max(after_last)).select_from(parts.join(fits))
    turns = connection.execute(query.where(_WAITING, fits.c.owner == owner)).one()
    return int(max(turn or 1 for turn in turns))


def queue_positions(connection: sa.Connection, owner: str, fit_ids: Collection[str]) -> dict[str, int]:
    """The places, from 1, of those fits that wait, taking it that owners are served one part each in turn."""
    if not fit_ids:
        return {}
    place = sa.func.row_number().over(order_by=(parts.c.turn, fits.c.create_time)).label("place")
    own = sa.select(parts.c.fit_id, place).join(fits).where(_WAITING, fits.c.owner == owner).subquery()
    firsts = sa.select(own.c.fit_id, sa.func.min(own.c.place)).where(own.c.fit_id.in_(fit_ids))
    others = {demand.owner: demand for demand in demands(connection)}
    if (mine := others.pop(owner, None)) is None:
        return {}

    def ahead(other: Demand, place: int) -> int:
        goes_first = (other.running, other.waiting_since) < (mine.running, mine.waiting_since)
        return min(other.waiting, place - 1 + goes_first)

    return {
        fit_id: place + sum(ahead(other, place) for other in others.values())
        for fit_id, place in connection.execute(firsts.group_by(own.c.fit_id))
    }


def part_over_its_share(connection: sa.Connection, slots: int) -> tuple[str, int] | None:
    """The part to stop, if every slot is taken and one who waits has two fewer than another.

    It is the latest of the owner who has most, which loses the least work.
    """
    owners = demands(connection)
    waiting = [demand.running for demand in owners if demand.is_overdue]
    if not waiting or sum(demand.running for demand in owners) < slots:
        return None
    most = max(owners, key=lambda demand: (demand.running, demand.owner))
    if most.running < min(waiting) + 2:
        return None
    query = sa.select(parts.c.fit_id, parts.c.part).join(fits).where(fits.c.owner == most.owner)
    latest = connection.execute(query.where(parts.c.running).order_by(parts.c.since.desc()).limit(1)).first()
    return latest and (latest.fit_id, latest.part)
