import contextlib
import hashlib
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
from tests.support.calls import Caller, refused
from tests.support.server import running_server

FORMAT = schema.FORMAT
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


def copy_tables(file, url):
    """Without the queue's own, which upkeep fills again."""
    source, target, tables = Database(f"sqlite:///{file}"), Database(url), sa.MetaData()
    tables.reflect(source.engine, only=lambda name, _: name.startswith("jointdta_"))
    with source.read() as reading, target.write() as writing:
        for table in tables.sorted_tables:
            for column in table.columns:
                column.type = column.type.as_generic()
            table.create(writing)
            for row in reading.execute(table.select()).mappings():
                writing.execute(table.insert(), dict(row))
    source.close()
    target.close()


def test_format_1_migrates_to_the_present_tables_on_postgres(cluster, tmp_path):
    restore(DUMPS[0], tmp_path)
    old, fresh = Database(cluster.new_database()), Database(cluster.new_database())
    copy_tables(tmp_path / "store.sqlite", old.url)
    for database in (old, fresh):
        schema.migrate(database)
        with database.read() as connection:
            storage = "SELECT attstorage FROM pg_attribute WHERE attname = 'doubles'"
            assert connection.exec_driver_sql(storage).scalar_one() == "e"  # external, and so uncompressed
    assert columns(old) == columns(fresh)
    old.close()
    fresh.close()


@pytest.mark.parametrize(
    ("dump", "kind"),
    [
        *(pytest.param(dump, "sqlite", id=dump.stem) for dump in DUMPS),
        pytest.param(DUMPS[0], "postgres", id="postgres", marks=pytest.mark.slow),
    ],
)
def test_a_stored_result_opens_and_a_queued_fit_runs(dump, kind, tmp_path, request):
    restore(dump, tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "store.sqlite")) as store, store:
        store.execute("UPDATE jointdta_fits SET owner = ?", [hashlib.sha256(b"old-token").hexdigest()])
        stored = "SELECT spec FROM jointdta_specs JOIN jointdta_fits ON id = fit_id WHERE state = 3"
        as_sent = v1.FitSpec.FromString(store.execute(stored).fetchone()[0])
    (tmp_path / "tokens").write_text("ana: old-token\nana: new-token\n")
    flags = ["--retention-days", "0", "--token-file", tmp_path / "tokens", "--worker-timeout", "1"]
    if kind == "postgres":
        flags += ["--database-url", request.getfixturevalue("cluster").new_database()]
        copy_tables(tmp_path / "store.sqlite", flags[-1])
    with running_server(tmp_path, *flags) as server:
        caller = Caller(server.address, "new-token")
        ids = {fit.request_id: fit.id for fit in caller.call("ListFits").fits}
        assert caller.get(ids["cancelled"]).state == v1.FIT_STATE_CANCELLED
        fit = caller.get(ids["succeeded"])
        result = fit.result
        assert caller.last_event(fit.id).result == result and fit.spec == result.provenance.spec
        assert fit.stored_bytes > 10_000 and all(estimate.quantity.label for estimate in result.estimates)
        draws = Draws.from_chunks(r.chunk for r in caller.call("StreamDraws", id=fit.id))
        medians = {estimate.name: estimate.median for estimate in result.estimates}
        assert np.median(draws["sensitivity_1"]) == pytest.approx(medians["sensitivity_1"], rel=1e-12)
        assert next(caller.call("ExportFit", id=fit.id, name="estimates.csv")).file.content
        assert {caller.create(spec, "succeeded", **fit.labels) for spec in (as_sent, fit.spec)} == {fit.id}
        for unfinished in ("running", "queued"):
            ran = caller.last_event(ids[unfinished]).result
            assert ran.estimates and ran.provenance.spec.study_prevalences == fit.spec.study_prevalences
        if dump.stem == "format_1":
            assert fit.spec.study_prevalences == v1.STUDY_PREVALENCES_UNIFORM
            as_sent.study_prevalences = v1.STUDY_PREVALENCES_AUTO
            assert caller.create(as_sent, "succeeded") == fit.id
        as_sent.study_prevalences = v1.STUDY_PREVALENCES_POOLED
        with refused("ALREADY_EXISTS"):
            caller.create(as_sent, "succeeded", **fit.labels)
