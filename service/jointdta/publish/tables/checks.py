"""The tables of the model checks."""

from jointdta import v1
from jointdta.publish import numbers, words
from jointdta.publish.table import Cell, Column, Table

_RELIABLE_PARETO_K = 0.7


def model_checks(result: v1.FitResult) -> Table:
    studies = result.checks.studies
    rows: list[list[Cell]] = [
        [
            *(s.id, s.residual_deviance, s.data_points, s.predictive_p, s.outlier_p, s.elpd, s.pareto_k),
            "; ".join(["flagged"] * s.flagged + ["unreliable ELPD"] * (s.pareto_k > _RELIABLE_PARETO_K)),
        ]
        for s in studies
    ]
    columns = (
        Column("study", "Study"),
        Column("residual_deviance", "Deviance", numbers.real),
        Column("data_points", "Data points"),
        Column("predictive_p", "Predictive p", numbers.probability),
        Column("outlier_p", "Outlier p", numbers.probability),
        Column("elpd", "ELPD", numbers.real),
        Column("pareto_k", "Pareto k", numbers.real),
        Column("flags", "Flags"),
    )
    notes = [
        total_deviance(result),
        "Predictive p is small when a study's counts do not fit its own effects; outlier p, when its effects "
        "lie far from the other studies'. A study is flagged when either is small. ELPD is the log density "
        f"of the study predicted from the others, unreliable when Pareto k is above {_RELIABLE_PARETO_K}.",
    ]
    return Table("model_checks", "Fit of each study", columns, rows, notes)


def total_deviance(result: v1.FitResult) -> str:
    studies = result.checks.studies
    return (
        f"The residual deviance totals {sum(s.residual_deviance for s in studies):,.1f} on "
        f"{words.count(sum(s.data_points for s in studies), 'data point')}; in a good fit the two are close."
    )


def predictive_comparison(result: v1.FitResult) -> Table:
    found = result.checks.comparison
    row: list[Cell] = [
        *(found.elpd_dependent, found.elpd_independent, found.difference, found.standard_error),
        *("; ".join(found.unreliable_studies), found.conclusion),
    ]
    columns = (
        Column("elpd_dependent", "ELPD, dependent", numbers.real),
        Column("elpd_independent", "ELPD, independent", numbers.real),
        Column("difference", "Difference", numbers.real),
        Column("standard_error", "Standard error", numbers.real),
        Column("unreliable_studies"),
        Column("conclusion"),
    )
    notes = [found.conclusion]
    if found.unreliable_studies:
        notes.append(f"The estimate is unreliable for {words.listed(found.unreliable_studies, 12)}.")
    rows = [row] if result.checks.HasField("comparison") else []
    title = "Dependent against independent: predicting each study from the others"
    return Table("predictive_comparison", title, columns, rows, notes)
