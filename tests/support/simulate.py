"""Simulated studies: people are drawn from the true cell probabilities, and reported as a design would.

Nothing here uses the designs' own tables, so that a fit to these studies tests them.
"""

from collections import Counter
from itertools import product

import numpy as np

from jointdta import v1

CELLS = ("+++", "+-+", "-++", "--+", "++-", "+--", "-+-", "---")
OUTCOMES = {"+": v1.OUTCOME_POSITIVE, "-": v1.OUTCOME_NEGATIVE, ".": v1.OUTCOME_UNSPECIFIED}

# For a person with results g on the gate, x on the other test and d on the reference: the rows in which the
# study reports them, written gate first. `chosen` is true for a random share of people.
REPORTS = {
    "cross_classified": lambda g, x, d, chosen: [g + x + d],
    "marginal": lambda g, x, d, chosen: [f"{g}.{d}", f".{x}{d}"],
    "single_test": lambda g, x, d, chosen: [f"{g}.{d}"],
    "partly_cross_classified": lambda g, x, d, chosen: [g + x + d] if d == "+" else [f"{g}.{d}", f".{x}{d}"],
    "random_subset": lambda g, x, d, chosen: [g + x + d if chosen else f"{g}.{d}"],
    "marginal_with_overlap": lambda g, x, d, chosen: [f"{g}.{d}", f".{x}{d}", f"{g}{x}."],
    "nonrandom_subset": lambda g, x, d, chosen: [g + x + d if "+" in g + d else "-.-"],
    "nonrandom_subset_marginal": lambda g, x, d, chosen: (
        [f"{g}.{d}", f".{x}{d}", f"{g}{x}."] if "+" in g + d else ["-.-"]
    ),
    "no_reference": lambda g, x, d, chosen: [f"{g}{x}."],
    "check_negatives": lambda g, x, d, chosen: [g + x + (d if g == "-" else ".")],
    "check_negatives_composite": lambda g, x, d, chosen: [f".{x}{d if g == '-' else '+'}"],
    "check_positives": lambda g, x, d, chosen: [g + x + (d if g == "+" else ".")],
    "check_positives_composite": lambda g, x, d, chosen: [f".{x}{d if g == '+' else '-'}"],
    "discrepant_resolution": lambda g, x, d, chosen: [g + x + (d if g != x else ".")],
    "partial_verification": lambda g, x, d, chosen: [g + x + (d if chosen else ".")],
}
REPORTS["paired_marginal"] = REPORTS["marginal"]
REPORTS["paired_marginal_with_overlap"] = REPORTS["marginal_with_overlap"]
REPORTS["imperfect_reference"] = REPORTS["cross_classified"]

DESIGNS = tuple(REPORTS)
GATED = (
    "nonrandom_subset",
    "nonrandom_subset_marginal",
    "no_reference",
    "check_negatives",
    "check_negatives_composite",
    "check_positives",
    "check_positives_composite",
    "discrepant_resolution",
)
# These report the same people in several tables, which their likelihoods treat as independent.
COMPOSITE_LIKELIHOOD = (
    "marginal",
    "partly_cross_classified",
    "marginal_with_overlap",
    "nonrandom_subset_marginal",
)

REFERENCE_NAME = "culture"
REFERENCE_ACCURACY = (0.9, 0.97)
VERIFIED_SHARE = {"++": 0.8, "+-": 0.7, "-+": 0.6, "--": 0.3}
SUBSET_SHARE = 0.6


def expit(x):
    return 1 / (1 + np.exp(-x))


def cell_probabilities(effects, prevalence):
    """In the order of CELLS. `effects`: logit TPR 1 and 2, logit FPR 1 and 2, and the log odds ratios."""

    def both(x, y, log_psi):
        a, b, psi = expit(x), expit(y), np.exp(log_psi)
        s = 1 + (psi - 1) * (a + b)
        return 2 * psi * a * b / (s + np.sqrt(s * s - 4 * psi * (psi - 1) * a * b))

    statuses = ((prevalence, *effects[0:2], effects[4]), (1 - prevalence, *effects[2:4], effects[5]))
    cells = np.array(
        [
            share * both(i * x, j * y, i * j * log_psi)
            for share, x, y, log_psi in statuses
            for i, j in product((1, -1), repeat=2)
        ]
    )
    return cells / cells.sum()


def simulate_study(
    rng, id, design, effects, prevalence, n, gate=0, tests=("A", "B"), reference=REFERENCE_ACCURACY
):
    """A study of `n` people that names its design and gate, and lists its rows of zeros too.

    In a design with no gate, `gate` is the test that single_test reports, and that everyone has in
    random_subset. With one name in `tests`, use single_test or imperfect_reference. `reference` is the
    sensitivity and specificity of the reference in imperfect_reference.
    """
    probabilities = cell_probabilities(effects, prevalence)
    if design == "imperfect_reference":
        sensitivity, specificity = reference
        diseased, disease_free = probabilities[:4], probabilities[4:]
        positive = diseased * sensitivity + disease_free * (1 - specificity)
        probabilities = np.concatenate([positive, diseased * (1 - sensitivity) + disease_free * specificity])
    report = REPORTS["single_test" if len(tests) == 1 else design]
    counts = Counter()
    for cell, people in zip(CELLS, rng.multinomial(n, probabilities), strict=True):
        share = {"partial_verification": VERIFIED_SHARE[cell[:2]], "random_subset": SUBSET_SHARE}.get(design)
        chosen = rng.binomial(people, share) if share else people
        for is_chosen, count in ((True, chosen), (False, people - chosen)):
            for row in report(*gate_first(cell, gate), is_chosen):
                counts[gate_first(row, gate)] += int(count)
    return make_study(
        id,
        counts,
        design=design,
        gate=tests[gate] if design in GATED else "",
        reference_name=REFERENCE_NAME if design == "imperfect_reference" else "",
    )


def simulate_dataset(rng, mu, tau, correlation, designs, size=(100, 500), prevalence=(0.1, 0.6), gate=None):
    """A study for each of `designs`. Sizes and prevalences are uniform in their ranges; gates are random."""
    scale = np.asarray(tau)[:, None] * np.linalg.cholesky(correlation)
    dataset = v1.Dataset(tests=["A", "B"])
    for number, design in enumerate(designs, start=1):
        effects = np.asarray(mu) + scale @ rng.standard_normal(6)
        n = int(rng.integers(size[0], size[1] + 1))
        role = int(rng.integers(2)) if gate is None else gate
        study = simulate_study(rng, f"Study {number}", design, effects, rng.uniform(*prevalence), n, role)
        dataset.studies.append(study)
    return dataset


def gate_first(pattern, gate):
    """Its own inverse."""
    return pattern[1] + pattern[0] + pattern[2] if gate else pattern


def make_study(id, counts, **fields):
    """From counts by pattern, such as {"+.+": 18}."""
    study = v1.Study(id=id, **fields)
    for pattern, n in counts.items():
        first, second, reference = (OUTCOMES[mark] for mark in pattern)
        study.counts.add(test_1=first, test_2=second, reference=reference, n=n)
    return study


def counts_of(study):
    """The inverse of `make_study`."""
    marks = {outcome: mark for mark, outcome in OUTCOMES.items()}
    return {marks[row.test_1] + marks[row.test_2] + marks[row.reference]: row.n for row in study.counts}
