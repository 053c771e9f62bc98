"""Stores that will not get better by waiting, and the commands that check, back up and restore one."""

import contextlib
import sqlite3
from pathlib import Path

import pytest

from jointdta import v1
from jointdta.cli import main
from jointdta.jobs import schema
from jointdta.jobs.database import Database
from jointdta.jobs.errors import StoreBroken, StoreError
from tests.support.calls import Caller, endless_spec, eventually, refused, small_spec
from tests.support.server import running_server

SUCCEEDED = "08fbad5a463b4bc193091afbd3946824"


def execute(folder, statement, *values):
    with contextlib.closing(sqlite3.connect(folder / "store.sqlite")) as store, store:
        return store.execute(statement, values).fetchall()


def zero_first_page(folder, table):
    execute(folder, "PRAGMA wal_checkpoint(TRUNCATE)")
    [(page,)] = execute(folder, "SELECT rootpage FROM sqlite_master WHERE name = ?", table)
    [(size,)] = execute(folder, "PRAGMA page_size")
    with (folder / "store.sqlite").open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))


@pytest.fixture
def old_store(tmp_path):
    (folder := tmp_path / "old").mkdir()
    with contextlib.closing(sqlite3.connect(folder / "store.sqlite")) as store:
        store.executescript((Path(__file__).parent / "format_1.sql").read_text())
    return folder


@pytest.fixture
def store_command(capsys, monkeypatch):
    monkeypatch.delenv("JOINTDTA_DATABASE_URL", raising=False)

    def run(*words):
        status = main(["store", *map(str, words)])
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    "table",
    [
        "jointdta_draw_pieces",
        pytest.param("jointdta_events", marks=pytest.mark.slow),
    ],
)
def test_a_zeroed_page_is_reported_and_nobody_waits(old_store, table):
    schema.migrate(database := Database(f"sqlite:///{old_store}/store.sqlite"))
    database.close()
    zero_first_page(old_store, table)
    with running_server(old_store, "--retention-days", "0", "--concurrency", "1") as server:
        caller = Caller(server.address)
        eventually(lambda: not caller.is_serving("store"))
        assert "SQLITE_CORRUPT" in eventually(lambda: server.records("store is broken"))[0]["reason"]
        with refused("DATA_LOSS", "trying again will not help"):
            caller.create(small_spec())
        unfinished = caller.call("ListFits", states=[v1.FIT_STATE_QUEUED]).fits[0]
        with refused("DATA_LOSS"):
            caller.last_event(unfinished.id)
        if table == "jointdta_draw_pieces":
            assert caller.get(SUCCEEDED).result.estimates
            (failed,) = eventually(lambda: caller.call("ListFits", states=[v1.FIT_STATE_FAILED]).fits)
            assert failed.failure.code == "store_damaged"


def test_an_old_sqlite_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(StoreBroken, match=r"3\.35 or later"):
        Database(f"sqlite:///{tmp_path}/store")


def test_a_locked_store_is_an_outage_and_a_missing_table_is_not(database):
    with database.write() as connection:
        connection.exec_driver_sql("CREATE TABLE present (n INTEGER)")
    impatient = "PRAGMA busy_timeout = 1" if database.is_sqlite else "SET lock_timeout = 1"
    with database.write() as holder:
        holder.exec_driver_sql("DELETE FROM present" if database.is_sqlite else "LOCK TABLE present")
        with pytest.raises(StoreError, match="Try again"), database.read() as connection:
            connection.exec_driver_sql(impatient)
            connection.exec_driver_sql("DELETE FROM present")
    assert database.fault is None
    with pytest.raises(StoreBroken), database.read() as connection:
        connection.exec_driver_sql("SELECT * FROM absent")
    assert database.fault.cause


