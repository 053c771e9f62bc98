"""Many clients against one server: no fit lost or duplicated, flat memory, and prompt health checks.

Each client has its own connection. It submits all its fits, each twice with one request id, then watches each
and streams its draws. Fits are short (ultrasound, 2 chains of 150 + 150), which loads the server more than
the sampler. Another process asks for health every 20 ms. The memory is the server process's resident set,
read as each fit ends. Last, one long fit is cancelled, to time how soon its sampler is gone.

    python -m benchmarks.server_load [--fits 200] [--clients 20] [--postgres]
"""

import argparse
import contextlib
import multiprocessing
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import psutil

from jointdta import v1
from tests.support.calls import Caller, endless_spec, eventually, is_gone, samplers, small_spec
from tests.support.postgres import find_binaries, running_cluster
from tests.support.server import running_server


def ask_health(address, pipe):
    caller, answers = Caller(address), []
    pipe.send(caller.is_serving())
    while not pipe.poll(0.02):
        started = time.perf_counter()
        answers.append((caller.is_serving(), time.perf_counter() - started))
    pipe.send(answers)


def run_client(server, seeds, memory):
    caller, ids = Caller(server.address, timeout=1800), {}
    spec = small_spec(None, sampler=v1.Sampler(chains=2, warmup=150, draws=150, adapt_delta=0.8))
    for spec.seed in seeds:
        (ids[spec.seed],) = {caller.create(spec, f"request {spec.seed}") for _ in range(2)}
    for seed, fit_id in ids.items():
        last = caller.last_event(fit_id)
        assert last.result.provenance.spec.seed == seed and last.attempt == 1, last
        assert list(caller.call("StreamDraws", id=fit_id))
        memory.append(psutil.Process(server.process.pid).memory_info().rss / 1e6)
    return list(ids.values())


def time_cancelling(server):
    caller = Caller(server.address)
    fit_id = caller.create(endless_spec())
    caller.await_sampling(fit_id)
    before, started = samplers(server), time.perf_counter()
    caller.call("CancelFit", id=fit_id)
    eventually(lambda: any(map(is_gone, before)))
    return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fits", type=int, default=200, help="at most 1,000")
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--postgres", action="store_true")
    options = parser.parse_args()

    with contextlib.ExitStack() as stack:
        flags = ()
        if options.postgres:
            flags = (
                "--database-url",
                stack.enter_context(running_cluster(find_binaries(), durable=True)).new_database(),
            )
        server = stack.enter_context(
            running_server(stack.enter_context(tempfile.TemporaryDirectory()), *flags)
        )
        ours, theirs = multiprocessing.Pipe()
        spawn = multiprocessing.get_context("spawn")
        spawn.Process(target=ask_health, args=(server.address, theirs), daemon=True).start()
        assert ours.recv()

        started, memory = time.perf_counter(), []
        shares = [range(first, options.fits, options.clients) for first in range(options.clients)]
        with ThreadPoolExecutor(options.clients) as clients:
            ids = [
                i for got in clients.map(lambda seeds: run_client(server, seeds, memory), shares) for i in got
            ]
        seconds = time.perf_counter() - started
        ours.send("stop")
        answers = ours.recv()
        stored = [fit.id for fit in Caller(server.address).call("ListFits", page_size=1000).fits]
        runs = [record["fit_id"] for record in server.records("part started")]
        cancelling = time_cancelling(server)

    once = len(set(ids)) == options.fits and sorted(ids) == sorted(stored) == sorted(runs)
    print(f"{len(ids)} fits from {options.clients} clients in {seconds:.0f} s")
    print(f"{len(stored)} stored and {len(runs)} run; each exactly once: {once}")
    quarters = [memory[len(memory) * quarter // 4 - 1] for quarter in (1, 2, 3, 4)]
    print("server memory after each quarter:", ", ".join(f"{megabytes:.0f} MB" for megabytes in quarters))
    waits = sorted(1000 * wait for _, wait in answers)
    print(
        f"health, {len(waits)} checks: median {statistics.median(waits):.1f} ms, "
        f"99th percentile {waits[len(waits) * 99 // 100]:.1f} ms, worst {waits[-1]:.1f} ms (target: 100 ms); "
        f"{sum(not serving for serving, _ in answers)} not serving"
    )
    print(f"from CancelFit until the sampler is gone: {cancelling:.2f} s (target: 2 s)")
    return 0 if once else 1


if __name__ == "__main__":
    sys.exit(main())
