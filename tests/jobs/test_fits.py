"""The store and the queue together, with outcomes given by the test in place of a sampler's."""

import numpy as np
import pytest
import sqlalchemy as sa
from dbos import DBOS

from jointdta import v1
from jointdta.draws import Draws
from jointdta.jobs import schema
from jointdta.jobs.attempts import Attempt, Superseded
from jointdta.jobs.database import Database
from jointdta.jobs.errors import NoResult
from jointdta.jobs.fits import Fits, Request
from jointdta.jobs.queue import PartQueue
from tests.support.calls import eventually

RESULT = v1.FitResult(tests=["A"])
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
    yield Fits(database, queue, 100), queue
    DBOS.destroy(destroy_registry=True)
    database.close()


@pytest.fixture
def fits(store):
    fits, queue = store
    yield fits
    with fits.database.write() as connection:
        connection.execute(schema.fits.delete())
    while queue.run_next("cleaner", lambda *_: True):
        pass


def create(fits, parts=1, owner=""):
    return fits.create(Request.of(owner, "", v1.FitSpec()), v1.FitSpec(), parts)[0].id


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


def test_cancelled_and_deleted_parts_leave_the_queue(store, fits):
    fits.cancel("", create(fits, parts=3))
    fits.delete("", create(fits, parts=3))
    assert take(store) == []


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
    streamed = Draws.from_chunks(stored.chunk(*piece, stored.columns([])) for piece in stored.pieces())
    for copy in (stored.load(), streamed):
        assert copy.names == draws.names and copy.values.tobytes() == values.tobytes()

    fits.delete("", fit_id)
    with fits.database.read() as connection:
        tables = [table for table in schema.metadata.sorted_tables if "fit_id" in table.c]
        assert not any(connection.scalar(sa.select(sa.func.count()).select_from(table)) for table in tables)