def test_check_reads_everything_back(old_store, store_command):
    before = (old_store / "store.sqlite").read_bytes()[100:]
    assert store_command("check", "--data-dir", old_store) == (
        0,
        f"The store at {old_store}/store.sqlite is sound. It has 4 fits.\n",
    )
    assert (old_store / "store.sqlite").read_bytes()[100:] == before
    assert store_command("check", "--data-dir", old_store / "absent")[0] == 2
    assert not (old_store / "absent").exists()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ("DELETE FROM jointdta_draw_pieces WHERE chain = 2", "draws are missing"),
        ("UPDATE jointdta_draw_pieces SET doubles = substr(doubles, 9)", "checksum"),
        ("DELETE FROM jointdta_events WHERE sequence = 3", "events are missing"),
        ("UPDATE jointdta_specs SET spec = zeroblob(9)", "cannot be read"),
        ("DELETE FROM jointdta_parts", "disagrees"),
        ("jointdta_fits", "malformed"),
        ("workflow_status", "The database"),
    ],
)
def test_a_damaged_store_fails_its_check_and_is_neither_backed_up_nor_restored(
    old_store, store_command, tmp_path, damage, words
):
    (execute if " " in damage else zero_first_page)(old_store, damage)
    status, text = store_command("check", "--data-dir", old_store)
    assert status == 1 and words in text and "is damaged" in text
    assert store_command("backup", tmp_path / "backup", "--data-dir", old_store)[0] == 1
    assert store_command("restore", old_store / "store.sqlite", "--data-dir", tmp_path / "new")[0] == 1
    assert not (tmp_path / "backup").exists()


def test_a_backup_goes_through_either_kind_of_store_unchanged(old_store, store_command, tmp_path, database):
    where = ["--database-url", database.url.render_as_string(hide_password=False)]
    if database.is_sqlite:
        where = ["--data-dir", tmp_path / "middle"]
    first, second, last = tmp_path / "first", tmp_path / "second", tmp_path / "last"
    assert store_command("backup", first, "--data-dir", old_store) == (0, f"Wrote 4 fits to {first}.\n")
    assert store_command("backup", first, "--data-dir", old_store)[0] == 2
    assert store_command("restore", first, *where)[0] == 0
    status, text = store_command("restore", first, *where)
    assert status == 1 and "already has fits" in text
    assert store_command("check", *where)[0] == store_command("backup", second, *where)[0] == 0
    assert store_command("restore", second, "--data-dir", last)[0] == 0
    for table in ("events", "specs", "draw_pieces", "draw_layouts"):
        rows = f"SELECT * FROM jointdta_{table} ORDER BY 1, 2"
        assert execute(last, rows) == execute(old_store, rows)
    assert second.stat().st_mode & 0o077 == 0


def test_a_store_in_use_is_backed_up_and_its_queued_fits_run_once_restored(store_command, tmp_path):
    live, restored = tmp_path / "live", tmp_path / "restored"
    with running_server(live, "--concurrency", "1") as server:
        caller = Caller(server.address)
        done = caller.run(small_spec())
        running, queued = caller.create(endless_spec()), caller.create(small_spec(), review="strep")
        assert store_command("backup", tmp_path / "backup", "--data-dir", live)[0] == 0
        assert (
            "Another server is using" in store_command("restore", tmp_path / "backup", "--data-dir", live)[1]
        )
    assert store_command("restore", tmp_path / "backup", "--data-dir", restored)[0] == 0

    with running_server(restored, "--concurrency", "1") as server:
        caller = Caller(server.address)
        caller.call("CancelFit", id=running)
        assert caller.last_event(queued).result == caller.get(done.fit_id).result == done.result
        assert [fit.id for fit in caller.call("ListFits", labels={"review": "strep"}).fits] == [queued]

        # Numbers that are overwritten in place leave SQLite's own structure sound.
        zeroed = "CAST(zeroblob(8) || substr(doubles, 9) AS BLOB)"
        execute(restored, f"UPDATE jointdta_draw_pieces SET doubles = {zeroed} WHERE fit_id = ?", queued)
        with refused("DATA_LOSS"):
            list(caller.call("ExportFit", id=queued, name="revman.csv"))
        eventually(lambda: not caller.is_serving())
        with refused("DATA_LOSS"):
            list(caller.call("StreamDraws", id=queued))
        assert list(caller.call("StreamDraws", id=done.fit_id))
