"""The throughput of two workers against one, on PostgreSQL.

Each worker runs one fit at a time on one thread, so two workers need two processors. All fits (ultrasound,
2 chains of 200 + 500) are submitted at once, and the clock stops when the last has ended. The same seeds
serve both runs, and a first batch warms the workers.

    python -m benchmarks.worker_scaling [--fits 24]
"""

import argparse
import contextlib
import tempfile
import time

from jointdta import v1
from tests.support.calls import Caller, small_spec
from tests.support.postgres import find_binaries, running_cluster
from tests.support.server import running_server, running_worker


def fits_per_minute(caller, count):
    sampler = v1.Sampler(chains=2, warmup=200, draws=500, adapt_delta=0.8)
    specs = [small_spec(None, sampler=sampler, seed=seed) for seed in range(count)]
    started = time.perf_counter()
    for fit_id in [caller.create(spec) for spec in specs]:
        assert caller.last_event(fit_id).HasField("result")
    return 60 * count / (time.perf_counter() - started)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fits", type=int, default=24)
    options = parser.parse_args()

    rates = []
    with contextlib.ExitStack() as stack:
        url = stack.enter_context(running_cluster(find_binaries(), durable=True)).new_database()
        unused = stack.enter_context(tempfile.TemporaryDirectory())
        server = stack.enter_context(running_server(unused, "--database-url", url, "--concurrency", "0"))
        caller = Caller(server.address)
        for workers in (1, 2):
            stack.enter_context(running_worker(url, "--concurrency", "1", "--threads", "1"))
            fits_per_minute(caller, 2 * workers)
            rates.append(fits_per_minute(caller, options.fits))
            print(f"workers: {workers}, fits a minute: {rates[-1]:.1f}", flush=True)
    print(f"two against one: {rates[1] / rates[0]:.2f}x")


if __name__ == "__main__":
    main()
