"""Simulation-based calibration of the default fit.

    python -m benchmarks.calibration exact|composite [--datasets 200] [--processes 2] [--keep FILE]

Each data set is drawn from the priors below, and fitted with those priors. If the posterior is right, the
true value's rank among the draws is uniform. `--keep` appends each fit to a file, from which a later run
carries on. docs/performance.md has the figures.
"""

import argparse
import json
import multiprocessing
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.special import expit

from jointdta import analysis, engines, v1
from jointdta.analysis.fitting import fit_part
from jointdta.domain.effects import PAIR
from tests.support import simulate

EFFECTS, SIGNS = [effect.name for effect in PAIR], [effect.sign for effect in PAIR]
MEANS = dict(
    zip(EFFECTS, [(1.2, 0.5), (1.5, 0.5), (1.5, 0.5), (2.0, 0.5), (1.0, 0.7), (1.0, 0.7)], strict=True)
)
REFERENCE = {"reference_sensitivity": (2.2, 0.3), "reference_specificity": (3.5, 0.3)}
SD_SCALE, LKJ_SHAPE, PEOPLE = 0.5, 2.0, (50, 400)
RULES = [f"{rule}_positive_{name}" for rule in ("all", "any") for name in ("sensitivity", "specificity")]
BINS = 10

# In the exact set, the two tables of a `marginal` study are of different people.
DESIGNS = {
    "exact": [*(d for d in simulate.DESIGNS if d not in simulate.COMPOSITE_LIKELIHOOD), "marginal"],
    "composite": [*simulate.COMPOSITE_LIKELIHOOD, *simulate.COMPOSITE_LIKELIHOOD, *["cross_classified"] * 2],
}


def lkj(rng, size):
    """By the vine method, as a Cholesky factor."""
    factor = np.eye(size)
    for row in range(1, size):
        left = 1.0
        for column in range(row):
            shape = LKJ_SHAPE + (size - 2 - column) / 2
            factor[row, column] = (2 * rng.beta(shape, shape) - 1) * np.sqrt(left)
            left -= factor[row, column] ** 2
        factor[row, row] = np.sqrt(left)
    return factor


def draw(kind, rng):
    """The true values, and a data set."""
    mu = np.multiply(SIGNS, [rng.normal(*prior) for prior in MEANS.values()])
    scale = np.abs(rng.normal(0, SD_SCALE, (6, 1))) * lkj(rng, 6)
    reference = [expit(rng.normal(*prior)) for prior in REFERENCE.values()]
    dataset = v1.Dataset(tests=["A", "B"])
    for number, design in enumerate(DESIGNS[kind]):
        effects, prevalence = mu + scale @ rng.standard_normal(6), rng.uniform()
        study = partial(simulate.simulate_study, rng, f"S{number}", effects=effects, prevalence=prevalence)
        n, gate = int(rng.integers(*PEOPLE)), int(rng.integers(2))
        if (kind, design) == ("exact", "marginal"):
            made = study(design="single_test", n=n, gate=0)
            made.counts.extend(study(design="single_test", n=n, gate=1).counts)
            made.design = design
        else:
            made = study(design=design, n=n, gate=gate, reference=reference)
        dataset.studies.append(made)
    cells = 2 * simulate.cell_probabilities(mu, 0.5)
    truth = dict(zip((f"mu_{name}" for name in EFFECTS), np.multiply(SIGNS, mu), strict=True))
    return truth | dict(zip(RULES, [cells[0], 1 - cells[4], 1 - cells[3], cells[7]], strict=True)), dataset


def fit(kind, seed):
    truth, dataset = draw(kind, np.random.default_rng([seed, list(DESIGNS).index(kind)]))
    normals = dict(MEANS)
    if "imperfect_reference" in DESIGNS[kind]:
        normals |= {f"{name}:{simulate.REFERENCE_NAME}": prior for name, prior in REFERENCE.items()}
    priors = [v1.Prior(parameter=name, normal=v1.Normal(mean=m, sd=s)) for name, (m, s) in normals.items()]
    priors += [
        v1.Prior(parameter="sds", half_normal_scale=SD_SCALE),
        v1.Prior(parameter="correlation", lkj_shape=LKJ_SHAPE),
    ]
    spec = analysis.prepare(v1.FitSpec(dataset=dataset, priors=priors, seed=seed))
    started = time.process_time()
    fitted = fit_part(spec, 0, engines.create(v1.ENGINE_EMBEDDED, threads=1), lambda event: None)
    found = fitted.result.diagnostics
    return {
        "seed": seed,
        "converged": found.converged,
        "retries": found.retries,
        "seconds": time.process_time() - started,
        "ranks": {name: float((fitted.draws[name] < value).mean()) for name, value in truth.items()},
    }


def report(fits):
    count = len(fits)
    print(
        f"{count} data sets; {sum(f['converged'] for f in fits)} converged; "
        f"{sum(f['retries'] > 0 for f in fits)} retried; "
        f"median {np.median([f['seconds'] for f in fits]):.1f} CPU s"
    )
    print(f"| Quantity | Uniformity p ({BINS} bins) | 50% coverage | 95% coverage |\n|---|---|---|---|")
    for name in fits[0]["ranks"]:
        ranks = np.array([f["ranks"][name] for f in fits])
        uniformity = stats.chisquare(np.histogram(ranks, BINS, (0, 1))[0]).pvalue
        half, most = ((np.abs(ranks - 0.5) < level / 2).mean() for level in (0.5, 0.95))
        print(f"| `{name}` | {uniformity:.2f} | {half:.1%} | {most:.1%} |")
    print(f"Standard errors of coverage: {np.sqrt(0.25 / count):.1%} and {np.sqrt(0.0475 / count):.1%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=DESIGNS)
    parser.add_argument("--datasets", type=int, default=200)
    parser.add_argument("--processes", type=int, default=engines.cpu_limit())
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    keep = options.keep
    fits = [json.loads(line) for line in keep.read_text().splitlines()] if keep and keep.exists() else []
    seeds = sorted(set(range(options.datasets)) - {f["seed"] for f in fits})
    with multiprocessing.get_context("spawn").Pool(options.processes) as pool:
        for done in pool.imap_unordered(partial(fit, options.kind), seeds):
            fits.append(done)
            if keep:
                with keep.open("a") as file:
                    print(json.dumps(done), file=file)
    report(fits)


if __name__ == "__main__":
    main()
