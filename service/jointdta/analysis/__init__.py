"""A request as a whole: its checks, its parts, and their results put together. See docs/analyses.md.

Importing this loads no numerical library. `analysis.fitting`, which does, fits one part.
"""

from jointdta.analysis.combining import all_converged, combine
from jointdta.analysis.plan import count_parts
from jointdta.analysis.request import MAX_PREVALENCES, prepare, stan_program, standard_programs, validate
from jointdta.model.covariates import MAX_COVARIATES

__all__ = [
    "MAX_COVARIATES",
    "MAX_PREVALENCES",
    "all_converged",
    "combine",
    "count_parts",
    "prepare",
    "stan_program",
    "standard_programs",
    "validate",
]
