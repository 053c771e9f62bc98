"""The steps from each format of the store to the next. None may use schema.py, which moves on."""

from collections.abc import Callable

import sqlalchemy as sa

Migration = Callable[[sa.Connection], None]


def _to_format_2(connection: sa.Connection) -> None:
    """Labels, progress and what each fit has used. Upkeep moves queued parts to their owners' partitions."""
    blob, double = sa.LargeBinary().compile(connection.dialect), sa.Double().compile(connection.dialect)
    size = " + ".join(
        f"(SELECT coalesce(sum(length({column})), 0) FROM jointdta_{table} WHERE fit_id = jointdta_fits.id)"
        for table, column in (("specs", "spec"), ("events", "event"), ("draw_pieces", "doubles"))
    )
    for statement in (
        "ALTER TABLE jointdta_fits ADD COLUMN start_time BIGINT",
        "ALTER TABLE jointdta_fits ADD COLUMN stored_bytes BIGINT NOT NULL DEFAULT 0",
        f"ALTER TABLE jointdta_fits ADD COLUMN run_seconds {double} NOT NULL DEFAULT 0",
        "ALTER TABLE jointdta_fits ADD COLUMN traceparent TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE jointdta_parts ADD COLUMN since BIGINT NOT NULL DEFAULT 0",
        f"ALTER TABLE jointdta_parts ADD COLUMN fraction {double} NOT NULL DEFAULT 0",
        "CREATE TABLE jointdta_labels (fit_id TEXT NOT NULL REFERENCES jointdta_fits (id) ON DELETE CASCADE,"
        f' "key" {blob} NOT NULL, value {blob} NOT NULL, PRIMARY KEY (fit_id, "key"))',
        f"UPDATE jointdta_fits SET stored_bytes = length(summary) + {size}",
        "UPDATE jointdta_parts SET since = (SELECT create_time FROM jointdta_fits WHERE id = fit_id)",
    ):
        connection.exec_driver_sql(statement)
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("ALTER TABLE jointdta_draw_pieces ALTER doubles SET STORAGE EXTERNAL")


MIGRATIONS: tuple[Migration, ...] = (_to_format_2,)
"""The first takes format 1 to format 2, and so on."""
