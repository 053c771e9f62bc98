"""The store's tables. Times are microseconds since 1970."""

import time
from collections.abc import Sequence

import sqlalchemy as sa

from jointdta.jobs.database import Database
from jointdta.jobs.errors import StoreBroken
from jointdta.jobs.migrations import MIGRATIONS, Migration

FORMAT = len(MIGRATIONS) + 1
"""Any change to the tables below needs one more migration."""

metadata = sa.MetaData()


def microseconds() -> int:
    return time.time_ns() // 1000


def _fit_id() -> sa.Column[str]:
    return sa.Column("fit_id", sa.ForeignKey("jointdta_fits.id", ondelete="CASCADE"), primary_key=True)


store_format = sa.Table("jointdta_format", metadata, sa.Column("version", sa.Integer, nullable=False))

fits = sa.Table(
    "jointdta_fits",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),  # see owners.py
    sa.Column("request_id", sa.LargeBinary),  # UTF-8, which may hold a NUL that text cannot
    sa.Column("request_digest", sa.LargeBinary, nullable=False),  # the SHA-256 of the spec as sent
    sa.Column("create_time", sa.BigInteger, nullable=False),
    sa.Column("end_time", sa.BigInteger),
    sa.Column("state", sa.Integer, nullable=False),  # a FitState
    sa.Column("summary", sa.LargeBinary, nullable=False),  # a Fit, with the fields that have no column
    sa.Column("parts", sa.Integer, nullable=False),
    sa.Column("last_sequence", sa.Integer, nullable=False),
    sa.Column("start_time", sa.BigInteger),
    sa.Column("stored_bytes", sa.BigInteger, nullable=False, server_default="0"),
    sa.Column("run_seconds", sa.Double, nullable=False, server_default="0"),  # of its parts that are done
    sa.Column("traceparent", sa.Text, nullable=False, server_default=""),  # of the call that made it
    sa.Index("jointdta_fits_by_request", "owner", "request_id", unique=True),
    sa.Index("jointdta_fits_by_creation", "owner", "create_time", "id"),
    sa.Index("jointdta_fits_by_end", "end_time"),
)

specs = sa.Table(
    "jointdta_specs",
    metadata,
    _fit_id(),
    sa.Column("spec", sa.LargeBinary, nullable=False),  # a FitSpec, with its seed and engine
)

# For filtering. The fit's summary has them too.
labels = sa.Table(
    "jointdta_labels",
    metadata,
    _fit_id(),
    sa.Column("key", sa.LargeBinary, primary_key=True),  # UTF-8
    sa.Column("value", sa.LargeBinary, nullable=False),
)

# Only a fit that has not ended has rows here.
parts = sa.Table(
    "jointdta_parts",
    metadata,
    _fit_id(),
    sa.Column("part", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("turn", sa.Integer, nullable=False),  # its priority among its owner's parts
    sa.Column("attempt", sa.Integer, nullable=False),  # the one run that may write; 0 before the first
    sa.Column("tries", sa.Integer, nullable=False),  # attempts, less those that were asked to stop
    sa.Column("running", sa.Boolean, nullable=False),
    sa.Column("outcome", sa.LargeBinary),  # a FitEvent with a result or a failure
    sa.Column("since", sa.BigInteger, nullable=False, server_default="0"),  # when it began to wait or to run
    sa.Column("fraction", sa.Double, nullable=False, server_default="0"),  # of this attempt
)

events = sa.Table(
    "jointdta_events",
    metadata,
    _fit_id(),
    sa.Column("sequence", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("event", sa.LargeBinary, nullable=False),  # a FitEvent; the last holds the result
)

draw_layouts = sa.Table(
    "jointdta_draw_layouts",
    metadata,
    _fit_id(),
    sa.Column("names", sa.Text, nullable=False),  # a JSON array
    sa.Column("chains", sa.Integer, nullable=False),
    sa.Column("draws", sa.Integer, nullable=False),
    sa.Column("draws_per_piece", sa.Integer, nullable=False),
)

draw_pieces = sa.Table(
    "jointdta_draw_pieces",
    metadata,
    _fit_id(),
    sa.Column("chain", sa.Integer, primary_key=True, autoincrement=False),  # from 1
    sa.Column("first_draw", sa.Integer, primary_key=True, autoincrement=False),  # from 1
    sa.Column("doubles", sa.LargeBinary, nullable=False),  # see stored_draws.py
)
# PostgreSQL would spend most of an insert's time trying to compress the doubles, which do not compress.
_UNCOMPRESSED = "ALTER TABLE jointdta_draw_pieces ALTER doubles SET STORAGE EXTERNAL"

processes = sa.Table(
    "jointdta_processes",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("slots", sa.Integer, nullable=False),
    sa.Column("alive_until", sa.Double, nullable=False),  # in seconds, by the database's clock
)


def migrate(database: Database, migrations: Sequence[Migration] = MIGRATIONS) -> None:
    """Create the tables, or bring them to the latest format, all in one transaction."""
    latest = len(migrations) + 1
    with database.write(lock="/format", patient=True) as connection:
        if not sa.inspect(connection).has_table(store_format.name):
            metadata.create_all(connection)
            if not database.is_sqlite:
                connection.exec_driver_sql(_UNCOMPRESSED)
            connection.execute(store_format.insert().values(version=latest))
        version = read_format(connection, latest)
        if version < latest:
            for migration in migrations[version - 1 :]:
                migration(connection)
            connection.execute(store_format.update().values(version=latest))


def read_format(connection: sa.Connection, latest: int = FORMAT) -> int:
    """The store's format. Raises StoreBroken if a later release wrote it."""
    version: int = connection.execute(sa.select(store_format.c.version)).scalar_one()
    if version > latest:
        raise StoreBroken(
            f"The store has format {version}, and this release of jointdta reads formats up to {latest}. "
            "Upgrade jointdta, or use another store."
        )
    return version
