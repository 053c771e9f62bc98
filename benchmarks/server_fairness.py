"""How much one owner's heavy calls slow another's cheap ones.

In the first scene, one token keeps drawing the plots of a 600-study fit, four at a time, while another
exports the CSV of an ultrasound fit's estimates. In the second, the first keeps two Validate calls of 2,000
studies open, while the other imports the ultrasound file. The cheap call is repeated on the idle server,
after one call that warms it, and then from the moment that the heavy calls begin. Those come from another
process, so the times are the server's and not those of a busy client. It fails if the 95th percentile misses.

    python -m benchmarks.server_fairness [--seconds 8]
"""

import argparse
import multiprocessing
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

from jointdta import resources, v1
from tests.support.calls import Caller, large_spec, small_spec
from tests.support.server import running_server

TARGET = 8
PLOTS = ("forest.png", "roc.png", "forest.pdf", "report.html")


def keep_busy(address, large_fit, begun, stop):
    """Draw the fit's plots or, with no fit, validate."""
    heavy, spec = Caller(address, "heavy", timeout=600), large_spec(2000)

    def repeat(plot):
        while not stop.is_set():
            if large_fit:
                list(heavy.call("ExportFit", id=large_fit, name=plot))
            else:
                heavy.call("Validate", spec=spec)

    begun.set()
    with ThreadPoolExecutor(len(PLOTS)) as threads:
        list(threads.map(repeat, PLOTS if large_fit else [None] * 2))


def milliseconds(call, seconds):
    times, end = [], time.monotonic() + seconds
    while time.monotonic() < end:
        started = time.perf_counter()
        call()
        times.append(1000 * (time.perf_counter() - started))
        time.sleep(0.05)
    return sorted(times)


def scene(name, call, address, large_fit, seconds):
    call()
    idle = statistics.median(milliseconds(call, seconds / 4))
    spawn = multiprocessing.get_context("spawn")
    begun, stop = spawn.Event(), spawn.Event()
    heavy = spawn.Process(target=keep_busy, args=(address, large_fit, begun, stop), daemon=True)
    heavy.start()
    begun.wait()
    busy = milliseconds(call, seconds)
    stop.set()
    heavy.join()
    assert heavy.exitcode == 0
    median, high = statistics.median(busy), busy[len(busy) * 95 // 100]
    print(
        f"{name}: idle {idle:.1f} ms; under load ({len(busy)} calls), median {median / idle:.1f} times, "
        f"95th percentile {high / idle:.1f}, worst {busy[-1] / idle:.1f} (target: under {TARGET})"
    )
    return high / idle < TARGET


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=8, help="of each scene under load")
    seconds = parser.parse_args().seconds
    file = v1.File(name="ultrasound.csv", content=(resources.EXAMPLES / "ultrasound.csv").read_bytes())

    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(folder, env={"JOINTDTA_TOKENS": "heavy,light"}) as server,
    ):
        light = Caller(server.address, "light")
        small_fit = light.run(small_spec(None)).fit_id
        large_fit = Caller(server.address, "heavy", timeout=600).run(large_spec(600)).fit_id

        def export():
            list(light.call("ExportFit", id=small_fit, name="estimates.csv"))

        def read():
            light.call("ImportDataset", file=file)

        met = [
            scene("a CSV export beside plots", export, server.address, large_fit, seconds),
            scene("an import beside Validate", read, server.address, None, seconds),
        ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
