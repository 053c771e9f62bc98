"""The share of a default ultrasound fit that a warm server spends outside the sampler.

A client on loopback times RunFit from the call to the result. The sampler's time is that from the first
progress event to the last, as the client receives them; the server sends those two without delay. The rest
is overhead: the call, checks, the queue, assembly, summaries and storing the result and its draws. Checks of
convergence between rounds of sampling fall inside the sampler's time. One fit warms the server first.

    python -m benchmarks.server_overhead [--fits 9] [--postgres]
"""

import argparse
import contextlib
import statistics
import tempfile
import time

from jointdta import v1
from tests.support.calls import Caller, ultrasound
from tests.support.postgres import find_binaries, running_cluster
from tests.support.server import running_server, running_worker


def time_fit(caller, spec):
    """The seconds before, in and after sampling."""
    started, progress = time.perf_counter(), []
    for response in caller.call("RunFit", spec=spec):
        now = time.perf_counter()
        if response.event.HasField("progress"):
            progress.append(now)
    assert response.event.HasField("result"), response.event
    return progress[0] - started, progress[-1] - progress[0], now - progress[-1]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fits", type=int, default=9)
    parser.add_argument(
        "--postgres", action="store_true", help="a server and a separate worker on PostgreSQL"
    )
    options = parser.parse_args()

    with contextlib.ExitStack() as stack:
        flags = ()
        if options.postgres:
            url = stack.enter_context(running_cluster(find_binaries(), durable=True)).new_database()
            stack.enter_context(running_worker(url))
            flags = "--database-url", url, "--concurrency", "0"
        server = stack.enter_context(
            running_server(stack.enter_context(tempfile.TemporaryDirectory()), *flags)
        )
        caller, dataset = Caller(server.address), ultrasound()
        specs = [
            v1.FitSpec(dataset=dataset, seed=i, engine=v1.ENGINE_EMBEDDED) for i in range(options.fits + 1)
        ]
        times = [time_fit(caller, spec) for spec in specs][1:]

    for name, column in zip(
        ("before the sampler", "in the sampler", "after it"), zip(*times, strict=True), strict=True
    ):
        print(f"{name}: median {1000 * statistics.median(column):.0f} ms")
    shares = [(before + after) / (before + inside + after) for before, inside, after in times]
    print(f"outside it: median {statistics.median(shares):.1%}, worst {max(shares):.1%} (target: under 15%)")


if __name__ == "__main__":
    main()
