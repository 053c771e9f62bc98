"""Real processes, really killed."""

import contextlib
import os
import resource
import signal
import sqlite3
import subprocess

import grpc
import psutil
import pytest

from jointdta import running, v1
from tests.support.calls import (
    Caller,
    endless_spec,
    eventually,
    is_gone,
    large_spec,
    longer_spec,
    metrics,
    refused,
    samplers,
    small_spec,
)
from tests.support.server import running_server


@pytest.fixture(scope="module")
def undisturbed():
    return running.fit(longer_spec()).result


def test_fits_survive_a_killed_server_and_a_damaged_cache(tmp_path, undisturbed):
    flags = "--concurrency", "1", "--cache-dir", tmp_path / "cache", "--metrics-port", "0"
    with running_server(tmp_path, *flags) as server:
        caller = Caller(server.address)
        ended = caller.run(small_spec())
        caller.call("GetTemplate")
        interrupted = caller.create(longer_spec(), "first")
        queued = caller.create(small_spec())
        seen = caller.await_sampling(interrupted)
        children = psutil.Process(server.process.pid).children(recursive=True)
        server.process.kill()
        assert len(children) == 2
        eventually(lambda: all(map(is_gone, children)))

    for entry in (tmp_path / "cache").glob("*.model"):
        entry.write_bytes(entry.read_bytes()[:-100])

    # The timeout shows that a lone server need not wait to know that its predecessor is dead.
    with running_server(tmp_path, *flags, "--worker-timeout", "3600") as server:
        caller = Caller(server.address)
        assert caller.create(longer_spec(), "first") == interrupted
        events = list(caller.watch(interrupted, seen.sequence))
        assert events[0].sequence == seen.sequence + 1
        assert (events[-1].attempt, events[-1].result) == (2, undisturbed)
        assert caller.last_event(queued).result == caller.get(ended.fit_id).result == ended.result
        assert any(event.HasField("compiling") and event.attempt == 2 for event in events)
        counted = metrics(server)
        assert counted['jointdta_compile_seconds_count{engine="embedded"}'] >= 1
        assert counted["jointdta_retries_total"] == 1


def test_a_killed_sampler_is_tried_again_and_then_given_up(server, caller, undisturbed):
    def kill(fit_id, attempt):
        caller.await_sampling(fit_id, attempt)
        for sampler in samplers(server):
            sampler.kill()

    fit_id = caller.create(longer_spec())
    kill(fit_id, 1)
    last = caller.last_event(fit_id)
    assert (last.attempt, last.result) == (2, undisturbed)

    fit_id = caller.create(endless_spec())
    for attempt in (1, 2, 3):
        kill(fit_id, attempt)
    assert caller.last_event(fit_id).failure.code == "sampler_crashed"
    assert caller.get(fit_id).failure.code == "sampler_crashed"
    assert caller.run(small_spec()).HasField("result")


@pytest.mark.slow
def test_a_fit_that_keeps_killing_its_worker_fails(tmp_path):
    for attempt in (1, 2):
        with running_server(tmp_path, "--max-tries", "2") as server:
            caller = Caller(server.address)
            fit_id = caller.create(endless_spec(), "fatal")
            caller.await_sampling(fit_id, attempt)
            server.process.kill()
    with running_server(tmp_path, "--max-tries", "2") as server:
        assert Caller(server.address).last_event(fit_id).failure.code == "worker_crashed"


def test_sigterm_lets_a_running_fit_finish_and_takes_no_more(tmp_path, undisturbed):
    with running_server(tmp_path, "--drain-seconds", "600", "--concurrency", "1") as server:
        caller = Caller(server.address)
        fit_id, queued = caller.create(longer_spec()), caller.create(small_spec())
        caller.await_sampling(fit_id)
        (sampler,) = samplers(server)
        sampler.suspend()
        watchers = caller.watch(fit_id), caller.watch(queued)
        assert all(next(watcher) for watcher in watchers)
        server.process.terminate()
        eventually(lambda: not caller.is_serving())
        with refused("UNAVAILABLE", "stopping"):
            caller.create(small_spec())
        sampler.resume()
        assert list(watchers[0])[-1].result == undisturbed
        with refused("UNAVAILABLE", "watch it again"):
            next(watchers[1])
        assert server.process.wait() == 0 and is_gone(sampler)


@pytest.mark.slow
def test_a_fit_that_outlasts_the_drain_is_not_held_against_it(tmp_path):
    for attempt, drain in enumerate(["0.2", "600", "0"], start=1):
        with running_server(tmp_path, "--drain-seconds", drain, "--max-tries", "1") as server:
            caller = Caller(server.address)
            caller.await_sampling(caller.create(endless_spec(), "long"), attempt)
            server.process.terminate()
            if drain == "600":
                eventually(lambda server=server: server.records("draining"))
                server.process.send_signal(signal.SIGINT)
            assert server.process.wait() == 0


@pytest.mark.slow
def test_a_requests_parts_share_one_time_limit(tmp_path):
    with running_server(tmp_path, "--max-request-seconds", "3", "--concurrency", "1") as server:
        caller = Caller(server.address)
        caller.run(small_spec())
        fit_id = caller.create(large_spec(40, analyses=v1.Analyses(leave_one_out=True)))
        next(event for event in caller.watch(fit_id) if event.part == 1)
        (sampler,) = samplers(server)
        sampler.suspend()
        related = caller.last_event(fit_id).result.related
        assert len(related) == 40 and "max_request_seconds" in str(related[-1])


