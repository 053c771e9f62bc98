"""A request as a whole: its checks, its parts, and their results put together. See docs/analyses.md.

Importing this loads no numerical library. `analysis.fitting`, which does, fits one part.
"""

from jointdta.analysis.combining import all_converged, combine
from jointdta.analysis.parts import count_parts
from jointdta.analysis.request import prepare, stan_program, standard_programs, validate

__all__ = [
    "all_converged",
    "combine",
    "count_parts",
    "prepare",
    "stan_program",
    "standard_programs",
    "validate",
]
