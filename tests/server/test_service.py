from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import psutil
import pytest
from google.rpc import error_details_pb2
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from grpc_status import rpc_status

from jointdta import analysis, readers, resources, running, v1
from jointdta.draws import Draws
from jointdta.remote.connection import Connection
from jointdta.v1.service_pb2_grpc import JointDtaServiceStub
from tests.support.calls import (
    OPTIONS,
    endless_spec,
    eventually,
    is_gone,
    metrics,
    refused,
    samplers,
    small_spec,
    ultrasound,
)


def draws_of(caller, fit_id, names=()):
    return Draws.from_chunks(
        response.chunk for response in caller.call("StreamDraws", id=fit_id, names=names)
    )


def test_server_info_lists_engines_and_limits(caller):
    info = caller.call("GetServerInfo")
    assert v1.ENGINE_EMBEDDED in info.engines
    assert {limit.name: limit.value for limit in info.limits}["max_studies"] == 2000
    assert all(limit.description for limit in info.limits)


def test_designs_are_listed(caller):
    assert {"marginal", "no_reference"} <= {design.name for design in caller.call("ListDesigns").designs}


def test_health_and_reflection(caller):
    assert all(map(caller.is_serving, ["", "jointdta.v1.JointDtaService", "store", "engine"]))
    database = ProtoReflectionDescriptorDatabase(caller.channel)
    assert {"jointdta.v1.JointDtaService", "grpc.health.v1.Health"} <= set(database.get_services())
    assert database.FindFileContainingSymbol("jointdta.v1.FitSpec").name == "jointdta/v1/spec.proto"


def test_files_are_read_and_bad_ones_refused(caller):
    file = v1.File(name="ultrasound.csv", content=(resources.EXAMPLES / "ultrasound.csv").read_bytes())
    assert caller.call("ImportDataset", file=file).dataset == ultrasound()
    template = caller.call("GetTemplate").file
    assert caller.call("ImportDataset", file=template).dataset.studies
    with refused("INVALID_ARGUMENT", "notes.csv"):
        caller.call("ImportDataset", file=v1.File(name="notes.csv", content=b"a,b\n1,2\n"))


def test_validation_and_the_program_are_those_of_the_core(caller):
    spec = small_spec()
    assert caller.call("GetProgram", spec=spec) == analysis.stan_program(spec)
    assert caller.call("GetProgram", spec=spec, plain=True) == analysis.stan_program(spec, plain=True)
    assert not caller.call("Validate", spec=spec).problems
    spec.dataset.studies[1].counts[0].n = -1
    response = caller.call("Validate", spec=spec)
    assert response.problems and response == analysis.validate(spec)


def test_events_run_from_queued_to_the_result(caller, finished):
    events = list(caller.watch(finished.fit_id))
    kinds = [event.WhichOneof("event") for event in events]
    assert kinds[0] == "queued" and kinds[1] in ("compiling", "cache_hit")
    assert set(kinds[2:-1]) == {"progress"} and kinds[-1] == "result"
    assert [event.sequence for event in events] == list(range(1, len(events) + 1))
    assert {(event.fit_id, event.attempt, event.parts) for event in events} == {(finished.fit_id, 1, 1)}
    assert {event.progress.chain for event in events[2:-1]} == {1, 2}
    assert events[-2].progress.fraction == 1
    fit = caller.get(finished.fit_id)
    times = [time.ToMicroseconds() for time in (fit.create_time, *(event.time for event in events))]
    assert times == sorted(times)


def test_watching_resumes_and_always_ends_with_the_last_event(caller, finished):
    events = list(caller.watch(finished.fit_id))
    assert list(caller.watch(finished.fit_id, after=2)) == events[2:]
    assert list(caller.watch(finished.fit_id, after=2**31 - 1)) == [finished]


def test_result_and_draws_are_those_of_a_fit_in_process(caller, finished):
    local = running.fit(small_spec())
    fit = caller.get(finished.fit_id)
    assert (fit.state, fit.study_count, fit.tests) == (v1.FIT_STATE_SUCCEEDED, 4, ["femur", "humerus"])
    assert fit.end_time.ToMicroseconds() > fit.create_time.ToMicroseconds()
    assert fit.result == local.result
    draws = draws_of(caller, fit.id)
    assert draws.names == local.draws.names
    np.testing.assert_array_equal(draws.values, local.draws.values)
    chosen = draws_of(caller, fit.id, ["specificity_2", "lp__"])
    np.testing.assert_array_equal(chosen.values, local.draws.select(["specificity_2", "lp__"]).values)
    with refused("INVALID_ARGUMENT", "no draws of height"):
        draws_of(caller, fit.id, ["height"])


def test_a_seed_is_chosen_and_recorded(caller):
    first = caller.run(small_spec(seed=None)).result
    assert first.provenance.spec.HasField("seed")
    assert caller.run(first.provenance.spec).result == first


