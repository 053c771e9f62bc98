"""The product against a plain non-centred baseline, side by side on the embedded engine.

    python -m benchmarks.speed [efficiency] [process] [gradient] [memory] [--seeds 5]

docs/performance.md has the method and the figures. Run it on an otherwise idle machine.
"""

import argparse
import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import stanli

from jointdta import analysis, engines, v1
from jointdta.analysis.single_fit import fit_model
from jointdta.assembly import assemble
from jointdta.assembly.program import program_text
from jointdta.engines.interface import Run
from jointdta.model.formulation import formulate
from jointdta.resources import EXAMPLES
from jointdta.sampling.diagnostics import mixing
from tests.support.fits import example, simulated
from tests.support.simulate import counts_of

BASELINE = program_text((), (Path(__file__).parent / "baseline.stan").read_text())
DESIGNS = ["cross_classified", "marginal", "cross_classified", "partly_cross_classified", "single_test"]


@cache
def dataset(name):
    if isinstance(name, str):
        return example(name)
    return simulated(DESIGNS * (name // 5), tau=0.5, correlation=0.3 + 0.7 * np.eye(6), size=(100, 1000))


def model(name, seed=1):
    return formulate(analysis.prepare(v1.FitSpec(dataset=dataset(name), seed=seed)))


def timed(sample):
    """The least bulk ESS of mu and tau per CPU second, the wall time, and the divergences."""
    cpu, wall = time.process_time(), time.perf_counter()
    mu, tau, divergent = sample(engines.create(v1.ENGINE_EMBEDDED))
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    ess = mixing(np.moveaxis(np.concatenate([mu, tau], axis=-1), -1, 0)).ess_bulk.min()
    return ess / cpu, wall, int(divergent.sum())


def product(name, seed):
    def sample(engine):
        fit = fit_model(model(name, seed), engine, lambda event: None)
        assert fit.diagnostics.converged, fit.diagnostics
        return fit.posterior.mu, fit.posterior.tau, fit.posterior.sampler["divergent__"]

    return timed(sample)


@cache
def baseline(name, seed):
    data, rng = assemble(model(name)).data, np.random.default_rng(seed)
    starts = [
        {
            "mu": rng.uniform(-2, 2, 6),
            "tau": np.exp(rng.uniform(-2, 2, 6)),
            "L_Omega": np.eye(6),
            "z": rng.uniform(-2, 2, (data["N"], 6)),
            "logit_prevalence": rng.uniform(-2, 2, data["n_prevalences"]),
        }
        for _ in range(3)
    ]

    def sample(engine):
        run = Run(seed, warmup=1000, draws=4000, adapt_delta=0.97, max_treedepth=10, initial_values=starts)
        found = engine.compile(BASELINE, lambda cached: None).sample(data, run, lambda *_: None).variables
        return found["mu"], found["tau"], found["divergent__"]

    return timed(sample)


def efficiency(seeds):
    for name in ("ultrasound", "strep", 100):
        runs = [(product(name, seed), baseline(name, seed)) for seed in seeds]
        medians = []
        for label, own in zip(("product", "baseline"), zip(*runs, strict=True), strict=True):
            rates, walls, divergences = zip(*own, strict=True)
            medians.append(statistics.median(rates))
            print(
                f"{name}, {label}: {medians[-1]:.1f} ESS per CPU second "
                f"({min(rates):.1f} to {max(rates):.1f}), "
                f"{statistics.median(walls):.1f} s, divergences {divergences}"
            )
        print(f"{name}: {medians[0] / medians[1]:.1f} times the baseline", flush=True)


def command(file, seed):
    return [sys.executable, "-m", "jointdta", "fit", str(file), "--engine", "embedded", "--seed", str(seed)]


def process(seeds):
    walls = []
    for seed in seeds:
        started = time.perf_counter()
        subprocess.run(command(EXAMPLES / "ultrasound.csv", seed), check=True, capture_output=True)
        walls.append(time.perf_counter() - started)
    own, plain = statistics.median(walls), statistics.median(baseline("ultrasound", s)[1] for s in seeds)
    print(f"whole process: {own:.2f} s; baseline {plain:.2f} s; {plain / own:.1f} times faster", flush=True)


def gradient(seeds):
    def seconds(stan, seed):
        """Steps so small that every trajectory has the full 255."""
        still = {"warmup": 0, "samples": 4, "adapt_engaged": False, "step_size": 1e-6, "max_depth": 8}
        started = time.process_time()
        fit = stan.sample(chains=1, seed=seed, init_radius=0.1, refresh=0, **still)
        return (time.process_time() - started) / fit["n_leapfrog__"].sum()

    models = [stanli.Model(stan_code=a.program, data=a.data) for a in map(assemble, map(model, (100, 1000)))]
    small, large = np.median([[seconds(stan, seed) for stan in models] for seed in seeds], axis=0)
    print(
        f"gradient: {small * 1e6:.0f} us at 100 studies, {large * 1e6:.0f} us at 1,000: "
        f"{large / small:.1f} times"
    )


def peak_megabytes(file):
    """The greatest high-water mark of resident memory among the command and its children (Linux)."""
    peak = 0
    with psutil.Popen(command(file, 1), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as parent:
        while parent.poll() is None:
            with contextlib.suppress(psutil.Error, OSError, IndexError):
                for each in (parent, *parent.children(recursive=True)):
                    status = Path(f"/proc/{each.pid}/status").read_text()
                    peak = max(peak, int(status.split("VmHWM:")[1].split()[0]))
            time.sleep(0.01)
    assert parent.returncode == 0
    return peak * 1024 / 1e6


def memory(seeds):
    print(f"peak memory, ultrasound: {peak_megabytes(EXAMPLES / 'ultrasound.csv'):.0f} MB", flush=True)
    rows = [
        f"{study.id},{study.design},{','.join(pattern).replace('.', '')},{n}\n"
        for study in dataset(1000).studies
        for pattern, n in counts_of(study).items()
    ]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "large.csv"
        file.write_text("study,design,A,B,reference,n\n" + "".join(rows))
        started = time.perf_counter()
        peak = peak_megabytes(file)
    print(f"peak memory, 1,000 studies: {peak:.0f} MB, in {time.perf_counter() - started:.0f} s")


def main():
    measures = {measure.__name__: measure for measure in (efficiency, process, gradient, memory)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("measures", nargs="*", default=list(measures))
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    for name in options.measures:
        measures[name](range(1, options.seeds + 1))


if __name__ == "__main__":
    main()
