"""Servers and workers that share a real PostgreSQL."""

import contextlib
import subprocess
from concurrent.futures import ThreadPoolExecutor, as_completed

import psutil
import psycopg
import pytest

from jointdta import running, v1
from tests.support.calls import (
    Caller,
    endless_spec,
    eventually,
    is_gone,
    longer_spec,
    refused,
    samplers,
    small_spec,
)
from tests.support.server import command, environment, run_command, running_server, running_worker

WORKER = "--concurrency", "1", "--worker-timeout", "2"


@pytest.fixture(scope="module")
def url(cluster):
    return cluster.new_database()


@pytest.fixture(scope="module")
def front(url, tmp_path_factory):
    """A server that runs no fits."""
    with running_server(
        tmp_path_factory.mktemp("unused"), "--database-url", url, "--concurrency", "0"
    ) as server:
        yield Caller(server.address)


@pytest.fixture
def workers(url):
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(running_worker(url, *WORKER)) for _ in range(2)]


def parts_started(worker, fit_id):
    return [record["part"] for record in worker.records("part started") if record["fit_id"] == fit_id]


def holder(workers, fit_id):
    return next(worker for worker in workers if parts_started(worker, fit_id))


def test_a_fit_waits_for_a_worker_and_any_server_answers_for_it(url, front, tmp_path):
    eventually(lambda: not front.is_serving("engine"))
    fit_id = front.create(small_spec(), "\0shared")
    withdrawn = front.create(endless_spec())
    assert front.call("CancelFit", id=withdrawn).fit.state == v1.FIT_STATE_CANCELLED
    assert front.get(fit_id).state == v1.FIT_STATE_QUEUED
    with refused("NOT_FOUND"):
        front.call("DeleteFit", id="\0")

    with running_server(tmp_path, "--database-url", url) as server:
        second = Caller(server.address)
        assert front.last_event(fit_id).result == running.fit(small_spec()).result
        eventually(front.is_serving)
        assert second.create(small_spec(), "\0shared") == fit_id
        assert list(second.watch(fit_id)) == list(front.watch(fit_id))
        assert list(second.call("StreamDraws", id=fit_id)) == list(front.call("StreamDraws", id=fit_id))
        assert next(second.call("ExportFit", id=fit_id, name="estimates.csv")).file.content
        page = second.call("ListFits", page_size=1)
        assert front.call("ListFits", page_token=page.next_page_token).fits[0].id == fit_id

        endless = front.create(endless_spec())
        second.await_sampling(endless)
        before = samplers(server)
        front.call("DeleteFit", id=endless)
        eventually(lambda: any(map(is_gone, before)))
    assert not list(tmp_path.iterdir())


def test_parts_are_shared_out_and_a_dead_workers_fit_moves(front, workers):
    spec = small_spec(6, analyses=v1.Analyses(leave_one_out=True))
    last = front.run(spec)
    shares = [parts_started(worker, last.fit_id) for worker in workers]
    assert all(shares) and len(last.result.related) == 6
    assert sorted(shares[0] + shares[1]) == list(range(7))

    fit_id = front.create(longer_spec())
    front.await_sampling(fit_id)
    victim = holder(workers, fit_id)
    children = samplers(victim)
    victim.process.kill()
    eventually(lambda: all(map(is_gone, children)))
    last = front.last_event(fit_id)
    assert (last.attempt, last.result) == (2, running.fit(longer_spec()).result)


@pytest.mark.slow
def test_a_locked_fit_holds_up_only_the_calls_that_would_change_it(url, front):
    """The lock is the one that a worker keeps if it freezes while it writes."""
    fit_id = front.create(small_spec())
    with ThreadPoolExecutor(6) as threads, psycopg.connect(url, autocommit=True) as onlooker:
        with psycopg.connect(url) as frozen:
            frozen.execute("SELECT 1 FROM jointdta_fits WHERE id = %s FOR UPDATE", [fit_id])
            blocked = [threads.submit(front.call, "CancelFit", id=fit_id) for _ in range(6)]
            waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'"
            eventually(lambda: onlooker.execute(waiting).fetchone()[0] >= 2)
            other = front.create(small_spec())
            assert front.get(fit_id).state == v1.FIT_STATE_QUEUED
            assert not any(call.done() for call in blocked)
            with refused("UNAVAILABLE"):
                next(as_completed(blocked)).result()
        assert front.call("CancelFit", id=fit_id).fit.state == v1.FIT_STATE_CANCELLED
    front.call("DeleteFit", id=other)


