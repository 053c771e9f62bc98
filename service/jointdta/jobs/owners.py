"""Whose a fit is: a name, the SHA-256 of a token that has no name, or "" where there are no tokens."""

import hashlib
from collections.abc import Mapping

import sqlalchemy as sa

from jointdta.jobs.database import Database
from jointdta.jobs.errors import LimitReached
from jointdta.jobs.schema import fits

MAX_NAME_LENGTH = 63
"""One less than a digest has, so that neither passes for the other."""


def digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def label(owner: str) -> str:
    """For the log."""
    return owner if len(owner) <= MAX_NAME_LENGTH else f"sha256:{owner[:8]}"


def adopt(database: Database, names: Mapping[str, str]) -> None:
    """Give the fits that a token made before it had a name to that name. The keys are digests."""
    with database.read() as connection:
        unnamed = connection.scalars(sa.select(fits.c.owner).distinct().where(fits.c.owner.in_(names))).all()
    for old in unnamed:
        with database.write(lock=names[old]) as connection:
            own = fits.alias()
            taken = fits.c.request_id.in_(sa.select(own.c.request_id).where(own.c.owner == names[old]))
            request_id = sa.case((taken, None), else_=fits.c.request_id)
            connection.execute(
                fits.update().filter_by(owner=old).values(owner=names[old], request_id=request_id)
            )


def require_allowance(connection: sa.Connection, owner: str, more_bytes: int, limit: int) -> None:
    stored = int(connection.scalar(sa.select(sa.func.sum(fits.c.stored_bytes)).filter_by(owner=owner)) or 0)
    if stored + more_bytes > limit:
        raise LimitReached(
            f"Your fits take {stored:,} bytes, and this needs {more_bytes:,} more. The server's limit "
            f"max_stored_bytes is {limit:,}. Delete fits that are no longer needed."
        )
