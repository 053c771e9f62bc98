"""The store and the queue together, with outcomes given by the test in place of a sampler's."""

import asyncio
import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import sqlalchemy as sa
from dbos import DBOS

from jointdta import v1
from jointdta.api.shares import SharedThreads
from jointdta.api.tokens import Tokens
from jointdta.api.watching import Watching
from jointdta.draws import Draws, columns_of
from jointdta.jobs import owners, schema, turns
from jointdta.jobs.attempts import Attempt, Superseded
from jointdta.jobs.database import Database
from jointdta.jobs.errors import LimitReached, NoResult, StoreError
from jointdta.jobs.fits import Fits, Request
from jointdta.jobs.queue import PartQueue
from jointdta.jobs.reader import EVENTS_PER_READ
from jointdta.jobs.rescue import rescue
from tests.support.calls import eventually

RESULT = v1.FitResult(tests=["A"], diagnostics={"rule": "as this release stores it"})
FAILURE = v1.Failure(code="sampler_failed", message="No.")


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def store(request, tmp_path_factory):
    is_sqlite = request.param == "sqlite"
    folder = tmp_path_factory.mktemp("store")
    database = Database(
        f"sqlite:///{folder}/store" if is_sqlite else request.getfixturevalue("cluster").new_database()
    )
    schema.migrate(database)
    queue = PartQueue(database)
    yield Fits(database, queue, 100, 10**9), queue
    DBOS.destroy(destroy_registry=True)
    database.close()


@pytest.fixture
def fits(store):
    fits, queue = store
    yield fits
    with fits.database.write() as connection:
        connection.execute(schema.fits.delete())
    queue.forget_finished()


def create(fits, parts=1, owner="", request_id=""):
    return fits.create(Request(owner, request_id, v1.FitSpec()), v1.FitSpec(), parts)[0].id


def first_outcome(spec, outcomes):
    return outcomes[0]


def take(store, count=100):
    """Finish up to `count` parts, and list them in the order that the queue gave them."""
    fits, queue = store
    taken = []

    def run(fit_id, part):
        taken.append((fit_id, part))
        Attempt.begin(fits.database, fit_id, part).finish(v1.FitEvent(result=RESULT), None, first_outcome)
        return True

    while len(taken) < count and queue.run_next("test", run):
        pass
    return taken


def test_a_large_request_neither_starves_others_nor_is_starved(store, fits):
    large = create(fits, parts=20)
    take(store, 2)
    for part in range(2, 6):
        small = create(fits)
        assert set(take(store, 2)) == {(large, part), (small, 0)}


def test_one_owners_backlog_does_not_hold_up_another(store, fits):
    backlog = [create(fits, owner="busy") for _ in range(10)]
    late = create(fits, owner="late")
    order = [fit_id for fit_id, _ in take(store)]
    assert order.index(late) <= 1 and [fit_id for fit_id in order if fit_id != late] == backlog


def test_many_large_requests_get_one_owners_turn_and_places_say_so(store, fits):
    large = [create(fits, parts=3, owner="busy") for _ in range(4)]
    late = [create(fits, owner="late") for _ in range(2)]
    places = {i: fits.get("busy" if i in large else "late", i).queue_position for i in large + late}
    order = [fit_id for fit_id, _ in take(store)]
    assert order[:4] == [large[0], late[0], order[2], late[1]]
    assert [places[i] for i in (large[0], *late)] == [1, 2, 4]


def test_a_free_slot_goes_to_the_owner_with_fewest_running(store, fits):
    busy = [create(fits, owner="busy") for _ in range(3)]
    Attempt.begin(fits.database, busy[2], 0)
    late = [create(fits, owner="late") for _ in range(2)]
    assert take(store, 2) == [(late[0], 0), (late[1], 0)]


