"""What the exact paired likelihood changes in the interval for the difference between two tests.

Each simulated review is fitted four times: its studies without joint rows are reported as margins, with and
without the test 1 v test 2 table, and read with the approximate and with the exact likelihood.

    python -m benchmarks.paired_marginal [--reviews N] [--joint N]
"""

import argparse
import time

import numpy as np

from jointdta import analysis, engines, v1
from jointdta.analysis.fitting import fit_part
from tests.support.simulate import expit, simulate_dataset

STUDIES = 10
# About the ultrasound example's summaries: sensitivities 0.35 and 0.33, specificities 0.92 and 0.95, and odds
# ratios of 60 and 20. A study that is good for one test is good for the other.
MU = np.array([-0.6, -0.7, -2.5, -2.9, 4.1, 3.0])
TAU = np.full(6, 0.4)
CORRELATION = np.eye(6)
CORRELATION[[0, 1, 2, 3], [1, 0, 3, 2]] = 0.9
TRUTH = {
    "sensitivity_difference": expit(MU[0]) - expit(MU[1]),
    "specificity_difference": expit(MU[3]) - expit(MU[2]),
}
DESIGNS = ("marginal", "paired_marginal", "marginal_with_overlap", "paired_marginal_with_overlap")
SAMPLER = v1.Sampler(chains=1, warmup=150, draws=500, adapt_delta=0.85)


def fit(engine, review: int, design: str, joint: int) -> v1.FitResult:
    designs = ["cross_classified"] * joint + [design] * (STUDIES - joint)
    # One seed gives the same people, whichever way they are reported.
    rng = np.random.default_rng(review)
    dataset = simulate_dataset(rng, MU, TAU, CORRELATION, designs, size=(200, 600), prevalence=(0.1, 0.4))
    spec = analysis.prepare(v1.FitSpec(dataset=dataset, seed=review, sampler=SAMPLER))
    return fit_part(spec, 0, engine, lambda event: None).result


def mean_and_error(values: np.ndarray, digits: int) -> str:
    return f"{values.mean():.{digits}f} ({values.std(ddof=1) / np.sqrt(len(values)):.{digits}f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--reviews", type=int, default=160, help="how many to simulate")
    parser.add_argument("--joint", type=int, default=3, help=f"how many of {STUDIES} studies give joint rows")
    options = parser.parse_args()
    engine = engines.create(v1.ENGINE_EMBEDDED, threads=1)

    results = {
        design: [fit(engine, review, design, options.joint) for review in range(options.reviews)]
        for design in DESIGNS
    }
    print(f"{options.reviews} reviews, {options.joint} joint studies each. Monte Carlo errors in brackets.\n")
    print("| Estimate | Design | Width | Width v marginal | Coverage, % | RMS error | Mean ESS |")
    print("|---|---|---|---|---|---|---|")
    for name, truth in TRUTH.items():
        widths = {}
        for design, fits in results.items():
            estimates = [next(each for each in result.estimates if each.name == name) for result in fits]
            lower, median, upper, ess = np.array(
                [(e.lower, e.median, e.upper, e.ess_bulk) for e in estimates]
            ).T
            widths[design] = upper - lower
            columns = (
                mean_and_error(widths[design], 4),
                mean_and_error(widths[design] / widths["marginal"], 3),
                mean_and_error(100.0 * ((lower <= truth) & (truth <= upper)), 1),
                f"{np.sqrt(np.mean((median - truth) ** 2)):.4f}",
                f"{ess.mean():.0f}",
            )
            print(f"| {name} | {design} | {' | '.join(columns)} |")
    divergent = sum(result.diagnostics.divergences for fits in results.values() for result in fits)
    least_ess = min(
        each.ess_bulk
        for fits in results.values()
        for result in fits
        for each in result.estimates
        if each.name in TRUTH
    )
    print(f"\nThe least bulk ESS of a difference in any fit was {least_ess:.0f}.")
    transitions = len(DESIGNS) * options.reviews * SAMPLER.chains * SAMPLER.draws
    print(f"{divergent:,} of {transitions:,} transitions diverged. CPU time: {time.process_time():.0f} s.")


if __name__ == "__main__":
    main()
