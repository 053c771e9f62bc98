"""From the folds' predictions to flags on studies and a comparison of models."""

import math
import statistics
from collections.abc import Mapping, Sequence

from jointdta import v1
from jointdta.analysis.plan import Fold
from jointdta.domain.text import listed

_SMALL_P = 0.05
_GREATEST_MCSE = 0.25


def _conclusion(comparison: v1.ModelComparison, informed: bool) -> str:
    if comparison.unreliable_studies:
        return (
            f"No conclusion can be drawn: the predictions of {listed(comparison.unreliable_studies)} "
            "were not computed reliably."
        )
    if abs(comparison.difference) <= 2 * comparison.standard_error:
        return (
            "Neither model clearly predicts left-out studies better: they differ by less than two standard "
            "errors. That is not evidence that the tests are independent."
        )
    better = "dependent" if comparison.difference > 0 else "independent"
    caution = "With few studies that standard error is itself rough."
    if not informed:
        caution = "That says little of dependence itself, on which the studies have too little direct data."
    return f"The {better} model predicts left-out studies better, by more than two standard errors. {caution}"


def _compare(
    dependent: Mapping[str, v1.StudyCheck], independent: Mapping[str, v1.StudyCheck], unreliable: list[str]
) -> v1.ModelComparison:
    differences = [check.elpd - independent[study].elpd for study, check in dependent.items()]
    noise = math.fsum(check.elpd_mcse**2 for checks in (dependent, independent) for check in checks.values())
    return v1.ModelComparison(
        elpd_dependent=math.fsum(check.elpd for check in dependent.values()),
        elpd_independent=math.fsum(check.elpd for check in independent.values()),
        difference=math.fsum(differences),
        standard_error=math.sqrt(max(len(differences) * statistics.variance(differences), noise)),
        unreliable_studies=unreliable,
    )


def flag_studies(result: v1.FitResult) -> None:
    for check in result.checks.studies:
        check.flagged = check.predictive_p < _SMALL_P or (
            check.HasField("outlier_p") and check.outlier_p < _SMALL_P
        )
    if flagged := [check.id for check in result.checks.studies if check.flagged]:
        result.warnings.add(
            code="poor_fit", message=f"The model fits these studies badly: {listed(flagged)}."
        )


def add_cross_validation(
    result: v1.FitResult, folds: Sequence[tuple[Fold, v1.FitResult | v1.Failure]]
) -> None:
    by_model: dict[int, dict[str, v1.StudyCheck]] = {fold.model: {} for fold, _ in folds}
    doubtful, failures = set(), []
    for fold, predicted in folds:
        if isinstance(predicted, v1.Failure):
            failures.append(predicted.message)
            continue
        for check in predicted.checks.studies:
            by_model[fold.model][check.id] = check
            if not (predicted.diagnostics.converged and check.elpd_mcse <= _GREATEST_MCSE):
                doubtful.add(check.id)

    checks = result.checks
    checks.folds = len(folds) // len(by_model)
    for check in checks.studies:
        if held_out := by_model[result.model].get(check.id):
            check.MergeFrom(held_out)
    flag_studies(result)

    unreliable = [check.id for check in checks.studies if check.id in doubtful]
    if unreliable:
        message = f"The refit's prediction did not converge or is imprecise for {listed(unreliable)}."
        result.warnings.add(code="cross_validation_unreliable", message=message)
    if failures:
        message = f"{len(failures)} of the {len(folds)} refits for the model checks failed. {failures[0]}"
        result.warnings.add(code="cross_validation_failed", message=message)
    elif len(by_model) == 2:
        checks.comparison.CopyFrom(
            _compare(by_model[v1.MODEL_DEPENDENT], by_model[v1.MODEL_INDEPENDENT], unreliable)
        )
        informed = all(warning.code != "dependence_not_informed" for warning in result.warnings)
        checks.comparison.conclusion = _conclusion(checks.comparison, informed)
