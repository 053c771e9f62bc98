"""Reviews of a test at several thresholds: simulated ones, and their log density in plain Python."""

import math

import numpy as np
from scipy import stats
from scipy.special import expit

from jointdta import v1
from jointdta.domain.cuts import Cut
from jointdta.routing.series import count_messages

LEVELS = (5, 10, 15, 20, 25, 30, 40, 50, 70, 100)
MU = np.array([0.5, -0.6, -0.8, -1.0])
FACTOR = np.diag([0.3, 0.25, 0.2, 0.2]) @ np.linalg.cholesky(0.4 + 0.6 * np.eye(4))


def box_cox(x, power):
    return np.expm1(power * x) / power if power else x


def simulate_series(rng, size, mu=MU, factor=FACTOR, power=0.0, people=(60, 400), levels=LEVELS):
    """By study. Two in five report one threshold. Each person's value is drawn, and then counted."""
    chosen = [
        np.sort(rng.choice(levels, min(len(levels), rng.choice([1, 1, 2, 4, 6])), replace=False))
        for _ in range(size)
    ]
    centre, found = np.log(np.concatenate(chosen)).mean(), []
    for thresholds in chosen:
        effects, total = mu + factor @ rng.standard_normal(4), rng.integers(*people)
        diseased = rng.binomial(total, rng.uniform(0.15, 0.5))
        x = box_cox(np.log(thresholds) - centre, power)
        (tp, fn), (fp, tn) = (
            (above := (rng.logistic(effects[s], np.exp(effects[2 + s]), (n, 1)) > x).sum(axis=0), n - above)
            for s, n in enumerate((diseased, total - diseased))
        )
        found.append(
            [Cut(float(t), *map(int, rest)) for t, *rest in zip(thresholds, tp, fp, fn, tn, strict=True)]
        )
    return found


def dataset_of(*tests):
    """Each test is a list of studies' cuts. A shorter list is of the first studies."""
    studies = [
        v1.Study(
            id=f"Study {at + 1}",
            counts=count_messages({n: own[at] for n, own in enumerate(tests, 1) if at < len(own)}),
            covariates=[v1.Covariate(name="setting", value="ab"[at % 2])],
        )
        for at in range(max(map(len, tests)))
    ]
    return v1.Dataset(tests=list("ABCD")[: len(tests)], studies=studies)


def rescaled(series, change):
    return [[cut._replace(threshold=change(cut.threshold)) for cut in cuts] for cuts in series]


def log_density(series, transform, sign, mu, tau, factor, power, effects):
    """Of one test, under the default priors, and with respect to the correlations themselves."""
    thresholds = np.array([cut.threshold for cuts in series for cut in cuts])

    def x(threshold):
        if transform == v1.TRANSFORM_IDENTITY:
            return sign * (threshold - thresholds.mean()) / thresholds.std(ddof=1)
        return sign * box_cox(math.log(threshold) - np.log(thresholds).mean(), power)

    covariance = np.outer(tau, tau) * (factor @ factor.T)
    total = stats.norm(0, 5).logpdf(mu).sum() + stats.halfnorm.logpdf(tau).sum()
    total += stats.multivariate_normal(mu, covariance).logpdf(effects).sum()
    for cuts, own in zip(series, effects, strict=True):
        cuts = sorted(cuts, key=lambda cut: x(cut.threshold))
        for status, people in enumerate((cuts[0].tp + cuts[0].fn, cuts[0].fp + cuts[0].tn)):
            before = 1.0
            for cut in cuts:
                share, above = (
                    expit((own[status] - x(cut.threshold)) / math.exp(own[2 + status])),
                    cut[1 + status],
                )
                total += stats.binom.logpmf(above, people, share / before)
                people, before = above, share
    return total