def test_the_time_limit_and_retention(tmp_path):
    with running_server(tmp_path, "--max-run-seconds", "1", "--retention-days", 1 / 86_400) as server:
        caller = Caller(server.address)
        last = caller.run(endless_spec())
        assert last.failure.code == "time_limit" and "max_run_seconds" in last.failure.message
        assert eventually(lambda: server.records("fit expired"))[0]["fit_id"] == last.fit_id
        with refused("NOT_FOUND"):
            caller.get(last.fit_id)


@contextlib.contextmanager
def small_disk(folder, megabytes=12):
    mounted = (
        os.geteuid() == 0
        and not subprocess.run(
            ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
        ).returncode
    )
    if not mounted:
        pytest.skip("mounting a small disk needs root; the test with a file-size limit covers the rest")
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def fill(folder):
    with contextlib.suppress(OSError), (folder / "filler").open("ab", buffering=0) as filler:
        while True:
            filler.write(bytes(4096))


def spec_storing(megabytes):
    return small_spec(2, sampler=v1.Sampler(chains=2, warmup=20, draws=1200 * megabytes, max_treedepth=1))


def fits_on_the_disk(caller, spec):
    """The fit's id, or None if there is no room for its request or for its result."""
    try:
        last = caller.run(spec)
    except grpc.RpcError as error:
        assert error.code().name == "RESOURCE_EXHAUSTED" and "disk is full" in error.details()
        return None
    assert last.HasField("result") or last.failure.code == "store_full"
    return last.fit_id if last.HasField("result") else None


@pytest.mark.slow
def test_a_full_disk_fails_cleanly_and_deleting_makes_room(tmp_path):
    with small_disk(tmp_path), running_server(tmp_path) as server:
        caller = Caller(server.address)
        kept = caller.run(small_spec())
        assert caller.run(spec_storing(14)).failure.code == "store_full"

        stored = list(iter(lambda: fits_on_the_disk(caller, spec_storing(1)), None))
        assert 0 < len(stored) < 12
        for fit_id in stored:
            caller.call("DeleteFit", id=fit_id)
        assert caller.run(spec_storing(1)).HasField("result")

        # Now another program takes what is left, and SQLite has only the room inside its files.
        fill(tmp_path)
        assert not fits_on_the_disk(caller, spec_storing(14))
        assert caller.get(kept.fit_id).result == kept.result
        (tmp_path / "filler").unlink()
        assert caller.run(small_spec()).result == kept.result
        eventually(caller.is_serving)


@pytest.mark.slow
def test_fits_can_be_deleted_from_a_disk_that_another_program_filled(tmp_path):
    with small_disk(tmp_path, 32), running_server(tmp_path) as server:
        caller = Caller(server.address)
        stored = [caller.run(spec_storing(5)).fit_id for _ in range(2)]
        eventually(lambda: (tmp_path / "store.sqlite").stat().st_size > 6e6)
        with contextlib.closing(sqlite3.connect(tmp_path / "store.sqlite", timeout=30)) as store:

            def leave_the_log_no_room():
                store.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                fill(tmp_path)
                return not (tmp_path / "store.sqlite-wal").stat().st_size

            eventually(leave_the_log_no_room)
        with refused("RESOURCE_EXHAUSTED", "Delete fits"):
            caller.create(small_spec())
        for fit_id in stored:
            fill(tmp_path)
            caller.call("DeleteFit", id=fit_id)
        # Following the advice is enough.
        eventually(lambda: (tmp_path / "store.sqlite").stat().st_size < 1e6)
        assert eventually(lambda: fits_on_the_disk(caller, small_spec()))
        eventually(caller.is_serving)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux, to limit another process's files")
@pytest.mark.slow
def test_a_server_starts_on_a_full_disk_so_that_fits_can_be_deleted(tmp_path):
    with small_disk(tmp_path):
        with running_server(tmp_path) as server:
            fit_id = Caller(server.address).run(spec_storing(1)).fit_id
        fill(tmp_path)
        with running_server(tmp_path) as server:
            fill(tmp_path)
            caller = Caller(server.address)
            caller.call("DeleteFit", id=fit_id)
            assert not caller.call("ListFits").fits


def test_a_store_that_cannot_grow_refuses_fits_until_it_can(server, caller, finished):
    unlimited = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    fit_id = caller.create(longer_spec())
    caller.await_sampling(fit_id)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (0, unlimited[1]))
    try:
        with refused("RESOURCE_EXHAUSTED", "disk is full"):
            caller.create(small_spec())
        eventually(lambda: not caller.is_serving("store"))
        assert not caller.is_serving() and caller.get(finished.fit_id).result == finished.result
    finally:
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, unlimited)
    assert caller.last_event(fit_id).HasField("result")
    eventually(caller.is_serving)


def test_an_engine_that_does_not_load_shows_in_health(tmp_path):
    (tmp_path / "stanli.py").write_text("raise ImportError('no such library')")
    with running_server(tmp_path / "data", env={"PYTHONPATH": tmp_path, "CMDSTAN": tmp_path}) as server:
        caller = Caller(server.address)
        eventually(lambda: not caller.is_serving("engine"))
        assert caller.is_serving("store") and not caller.is_serving()
        assert "no such library" in caller.run(small_spec()).failure.message