def test_exports_are_made_outside_the_server(server, caller, finished):
    def export(name):
        pieces = [response.file for response in caller.call("ExportFit", id=finished.fit_id, name=name)]
        assert pieces[0].name == name and pieces[0].media_type
        return b"".join(piece.content for piece in pieces)

    assert b"sensitivity_1" in export("estimates.csv")
    assert export("trace.png").startswith(b"\x89PNG")
    assert not [m for m in psutil.Process(server.process.pid).memory_maps() if "matplotlib" in m.path]
    with refused("INVALID_ARGUMENT", "report.html"):
        export("../../etc/passwd")


def test_a_request_id_makes_retries_safe(caller):
    spec = small_spec(seed=None)
    with ThreadPoolExecutor(6) as threads:
        ids = set(threads.map(lambda _: caller.create(spec, "once\0"), range(6)))
    (fit_id,) = ids
    caller.last_event(fit_id)
    assert caller.create(spec, "once\0") == fit_id
    assert caller.get(fit_id).request_id == "once\0"
    with refused("ALREADY_EXISTS"):
        caller.create(small_spec(seed=2), "once\0")


def test_a_fit_shows_its_request_progress_and_place(server, caller):
    spec = endless_spec(seed=None)
    slots = server.records("started")[0]["slots"]
    ids = [caller.create(spec) for _ in range(slots)]
    for fit_id in ids:
        caller.await_sampling(fit_id)
    ids += [caller.create(spec) for _ in range(2)]
    first, last = caller.get(ids[0]), caller.get(ids[-1])
    assert 0 < first.progress.fraction < 1 and (first.progress.parts_running, first.queue_position) == (1, 0)
    assert first.start_time.ToMicroseconds() >= first.create_time.ToMicroseconds()
    assert last.progress == v1.FitProgress(parts=1) and not last.HasField("start_time")
    assert last.queue_position == next(caller.watch(last.id)).queued.position == 2
    assert [fit.queue_position for fit in caller.call("ListFits", page_size=3).fits] == [2, 1, 0]
    eventually(lambda: metrics(server)["jointdta_oldest_queued_seconds"] > 0)
    assert metrics(server)["jointdta_store_bytes"] > 10_000

    caller.call("CancelFit", id=ids[-2])
    assert caller.get(last.id).queue_position == 1
    for fit_id in reversed(ids):
        caller.call("CancelFit", id=fit_id)
    cancelled = caller.get(last.id)
    assert cancelled.spec.dataset == spec.dataset and cancelled.spec.HasField("seed")
    assert not cancelled.HasField("progress") and not cancelled.queue_position


def test_lists_filter_by_state_and_labels(caller):
    def listed(**filters):
        return [fit.id for fit in caller.call("ListFits", **filters).fits]

    done = caller.create(small_spec(), "labelled", review="strep\0'", year="2024")
    caller.last_event(done)
    stopped = caller.create(endless_spec(), review="strep\0'")
    caller.call("CancelFit", id=stopped)
    review = {"review": "strep\0'"}
    assert listed(labels=review) == [stopped, done] and listed(labels={"review": "strep"}) == []
    assert listed(labels={**review, "year": "2024"}) == [done]
    assert listed(labels=review, states=[v1.FIT_STATE_CANCELLED, v1.FIT_STATE_FAILED]) == [stopped]
    token = caller.call("ListFits", labels=review, page_size=1).next_page_token
    assert listed(labels=review, page_token=token) == [done]
    assert caller.create(small_spec(), "labelled", **caller.get(done).labels) == done
    with refused("ALREADY_EXISTS"):
        caller.create(small_spec(), "labelled", **review)
    with refused("INVALID_ARGUMENT", "state"):
        listed(states=[9])


def test_dropping_the_call_does_not_cancel_the_fit(caller):
    call = caller.call("RunFit", spec=small_spec())
    fit_id = next(call).event.fit_id
    call.cancel()
    assert caller.last_event(fit_id).HasField("result")


@pytest.mark.parametrize("method", ["CancelFit", "DeleteFit"])
def test_stopping_a_fit_ends_its_sampler_and_all_its_parts(server, caller, method):
    fit_id = caller.create(endless_spec(analyses=v1.Analyses(leave_one_out=True)))
    caller.await_sampling(fit_id)
    assert caller.get(fit_id).state == v1.FIT_STATE_RUNNING
    with refused("FAILED_PRECONDITION", "not ended"):
        draws_of(caller, fit_id)
    before, watcher = samplers(server), caller.watch(fit_id)
    next(watcher)

    caller.call(method, id=fit_id)
    eventually(lambda: any(map(is_gone, before)))
    if method == "CancelFit":
        assert list(watcher)[-1].HasField("cancelled")
        assert caller.call("CancelFit", id=fit_id).fit.state == v1.FIT_STATE_CANCELLED
    else:
        with refused("NOT_FOUND"):
            list(watcher)
        with refused("NOT_FOUND"):
            caller.get(fit_id)
    assert caller.run(small_spec()).HasField("result")
    eventually(
        lambda: metrics(server)["jointdta_running_parts"] + metrics(server)["jointdta_queue_depth"] == 0
    )


