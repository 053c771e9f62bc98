"""The rule by which a fit has converged."""

MAX_RHAT = 1.01
MIN_ESS = 2500
MAX_DIVERGENT_SHARE = 0.001

RULE = (
    f"R-hat of at most {MAX_RHAT} and a bulk effective sample size (ESS) of at least {MIN_ESS:,} for every "
    "summary estimate, between-study standard deviation, regression coefficient, design parameter and pooled "
    f"prevalence, from two chains or more, with at most {MAX_DIVERGENT_SHARE:.1%} of transitions divergent"
)
