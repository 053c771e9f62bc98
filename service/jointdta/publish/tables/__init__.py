"""The tables of a fit. One that the fit has nothing for has no rows."""

from collections.abc import Callable

from jointdta import v1
from jointdta.publish.table import Table
from jointdta.publish.tables import checks, priors, related, studies, summaries

BUILDERS: dict[str, Callable[[v1.FitResult], Table]] = {
    build.__name__: build
    for build in (
        summaries.warnings,
        summaries.identified,
        summaries.estimates,
        summaries.probabilities,
        summaries.predictions,
        summaries.between_study,
        summaries.design_parameters,
        studies.prevalences,
        summaries.decision_figures,
        related.comparison,
        related.dependence_cost,
        related.subgroups,
        related.subgroup_contrasts,
        summaries.meta_regression,
        summaries.meta_regression_contrasts,
        related.sensitivity_analyses,
        related.leave_one_out_range,
        related.leave_one_out,
        checks.model_checks,
        checks.predictive_comparison,
        studies.studies,
        studies.quadas,
        studies.study_estimates,
        priors.priors,
    )
}
"""By name, in the order of reading. RevMan's parameters need the draws, and are in `publish.revman`."""