def test_only_an_owner_with_two_more_parts_running_gives_way(fits, monkeypatch):
    monkeypatch.setattr(turns, "_PATIENCE_MICROSECONDS", 0)

    def to_stop(slots):
        with fits.database.read() as connection:
            return turns.part_over_its_share(connection, slots)

    busy = create(fits, parts=3, owner="busy")
    Attempt.begin(fits.database, busy, 1)
    late = create(fits, parts=2, owner="late")
    assert to_stop(slots=1) is None
    Attempt.begin(fits.database, busy, 0)
    assert to_stop(slots=2) == (busy, 0) and to_stop(slots=3) is None
    Attempt.begin(fits.database, late, 0)
    assert to_stop(slots=3) is None


def test_a_spare_slot_serves_only_an_owner_who_is_shut_out(store, fits, monkeypatch):
    queue, taken, freed = store[1], [], threading.Event()

    def spare(patience=0):
        monkeypatch.setattr(turns, "_PATIENCE_MICROSECONDS", patience)
        return queue.run_next("me/spare", lambda *part: taken.append(part) or True, is_spare=True)

    busy = create(fits, parts=3, owner="busy")
    with ThreadPoolExecutor(1) as slot:
        slot.submit(queue.run_next, "me/0", lambda *part: taken.append(part) or freed.wait(60))
        eventually(lambda: taken)
        assert not spare()
        Attempt.begin(fits.database, busy, 0)
        assert not spare()
        late = create(fits, owner="late")
        assert not spare(patience=10**9) and spare() and taken == [(busy, 0), (late, 0)]
        freed.set()
    create(fits, owner="later")
    assert not spare()  # since the usual slot is free


def change_workflows(database, change):
    with database.write() as connection:
        table = "workflow_status" if database.is_sqlite else "dbos.workflow_status"
        connection.exec_driver_sql(change.format(table))


@contextlib.contextmanager
def requeueing_fails(database):
    trigger = "CREATE TRIGGER failing BEFORE UPDATE ON {} FOR EACH ROW WHEN (new.status = 'ENQUEUED') "
    if database.is_sqlite:
        change_workflows(database, trigger + "BEGIN SELECT raise(ABORT, 'no'); END")
    else:
        function = (
            "CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE division_by_zero; END'"
        )
        change_workflows(database, f"{function}; {trigger} EXECUTE FUNCTION fail()")
    try:
        yield
    finally:
        change_workflows(database, "DROP TRIGGER failing" + ("" if database.is_sqlite else " ON {}"))


def test_a_failed_write_does_not_strand_a_part(store, fits):
    fit_id, queue = create(fits), store[1]

    def crash(fit_id, part):
        Attempt.begin(fits.database, fit_id, part)
        rescue(fits.database, queue, "me", trust_heartbeats=True)
        assert fits.get("", fit_id).state == v1.FIT_STATE_RUNNING  # since it is held
        return False

    with requeueing_fails(fits.database), pytest.raises((StoreError, sa.exc.DBAPIError)):
        queue.run_next("me/0", crash)
    assert take(store) == []
    rescue(fits.database, queue, "me", trust_heartbeats=False)
    assert take(store) == [(fit_id, 0)]
    kinds = [(event.attempt, event.WhichOneof("event")) for event in fits.events("", fit_id, 0)]
    assert kinds == [(1, "queued"), (2, "queued"), (2, "result")]


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM {}",
        "UPDATE {} SET status = 'SUCCESS'",
        "UPDATE {} SET status = 'ERROR'",
        "UPDATE {} SET status = 'PENDING', executor_id = 'dead/0'",
    ],
)
def test_any_part_that_nobody_holds_is_queued_again(store, fits, change):
    fit_id = create(fits, parts=2)
    change_workflows(fits.database, change)
    if "dead" in change:  # not while every heartbeat may be old
        rescue(fits.database, store[1], "me", trust_heartbeats=False)
    assert take(store) == []
    rescue(fits.database, store[1], "me", trust_heartbeats=True)
    assert take(store) == [(fit_id, 0), (fit_id, 1)]


def test_a_name_takes_over_its_tokens_fits_even_where_request_ids_clash(fits):
    ids = {create(fits, owner=owners.digest(token), request_id="same") for token in ("a", "b")}
    stranger = create(fits, owner=owners.digest("c"))
    owners.adopt(fits.database, {owners.digest("a"): "ana", owners.digest("b"): "ana"})
    assert {fit.id for fit in fits.page("ana", 10, v1.ListFitsRequest()).fits} == ids
    assert create(fits, owner="ana", request_id="same") in ids
    assert fits.get(owners.digest("c"), stranger)


