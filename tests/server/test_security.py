import json
import ssl
import subprocess

import pytest

from jointdta import v1
from jointdta.api.calls import SERVICE
from jointdta.api.settings import BadSetting, Settings
from jointdta.server import security
from jointdta_client.connection import Connection
from jointdta_client.errors import Unreachable
from tests.support.calls import Caller, endless_spec, eventually, refused, small_spec
from tests.support.http import Http
from tests.support.server import command, environment, running_server

TOKENS = {
    "file": "token-from-the-file",
    "environment": "token-from-the-environment",
    "pager": "token-for-pages",
}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    (folder / "tokens").write_text(f"\ufeff# the review team\r\n\r\n {TOKENS['file']} \r\n")
    flags = "--token-file", folder / "tokens", "--log-level", "debug", "--concurrency", "1"
    env = {
        "JOINTDTA_TOKENS": f"{TOKENS['environment']}, {TOKENS['pager']}",
        "JOINTDTA_MAX_MESSAGE_BYTES": 100_000,
        "JOINTDTA_MAX_QUEUED_FITS": 2,
        "JOINTDTA_MAX_OPEN_CALLS": 8,
    }
    with running_server(folder / "data", *flags, env=env) as running:
        yield running


@pytest.fixture
def one(guarded):
    return Caller(guarded.address, TOKENS["file"])


@pytest.fixture
def other(guarded):
    return Caller(guarded.address, TOKENS["environment"])


@pytest.mark.parametrize("token", [None, "wrong", "#", TOKENS["file"] + "x"])
def test_every_call_but_health_needs_a_token(guarded, token):
    stranger = Caller(guarded.address, token)
    for method in SERVICE.methods:
        with refused("UNAUTHENTICATED"):
            list(stranger.call(method.name))
    assert stranger.is_serving()


def test_a_token_sees_only_its_own_fits(one, other):
    fit_id = one.create(small_spec(), "shared")
    one.last_event(fit_id)
    for method in ("GetFit", "WatchFit", "CancelFit", "DeleteFit", "StreamDraws", "ExportFit"):
        with refused("NOT_FOUND"):
            list(other.call(method, id=fit_id))
    others = other.create(small_spec(seed=2), "shared")
    other.last_event(others)
    listed = [fit.id for fit in other.call("ListFits").fits]
    assert others in listed and fit_id not in listed
    assert one.get(fit_id).state == v1.FIT_STATE_SUCCEEDED


def test_pages_are_newest_first_and_do_not_shift(guarded):
    pager = Caller(guarded.address, TOKENS["pager"])
    ids = [pager.run(small_spec(2)).fit_id for _ in range(3)]
    first = pager.call("ListFits", page_size=2)
    pager.call("DeleteFit", id=ids[1])
    pager.run(small_spec(2))
    second = pager.call("ListFits", page_size=2, page_token=first.next_page_token)
    assert [fit.id for fit in [*first.fits, *second.fits]] == ids[::-1]
    assert not second.next_page_token and not first.fits[0].HasField("result")
    with refused("INVALID_ARGUMENT", "page token"):
        pager.call("ListFits", page_token="2")


def test_queue_depth_and_open_calls_are_limited_for_each_token(guarded, one, other):
    ids = [one.create(endless_spec(), f"deep {i}") for i in range(2)]
    one.await_sampling(ids[0])
    with refused("RESOURCE_EXHAUSTED", "max_queued_fits"):
        one.create(small_spec())
    assert one.create(endless_spec(), "deep 1") == ids[1]
    others = other.create(small_spec())

    connections = [Caller(guarded.address, TOKENS["environment"]) for _ in range(8)]
    watchers = [connection.call("WatchFit", id=others) for connection in connections]
    assert all(next(watcher).event.HasField("queued") for watcher in watchers)
    with refused("RESOURCE_EXHAUSTED", "max_open_calls"):
        other.get(others)
    for fit_id in reversed(ids):
        one.call("CancelFit", id=fit_id)
    assert all(list(watcher)[-1].event.HasField("result") for watcher in watchers)


def test_a_large_message_is_refused_by_name(one):
    with refused("RESOURCE_EXHAUSTED", "max_message_bytes"):
        one.call("ImportDataset", file=v1.File(content=bytes(150_000)))
    with refused("RESOURCE_EXHAUSTED"):
        one.call("ImportDataset", file=v1.File(content=bytes(1_000_000)))


