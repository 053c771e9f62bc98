"""Owners: their names, their tokens, and their shares of the server."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from jointdta import engines, resources, v1
from jointdta.api.settings import BadSetting
from jointdta.api.shares import SharedThreads
from jointdta.api.tokens import Tokens
from tests.support.calls import (
    Caller,
    children,
    endless_spec,
    eventually,
    is_gone,
    large_spec,
    refused,
    samplers,
    small_spec,
)
from tests.support.server import running_server

LINES = "ana: token-of-ana\nben: token-of-ben\n"
TRACEPARENT = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"


@pytest.fixture(scope="module")
def token_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("shared") / "tokens"
    file.write_text(f"{LINES}token-of-old\ncai: token-of-cai\n")
    return file


@pytest.fixture(scope="module")
def shared(token_file):
    flags = "--token-file", token_file, "--concurrency", "2", "--max-stored-bytes", "1000000"
    with running_server(token_file.parent / "data", *flags) as running:
        yield running


@pytest.fixture
def ana(shared):
    return Caller(shared.address, "token-of-ana")


@pytest.fixture
def ben(shared):
    return Caller(shared.address, "token-of-ben")


def test_what_an_owner_stores_is_limited(shared, ben):
    cai = Caller(shared.address, "token-of-cai")
    spec = small_spec(2, sampler=v1.Sampler(chains=2, warmup=20, draws=1000, max_treedepth=1))
    first, second = cai.run(spec), cai.run(spec)
    assert 500_000 < cai.get(first.fit_id).stored_bytes < 1_000_000
    assert second.failure.code == "storage_limit" and "max_stored_bytes" in second.failure.message
    assert cai.get(second.fit_id).spec.dataset == spec.dataset
    large = large_spec(2000)
    large.dataset.import_warnings.extend([v1.Warning(message="x" * 10_000)] * 50)
    with refused("RESOURCE_EXHAUSTED", "max_stored_bytes"):
        cai.create(large)
    assert ben.run(small_spec()).HasField("result")
    cai.call("DeleteFit", id=first.fit_id)
    assert cai.run(spec).HasField("result")


def test_an_owner_who_has_every_slot_gives_one_up(ana, ben):
    ids = [ana.create(endless_spec())]
    ana.await_sampling(ids[0])
    ids.append(ana.create(endless_spec()))
    ana.await_sampling(ids[1])
    assert ben.run(small_spec()).HasField("result")
    ana.await_sampling(ids[1], attempt=2)
    for fit_id in ids:
        ana.call("CancelFit", id=fit_id)
    assert [ana.last_event(fit_id).attempt for fit_id in ids] == [1, 2]


@pytest.mark.slow
def test_a_small_default_server_runs_a_fit_beside_another_owners_long_queue(tmp_path):
    if engines.cpu_limit() >= 8:
        pytest.skip("the default here is more than one slot")
    with running_server(tmp_path, env={"JOINTDTA_TOKENS": "one,two"}) as server:
        ana, ben = Caller(server.address, "one"), Caller(server.address, "two", timeout=40)
        first, second = ana.create(endless_spec()), ana.create(endless_spec())
        ana.await_sampling(first)
        assert len(samplers(server)) == 1
        assert ben.run(small_spec()).HasField("result")
        assert ana.get(second).queue_position == 1
        ana.call("CancelFit", id=first)
        assert ana.last_event(first).attempt == 1


def test_one_owners_heavy_calls_hold_up_neither_another_nor_cheap_calls(shared, ana, ben):
    """Ana's helpers are frozen, so a call that waited behind them would never end."""
    fits = {caller: caller.run(small_spec()).fit_id for caller in (ana, ben)}
    file = v1.File(name="ultrasound.csv", content=(resources.EXAMPLES / "ultrasound.csv").read_bytes())
    frozen = set()

    def freeze_two():
        for helper in set(children(shared, "jointdta.api.tasks")) - frozen:
            helper.suspend()
            frozen.add(helper)
        return len(frozen) >= 2

    assert not children(shared, "jointdta.api.tasks")
    plots = [ana.call("ExportFit", id=fits[ana], name="forest.png") for _ in range(4)]
    eventually(freeze_two)
    with ThreadPoolExecutor(2) as threads:
        checks = [threads.submit(ana.call, "Validate", spec=large_spec(600)) for _ in range(2)]
        try:
            for caller, fit_id in fits.items():
                assert next(caller.call("ExportFit", id=fit_id, name="estimates.csv")).file.content
                assert caller.call("ImportDataset", file=file).dataset.studies
                assert caller.call("Validate", spec=small_spec()).studies
            assert len(ben.call("Validate", spec=large_spec(600)).studies) == 600
            assert not any(call.done() for call in (*plots, *checks))
        finally:
            for plot in plots:
                plot.cancel()
        assert all(check.result().studies for check in checks)