def test_fits_reach_their_name_though_their_token_was_removed_before_they_could(fits, tmp_path, monkeypatch):
    def polls():
        for text in ("ana: old", "ana: new"):
            file.write_text(text)
            yield from range(2)
        create(fits, owner=owners.digest("old"))  # as by a slow call, or in a store that was down
        yield

    (file := tmp_path / "tokens").write_text("old")
    steps = polls()
    monkeypatch.setattr("jointdta.api.tokens.time", SimpleNamespace(sleep=lambda _: next(steps)))
    with pytest.raises(StopIteration):
        Tokens(file).follow(fits.database)
    assert fits.page("ana", 10, v1.ListFitsRequest()).fits


def test_progress_and_stored_bytes_follow_the_parts(fits):
    fit_id, draws = create(fits, parts=4), Draws(("a",), np.zeros((2, 5000, 1)))
    main, refit = (Attempt.begin(fits.database, fit_id, part) for part in (0, 1))
    with pytest.raises(LimitReached, match="max_stored_bytes is 80,000"):
        main.finish(v1.FitEvent(result=RESULT), draws, first_outcome, allowance=80_000)
    main.finish(v1.FitEvent(result=RESULT), draws, first_outcome)
    refit.report([v1.FitEvent(progress=v1.Progress(fraction=0.5))])
    fit = fits.get("", fit_id)
    assert fit.progress == v1.FitProgress(fraction=1.5 / 4, parts=4, parts_done=1, parts_running=1)
    assert 80_000 < fit.stored_bytes < 81_000 and not fit.queue_position
    assert 0 < fits.cancel("", fit_id)[0].stored_bytes < 1_000


def test_events_that_were_seen_outlive_a_crash_of_postgres(fits, request):
    if fits.database.is_sqlite:
        with fits.database.write() as connection:
            assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2  # a power cut needs FULL
        return
    cluster = request.getfixturevalue("cluster")
    cluster.stop()
    cluster.start("-c synchronous_commit=off -c wal_writer_delay=10s")
    fit_id = create(fits)
    attempt = Attempt.begin(fits.database, fit_id, 0)
    for _ in range(3):
        attempt.report([v1.FitEvent(progress=v1.Progress())])
    cluster.stop()
    cluster.start()
    assert attempt.finish(v1.FitEvent(result=RESULT), None, first_outcome).sequence == 5


def test_on_sqlite_only_the_commits_that_add_events_wait_for_the_disk(store, fits):
    if not fits.database.is_sqlite:
        pytest.skip("on PostgreSQL they all wait")
    waited = []

    def note(connection):
        waited.append(connection.connection.execute("PRAGMA synchronous").fetchone() == (2,))

    sa.event.listen(fits.database.engine, "commit", note)
    create(fits)
    take(store, 1)
    sa.event.remove(fits.database.engine, "commit", note)
    assert waited.count(True) == 2 and len(waited) > 3, waited


def test_a_watchers_numbers_rise_even_if_the_store_goes_back(fits):
    """As it does when a replica that lagged takes over."""
    fit_id = create(fits)
    attempt = Attempt.begin(fits.database, fit_id, 0)
    attempt.report([v1.FitEvent(progress=v1.Progress()) for _ in range(2)])

    async def watch():
        events = Watching(fits, SharedThreads(2, "test")).events("", fit_id, 0)
        seen = [await anext(events) for _ in range(3)]
        with fits.database.write() as connection:
            connection.execute(schema.events.delete().where(schema.events.c.sequence > 1))
            connection.execute(schema.fits.update().values(last_sequence=1))
        attempt.finish(v1.FitEvent(result=RESULT), None, first_outcome)
        return seen + [event async for event in events]

    seen = asyncio.run(watch())
    assert [event.sequence for event in seen] == [1, 2, 3, 4] and seen[-1].result == RESULT


