import contextlib
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

from jointdta import v1
from jointdta.draws import Draws
from jointdta.jobs import schema
from jointdta.jobs.database import Database
from jointdta.jobs.errors import StoreError
from tests.support.calls import Caller
from tests.support.server import running_server

FORMAT = len(schema.MIGRATIONS) + 1
# Dumps of stores that released versions wrote. Never edit one: add one for each new format.
DUMPS = sorted(Path(__file__).parent.glob("format_*.sql"))


def version(database):
    with database.read() as connection:
        return connection.scalar(sa.select(schema.store_format.c.version))


def columns(database):
    with database.read() as connection:
        inspector = sa.inspect(connection)
        return {
            (table, column["name"], str(column["type"]), column["nullable"])
            for table in inspector.get_table_names()
            for column in inspector.get_columns(table)
            if table.startswith("jointdta_")
        }


def add_column(name):
    return lambda connection: connection.exec_driver_sql(f"ALTER TABLE jointdta_fits ADD COLUMN {name} TEXT")


def restore(dump, folder):
    with contextlib.closing(sqlite3.connect(folder / "store.sqlite")) as connection:
        connection.executescript(dump.read_text())


def test_processes_that_start_together_create_one_store(database):
    others = [Database(database.url) for _ in range(4)]
    with database.read(), ThreadPoolExecutor(4) as threads:
        list(threads.map(schema.migrate, others))
    with database.read() as connection:
        assert connection.execute(schema.store_format.select()).all() == [(FORMAT,)]
    for other in others:
        other.close()


def test_migrations_run_in_order_and_once(database):
    schema.migrate(database)
    steps = [*schema.MIGRATIONS, add_column("first")]
    schema.migrate(database, steps)
    schema.migrate(database, [*steps, add_column("second"), add_column("third")])
    assert version(database) == FORMAT + 3
    assert {"first", "second", "third"} <= {column[1] for column in columns(database)}


def test_a_migration_that_fails_changes_nothing(database):
    schema.migrate(database)
    before = columns(database)
    with pytest.raises(ZeroDivisionError):
        schema.migrate(database, [*schema.MIGRATIONS, add_column("first"), lambda _: 1 / 0])
    assert (version(database), columns(database)) == (FORMAT, before)


def test_a_newer_format_is_refused(database):
    schema.migrate(database, [*schema.MIGRATIONS, add_column("first")])
    with pytest.raises(StoreError, match=f"has format {FORMAT + 1}.*up to {FORMAT}. Upgrade"):
        schema.migrate(database)
    assert version(database) == FORMAT + 1


def test_every_format_has_a_dump_that_migrates_to_the_present_tables(tmp_path):
    assert len(DUMPS) == FORMAT
    schema.migrate(fresh := Database(f"sqlite:///{tmp_path}/fresh"))
    for dump in DUMPS:
        (folder := tmp_path / dump.stem).mkdir()
        restore(dump, folder)
        schema.migrate(old := Database(f"sqlite:///{folder}/store.sqlite"))
        assert columns(old) == columns(fresh)


@pytest.mark.parametrize("dump", DUMPS, ids=lambda dump: dump.stem)
def test_a_stored_result_opens_and_a_queued_fit_runs(dump, tmp_path):
    restore(dump, tmp_path)
    with running_server(tmp_path, "--retention-days", "0") as server:
        caller = Caller(server.address)
        ids = {fit.request_id: fit.id for fit in caller.call("ListFits").fits}
        assert caller.get(ids["cancelled"]).state == v1.FIT_STATE_CANCELLED
        result = caller.get(ids["succeeded"]).result
        assert caller.last_event(ids["succeeded"]).result == result
        draws = Draws.from_chunks(r.chunk for r in caller.call("StreamDraws", id=ids["succeeded"]))
        medians = {estimate.name: estimate.median for estimate in result.estimates}
        assert np.median(draws["sensitivity_1"]) == pytest.approx(medians["sensitivity_1"], rel=1e-12)
        assert caller.create(result.provenance.spec, "succeeded") == ids["succeeded"]
        for unfinished in ("running", "queued"):
            assert caller.last_event(ids[unfinished]).result.estimates