def test_a_client_that_never_reads_holds_up_nobody_else(guarded, one):
    sampler = v1.Sampler(chains=2, warmup=40, draws=2000, max_treedepth=2)
    fit_id = one.run(small_spec(2, sampler=sampler)).fit_id
    small_window = [("grpc.http2.bdp_probe", 0)]
    idle = Caller(guarded.address, TOKENS["file"], small_window)
    unread = [idle.call("StreamDraws", id=fit_id) for _ in range(4)]
    for call in unread:
        call.initial_metadata()

    chunks = list(one.call("StreamDraws", id=fit_id))
    assert len(chunks) > 8 and not any(call.done() for call in unread)
    assert list(unread[0]) == chunks
    one.call("DeleteFit", id=fit_id)
    with refused("NOT_FOUND"):  # never a short stream that ends well
        list(unread[1])
    idle.channel.close()


def test_the_log_is_structured_and_holds_no_token_or_data(guarded, one):
    spec = small_spec()
    spec.dataset.tests[0] = "confidential test"
    spec.dataset.studies[0].id = "confidential study"
    fit_id = one.create(spec, "confidential request")
    one.last_event(fit_id)
    spec.dataset.studies[0].counts[0].n = -987654
    with refused("INVALID_ARGUMENT", "confidential"):
        one.create(spec)
    with refused("NOT_FOUND"):
        one.get("confidential id")
    with refused("UNAUTHENTICATED"):
        Caller(guarded.address, "confidential-token").get(fit_id)
    eventually(lambda: guarded.records("call ended")[-1]["code"] == "UNAUTHENTICATED")

    records = [json.loads(line) for line in guarded.log().splitlines()]
    about_the_fit = {record["message"] for record in records if record.get("fit_id") == fit_id}
    assert {"fit accepted", "part started", "call ended"} <= about_the_fit
    for secret in ("confidential", "-987654", "femur", *TOKENS.values()):
        assert secret not in guarded.log()


def make_certificate(folder, kind):
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = f"openssl req -x509 -newkey {kind} -nodes -days 2 -subj /CN=test"
    names = "subjectAltName=IP:127.0.0.1,DNS:jointdta.test"
    arguments = [*request.split(), "-addext", names, "-keyout", key, "-out", certificate]
    subprocess.run(arguments, check=True, capture_output=True)
    return certificate, key


@pytest.mark.parametrize("kind", ["ed25519", "ec -pkeyopt ec_paramgen_curve:P-521"])
def test_a_certificate_that_no_client_could_use_stops_the_start(tmp_path, kind):
    certificate, key = make_certificate(tmp_path, kind)
    with pytest.raises(BadSetting, match=r"No gRPC client could connect.*P-256"):
        security.credentials(Settings(tls_cert=certificate, tls_key=key))


def test_a_certificate_from_an_issuer_for_another_name_passes(tmp_path):
    issuer, issuer_key = make_certificate(tmp_path, "rsa:2048")
    leaf, key = tmp_path / "leaf.pem", tmp_path / "leaf.key"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-384 -nodes -subj /CN=jointdta.test"
    files = "-CA", issuer, "-CAkey", issuer_key, "-keyout", key, "-out", leaf
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    leaf.write_bytes(leaf.read_bytes() + issuer.read_bytes())
    assert security.credentials(Settings(tls_cert=leaf, tls_key=key))


def test_tls(tmp_path):
    certificate, key = make_certificate(tmp_path, "ec -pkeyopt ec_paramgen_curve:prime256v1")
    with running_server(
        tmp_path / "data", "--http-port", "0", "--tls-cert", certificate, "--tls-key", key
    ) as server:

        def health(**variables):
            env = environment({"JOINTDTA_PORT": server.address.split(":")[1], **variables})
            return subprocess.run(command("health"), env=env, capture_output=True, text=True)

        assert Connection(server.address, tls_ca=certificate).get_server_info().version
        with pytest.raises(Unreachable):
            Connection(server.address, tls_ca="", retry_for=0).get_server_info()
        assert health(JOINTDTA_TLS_CA=certificate, JOINTDTA_TLS_NAME="jointdta.test").stdout == "SERVING\n"
        assert health().returncode == 1
        assert server.url.startswith("https://")
        assert Http(server.url, ssl.create_default_context(cafile=certificate)).call("ListFits").status == 200