def test_a_watcher_reads_on_without_a_change_while_events_are_left(fits, monkeypatch):
    monkeypatch.setattr("jointdta.api.watching._POLL_SECONDS", 3600)
    fit_id = create(fits)
    progress = [v1.FitEvent(progress=v1.Progress()) for _ in range(2 * EVENTS_PER_READ)]
    Attempt.begin(fits.database, fit_id, 0).report(progress)
    fits.cancel("", fit_id)

    async def watch():
        return [event async for event in Watching(fits, SharedThreads(2, "test")).events("", fit_id, 0)]

    assert asyncio.run(asyncio.wait_for(watch(), 180))[1:-1] == progress


def test_cancelled_and_deleted_parts_leave_the_queue(store, fits):
    fits.cancel("", create(fits, parts=3))
    fits.delete("", create(fits, parts=3))
    kept = create(fits)
    assert take(store) == [(kept, 0)]


def test_an_unfinished_part_returns_to_the_queue_and_a_finished_one_is_forgotten(store, fits):
    fit_id, queue = create(fits), store[1]
    assert queue.run_next("test", lambda *_: False)
    assert not any(w.workflow_id.startswith(fit_id) for w in DBOS.list_workflows(status="PENDING"))
    assert take(store) == [(fit_id, 0)]
    eventually(lambda: queue.forget_finished() or not DBOS.list_workflows())


def test_only_the_latest_attempt_may_write(fits):
    fit_id = create(fits)
    stale, latest = (Attempt.begin(fits.database, fit_id, 0) for _ in range(2))
    with pytest.raises(Superseded):
        stale.finish(v1.FitEvent(failure=FAILURE), None, first_outcome)
    latest.finish(v1.FitEvent(result=RESULT), None, first_outcome)
    with pytest.raises(Superseded):
        Attempt.begin(fits.database, fit_id, 0)
    assert [(event.attempt, event.WhichOneof("event")) for event in fits.events("", fit_id, 0)] == [
        (1, "queued"),
        (2, "result"),
    ]


def test_a_failed_refit_is_combined_in_its_place(fits):
    fit_id = create(fits, parts=3)
    outcomes = [v1.FitEvent(result=RESULT), v1.FitEvent(failure=FAILURE), v1.FitEvent(result=v1.FitResult())]
    combined = []

    def conclude(spec, given):
        combined.append(given)
        return v1.FitEvent(result=RESULT)

    lasts = [Attempt.begin(fits.database, fit_id, p).finish(outcomes[p], None, conclude) for p in (2, 0, 1)]
    assert lasts[:2] == [None, None] and combined == [outcomes]
    assert fits.result("", fit_id) == RESULT


def test_a_failed_main_fit_ends_the_others(fits):
    fit_id = create(fits, parts=2)
    main, refit = (Attempt.begin(fits.database, fit_id, part) for part in (0, 1))
    main.finish(v1.FitEvent(failure=FAILURE), None, first_outcome)
    with pytest.raises(Superseded):
        refit.check()
    assert fits.get("", fit_id).failure == FAILURE
    with pytest.raises(NoResult, match="failed"):
        fits.draws("", fit_id)


def test_draws_come_back_bit_for_bit_and_go_with_their_fit(fits):
    values = np.random.default_rng(1).normal(size=(3, 2001, 20))
    values[0, 0, :3] = np.nan, np.inf, -0.0
    draws = Draws(tuple(f"név\0{i}" for i in range(20)), np.asfortranarray(values))
    fit_id = create(fits)
    Attempt.begin(fits.database, fit_id, 0).finish(v1.FitEvent(result=RESULT), draws, first_outcome)

    stored = fits.draws("", fit_id)
    streamed = Draws.from_chunks(
        stored.chunk(*piece, columns_of(stored.names, [])) for piece in stored.pieces()
    )
    for copy in (stored.load(), streamed):
        assert copy.names == draws.names and copy.values.tobytes() == values.tobytes()

    fits.delete("", fit_id)
    with fits.database.read() as connection:
        tables = [table for table in schema.metadata.sorted_tables if "fit_id" in table.c]
        assert not any(connection.scalar(sa.select(sa.func.count()).select_from(table)) for table in tables)