def test_cancelling_a_fit_that_has_ended_changes_nothing(caller, finished):
    assert caller.call("CancelFit", id=finished.fit_id).fit.result == finished.result


def test_refits_are_combined_as_in_process(caller):
    spec = small_spec(3, analyses=v1.Analyses(leave_one_out=True))
    events = list(caller.watch(caller.create(spec)))
    assert {event.parts for event in events} == {4}
    assert {event.part for event in events if event.HasField("progress")} == {0, 1, 2, 3}
    assert len(events[-1].result.related) == 3
    assert events[-1].result == running.fit(spec).result


def test_problems_come_in_both_forms_and_fit_the_metadata(caller):
    spec = small_spec(0)
    for i in range(300):
        spec.dataset.studies.add(id=f"{'研究' * 100} {i}").counts.add(test_1=1, reference=1, n=-1)
    with refused("INVALID_ARGUMENT", "研究") as caught:
        caller.create(spec)
    trailers = dict(caught.value.trailing_metadata())
    ours = v1.Problems.FromString(trailers["jointdta-problems-bin"])
    every = caller.call("Validate", spec=spec).problems
    assert ours.problems and len(ours.problems) + ours.omitted == len(every) >= 300
    assert ours.problems[0].field == every[0].field
    standard = error_details_pb2.BadRequest()
    assert rpc_status.from_call(caught.value).details[0].Unpack(standard)
    assert [v.field for v in standard.field_violations] == [problem.field for problem in ours.problems]
    on_the_wire = sum(map(len, trailers.values())) * 4 / 3 + 3 * len(caught.value.details().encode())
    assert on_the_wire < 7800


def test_many_watchers_and_a_client_that_never_reads_hold_no_threads(server, caller, finished):
    fit_id = caller.create(endless_spec())
    caller.await_sampling(fit_id)
    threads = psutil.Process(server.process.pid).num_threads()
    unread = [caller.call("WatchFit", id=fit_id) for _ in range(50)]
    watchers = [caller.watch(fit_id) for _ in range(200)]
    assert all(next(watcher).HasField("queued") for watcher in watchers)
    assert caller.is_serving() and caller.get(finished.fit_id).result == finished.result
    assert psutil.Process(server.process.pid).num_threads() < threads + 20
    caller.call("CancelFit", id=fit_id)
    assert all(list(watcher)[-1].HasField("cancelled") for watcher in watchers)
    assert all(call.cancel() for call in unread)


def test_metrics_count_calls_and_fits(server, caller, finished):
    before = metrics(server)
    last = caller.run(small_spec(seed=3))
    with refused("NOT_FOUND"):
        caller.get("nothing")
    expected = {
        'jointdta_rpcs_total{code="OK",method="RunFit"}': 1,
        'jointdta_rpcs_total{code="NOT_FOUND",method="GetFit"}': 1,
        'jointdta_fits_total{state="succeeded"}': 1,
        'jointdta_fit_seconds_count{engine="embedded"}': 1,
        'jointdta_cache_hits_total{engine="embedded"}': 1,
        "jointdta_unconverged_fits_total": 1,
        "jointdta_divergences_total": last.result.diagnostics.divergences,
    }
    eventually(lambda: any(r["fit_id"] == last.fit_id for r in server.records("part ended")))
    after = metrics(server)
    assert {name: after[name] - before.get(name, 0) for name in expected} == expected
    assert server.records("started")[0]["metrics"].startswith("127.0.0.1:")
    assert last.fit_id not in str(after)


def test_the_first_r_client_is_refused_a_network(server, finished):
    network = small_spec()
    network.dataset.CopyFrom(readers.read_file(resources.EXAMPLES / "network.csv").dataset)
    with Connection(server.address) as connection:
        fit_id, _ = connection.fit(network)
    agent = ("grpc.primary_user_agent", "R (4.2.2 x86_64-pc-linux-gnu x86_64 linux-gnu)")
    with grpc.insecure_channel(server.address, [*OPTIONS, agent]) as channel:
        stub = JointDtaServiceStub(channel)
        assert stub.GetFit(v1.GetFitRequest(id=finished.fit_id)).fit.result.estimates
        for call in (
            lambda: stub.GetFit(v1.GetFitRequest(id=fit_id)),
            lambda: list(stub.WatchFit(v1.WatchFitRequest(id=fit_id))),
        ):
            with pytest.raises(grpc.RpcError, match="Update it"):
                call()