@pytest.mark.slow
def test_a_missing_table_is_no_outage(url, front):
    fit_id = front.create(small_spec())
    with psycopg.connect(url, autocommit=True) as operator:
        operator.execute("ALTER TABLE jointdta_specs RENAME TO mislaid")
        try:
            with refused("INTERNAL", "trying again will not help"):
                front.get(fit_id)
            eventually(lambda: not front.is_serving("store"))
        finally:
            operator.execute("ALTER TABLE mislaid RENAME TO jointdta_specs")
    front.call("DeleteFit", id=fit_id)
    eventually(lambda: front.is_serving("store"))


@pytest.mark.slow
def test_a_start_waits_for_postgres_but_not_for_a_wrong_password(cluster, tmp_path):
    url = cluster.new_database()
    ran = run_command("worker", "--database-url", url.replace(cluster.password, "wrong"))
    assert ran.returncode == 1 and "authentication failed" in ran.stderr and "waiting" not in ran.stderr
    with contextlib.ExitStack() as stack:
        cluster.stop()
        try:
            processes = []
            for words in (["serve", "--port", "0"], ["worker"]):
                pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
                process = subprocess.Popen(command(*words, "--database-url", url), env=environment(), **pipes)
                processes.append(stack.enter_context(process))
                stack.callback(process.kill)
            assert all("waiting for the store" in process.stderr.readline() for process in processes)
        finally:
            cluster.start()
        assert [process.stdout.readline().split()[0] for process in processes] == ["listening", "worker"]


@pytest.mark.slow
def test_a_worker_that_was_taken_for_dead_lets_go_and_works_on(front, workers):
    fit_id = front.create(endless_spec())
    front.await_sampling(fit_id)
    frozen = holder(workers, fit_id)
    (stale,) = samplers(frozen)
    stale.suspend()
    psutil.Process(frozen.process.pid).suspend()
    try:
        moved = front.await_sampling(fit_id, attempt=2)
    finally:
        psutil.Process(frozen.process.pid).resume()
    eventually(lambda: is_gone(stale))
    assert holder(workers, front.run(small_spec()).fit_id) is frozen
    front.call("CancelFit", id=fit_id)
    assert {event.attempt for event in front.watch(fit_id, moved.sequence)} == {2}


@pytest.mark.slow
def test_processes_may_start_together_on_an_empty_database(cluster, tmp_path):
    url = cluster.new_database()
    starts = [running_server(tmp_path, "--database-url", url, "--concurrency", "0")]
    starts += [running_worker(url, *WORKER) for _ in range(2)]
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(3) as threads:
        server, *workers = threads.map(stack.enter_context, starts)
        assert Caller(server.address).run(small_spec()).HasField("result")
        assert not any('"level": "error"' in process.log() for process in (server, *workers))


@pytest.mark.slow
def test_a_drained_workers_fit_moves_at_once(front, url):
    patient = "--concurrency", "1", "--worker-timeout", "3600"
    with running_worker(url, *patient) as first:
        fit_id = front.create(endless_spec())
        front.await_sampling(fit_id)
        with running_worker(url, *patient):
            first.process.terminate()
            front.await_sampling(fit_id, attempt=2)
            front.call("CancelFit", id=fit_id)


@pytest.mark.slow
def test_fits_ride_out_a_restart_of_postgres(cluster, url, front, workers):
    fit_ids = [front.create(longer_spec()) for _ in range(3)]
    front.await_sampling(fit_ids[0])
    cluster.stop()
    try:
        for method in ("GetFit", "CancelFit"):
            with refused("UNAVAILABLE", "store"):
                front.call(method, id=fit_ids[0])
        with refused("UNAVAILABLE", "store"):
            front.create(small_spec())
        for caller in (front, *(Caller(worker.address) for worker in workers)):
            eventually(lambda caller=caller: not caller.is_serving())
        health = subprocess.run(
            command("health", "--server", workers[0].address),
            env=environment(),
            capture_output=True,
            text=True,
        )
        assert (health.returncode, health.stderr) == (1, "NOT_SERVING: store\n")
        with (
            pytest.raises(RuntimeError, match="cannot be opened") as late,
            running_worker(url, "--store-wait-seconds", "0.5"),
        ):
            pass
        assert cluster.password not in str(late.value)
        # Longer than the workers' timeout, and until the fit has a result that it cannot store.
        eventually(lambda: not any(child.cpu_percent(1.5) > 2 for w in workers for child in samplers(w)))
    finally:
        cluster.start()
    eventually(front.is_serving)
    lasts = [front.last_event(fit_id) for fit_id in fit_ids]
    assert lasts[0].HasField("result") and all(last.result == lasts[0].result for last in lasts)
    assert lasts[0].attempt == 1
    assert not any(cluster.password in worker.log() for worker in workers)