def test_a_small_request_with_many_tests_is_checked_outside_the_server(shared, ben):
    helpers = children(shared, "jointdta.api.tasks")
    for helper in helpers:
        helper.kill()
    eventually(lambda: all(map(is_gone, helpers)))
    assert ben.call("Validate", spec={"dataset": {"tests": [f"T{i}" for i in range(30)]}}).problems
    assert children(shared, "jointdta.api.tasks")


def test_a_free_thread_goes_to_the_owner_with_fewest():
    async def scene():
        threads, started = SharedThreads(4, "test"), []

        def work(name):
            started.append(name)
            ends[name].wait(60)

        async def until_started(count):
            while len(started) < count:
                await asyncio.sleep(0.005)

        ends = {name: threading.Event() for name in ("a1", "a2", "a3", "a4", "b1", "b2", "b3", "c1")}
        calls = {name: asyncio.ensure_future(threads.run(name[0], work, name)) for name in ends}
        await until_started(4)
        assert sorted(started) == ["a1", "a2", "b1", "b2"]
        calls.pop("a3").cancel()
        calls.pop("a2").cancel()  # its thread is still taken
        ends["a1"].set()
        await until_started(5)
        assert started[4:] == ["c1"]
        for end in ends.values():
            end.set()
        await asyncio.gather(*calls.values())
        assert sorted(started[5:]) == ["a4", "b3"]

    asyncio.run(scene())


def test_the_log_names_the_owner_and_the_trace(shared):
    traced = Caller(shared.address, "token-of-ben", metadata=[("traceparent", TRACEPARENT)])
    fit_id = traced.run(small_spec()).fit_id
    Caller(shared.address, "token-of-ben", metadata=[("traceparent", "confidential")]).get(fit_id)
    eventually(lambda: shared.records("call ended")[-1]["method"] == "GetFit")
    for message in ("fit accepted", "part started", "fit succeeded", "call ended"):
        record = eventually(lambda m=message: [r for r in shared.records(m) if r.get("fit_id") == fit_id])[0]
        assert (record["owner"], record["traceparent"]) == ("ben", TRACEPARENT)
    assert "confidential" not in shared.log() and "token-of" not in shared.log()


def test_a_token_is_named_and_replaced_with_no_restart_and_keeps_its_fits(shared, token_file, ben):
    old, new = Caller(shared.address, "token-of-old"), Caller(shared.address, "token-of-new")

    def write(text, message="tokens reloaded"):
        before = len(shared.records(message))
        token_file.write_text(text)
        eventually(lambda: len(shared.records(message)) > before)

    fit_id = old.create(endless_spec(), "mine")
    watcher = old.watch(fit_id)
    next(watcher)
    write(f"{LINES}dee: token-of-old\ndee: token-of-new\n")
    assert new.create(endless_spec(), "mine") == fit_id
    new.call("CancelFit", id=fit_id)
    assert list(watcher)[-1].HasField("cancelled")

    write(f"{LINES}dee: token-of-new\n")
    with refused("UNAUTHENTICATED"):
        old.get(fit_id)
    with refused("NOT_FOUND"):
        ben.get(fit_id)
    write("dee token-of-new\n", "tokens not reloaded")
    assert new.get(fit_id).id == fit_id and "token-of" not in shared.log()

    write("# nobody\n")
    for caller in (new, Caller(shared.address)):
        with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
            caller.call("ListFits")
    write(LINES)


@pytest.mark.parametrize(
    ("text", "words"),
    [("ana secret", "Line 1"), ("a: secret\nb: secret", "second name"), (f"{'a' * 64}: secret", "up to 63")],
)
def test_a_bad_token_file_is_refused_without_quoting_it(tmp_path, text, words):
    (tmp_path / "tokens").write_text(text)
    with pytest.raises(BadSetting, match=words) as caught:
        Tokens(tmp_path / "tokens")
    assert "secret" not in str(caught.value)


def test_a_token_with_a_colon_is_still_a_token(tmp_path):
    (tmp_path / "tokens").write_text("ana:secret\nben: other\n")
    tokens = Tokens(tmp_path / "tokens", "other")
    assert len(tokens.owner("Bearer ana:secret")) == 64 and tokens.owner("Bearer other") == "ben"
