"""Calling a server through its generated stub alone, with none of the client's retries."""

import contextlib
import re
import time
import urllib.request

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from jointdta import readers, resources, v1
from jointdta.v1.service_pb2_grpc import JointDtaServiceStub

TIMEOUT = 180
OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]


def ultrasound(studies=None):
    dataset = readers.read_file(resources.EXAMPLES / "ultrasound.csv").dataset
    if studies is not None:
        del dataset.studies[studies:]
    return dataset


def small_spec(studies=4, **fields):
    """A fit that takes a fraction of a second."""
    sampler = v1.Sampler(chains=2, warmup=40, draws=40, max_treedepth=5)
    fields = {"seed": 1, "engine": v1.ENGINE_EMBEDDED, "sampler": sampler, **fields}
    return v1.FitSpec(dataset=ultrasound(studies), **fields)


def longer_spec(**fields):
    """One that takes a second or two: long enough to be interrupted."""
    return small_spec(None, sampler=v1.Sampler(chains=1, warmup=150, draws=1500, adapt_delta=0.9), **fields)


def endless_spec(**fields):
    """One that takes many minutes, with a core busy."""
    sampler = v1.Sampler(chains=1, warmup=150, draws=100_000, adapt_delta=0.9999)
    return small_spec(None, sampler=sampler, **fields)


def large_spec(studies, **fields):
    """The ultrasound studies over and over, under new names."""
    spec = small_spec(None, **fields)
    originals = ultrasound().studies
    del spec.dataset.studies[:]
    for i in range(studies):
        spec.dataset.studies.append(originals[i % len(originals)])
        spec.dataset.studies[i].id = f"Study {i}"
    return spec


def eventually(condition, seconds=TIMEOUT):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value


@contextlib.contextmanager
def refused(code, words=""):
    with pytest.raises(grpc.RpcError) as caught:
        yield caught
    assert caught.value.code().name == code, caught.value.details()
    assert words in caught.value.details()


def samplers(running):
    """A server's or a worker's children that run fits."""
    return children(running, "jointdta.running.fitter")


def children(running, module):
    found = []
    for child in psutil.Process(running.process.pid).children():
        with contextlib.suppress(psutil.Error):
            if module in child.cmdline():
                found.append(child)
    return found


def is_gone(process):
    try:  # Its parent cannot see that it has ended until its last thread has.
        ended = process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
        return ended or not process.is_running()
    except psutil.NoSuchProcess:
        return True


def metrics(running):
    """Each sample by its name and labels, from a process started with `--metrics-port 0`."""
    url = f"http://{running.records('started')[0]['metrics']}/metrics"
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
        samples = re.findall(r"^([^#].*) (\S+)$", response.read().decode(), re.MULTILINE)
    return {name: float(value) for name, value in samples}


class Caller:
    def __init__(self, address, token=None, options=(), timeout=TIMEOUT, metadata=()):
        self._timeout = timeout
        self.channel = grpc.insecure_channel(address, [*OPTIONS, *options])
        self._stub = JointDtaServiceStub(self.channel)
        self._metadata = [*metadata, *([("authorization", f"Bearer {token}")] if token else [])]

    def call(self, method, **fields):
        request = getattr(v1, f"{method}Request")(**fields)
        return getattr(self._stub, method)(request, timeout=self._timeout, metadata=self._metadata)

    def create(self, spec, request_id="", **labels):
        return self.call("CreateFit", spec=spec, request_id=request_id, labels=labels).fit.id

    def get(self, fit_id):
        return self.call("GetFit", id=fit_id).fit

    def watch(self, fit_id, after=0):
        for response in self.call("WatchFit", id=fit_id, after_sequence=after):
            yield response.event

    def last_event(self, fit_id):
        return list(self.watch(fit_id))[-1]

    def run(self, spec):
        """A fit's last event."""
        return list(self.call("RunFit", spec=spec))[-1].event

    def await_sampling(self, fit_id, attempt=1):
        """The first progress event of this attempt."""
        return next(e for e in self.watch(fit_id) if e.HasField("progress") and e.attempt == attempt)

    def is_serving(self, service=""):
        request = health_pb2.HealthCheckRequest(service=service)
        response = health_pb2_grpc.HealthStub(self.channel).Check(request, timeout=TIMEOUT)
        return response.status == health_pb2.HealthCheckResponse.SERVING
