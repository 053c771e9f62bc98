"""What must be said wherever a fit's figures are shown."""

from collections.abc import Iterable

from jointdta import v1
from jointdta.publish import numbers, words

NOT_CONVERGED = "not_converged"
PRIOR_ONLY = "prior_only"
FAILED = "failed"

_MEANINGS = {
    NOT_CONVERGED: "The fit behind this figure has not converged. Do not rely on it.",
    PRIOR_ONLY: "The counts were ignored. This is what the priors imply.",
    FAILED: "This fit could not be made.",
    "dependence_not_informed": (
        "No study in the fit shows the two tests together in people known to have the status concerned, "
        "so this figure rests mostly on the prior or on assumed independence."
    ),
    "tables_disagree": "This study's tables disagree with each other or with its design.",
}


def fit_codes(result: v1.FitResult, fit: v1.FitResult | v1.RelatedFit | None = None) -> tuple[str, ...]:
    """The codes that every figure of a fit carries. The fit is the main one, unless another is given."""
    fit = result if fit is None else fit
    if isinstance(fit, v1.RelatedFit) and fit.failure:
        return (FAILED,)
    codes = () if fit.diagnostics.converged else (NOT_CONVERGED,)
    return (*codes, PRIOR_ONLY) if result.provenance.spec.prior_only else codes


def status(result: v1.FitResult) -> str:
    """The codes that mark a file for machines: "converged" alone when all is well."""
    codes = list(fit_codes(result))
    if _unconverged_related(result):
        codes.append("related_fit_not_converged")
    if any(fit.failure for fit in result.related):
        codes.append("related_fit_failed")
    return "; ".join(codes) or "converged"


def alerts(result: v1.FitResult) -> list[str]:
    """What voids the main figures as findings. It comes before anything else."""
    said = []
    if not result.diagnostics.converged:
        said.append(f"NOT CONVERGED: do not rely on these figures ({diagnosis(result.diagnostics)}).")
    if result.provenance.spec.prior_only:
        said.append("PRIORS ONLY: the counts were ignored. These figures show what the priors imply.")
    return said


def related_alerts(result: v1.FitResult) -> list[str]:
    failed = [fit for fit in result.related if fit.failure]
    return [
        f"{words.count(len(fits), 'further fit')} {outcome}: {words.listed((f.label for f in fits), 4)}."
        for fits, outcome in ((_unconverged_related(result), "did not converge"), (failed, "failed"))
        if fits
    ]


def _unconverged_related(result: v1.FitResult) -> list[v1.RelatedFit]:
    return [fit for fit in result.related if not fit.failure and not fit.diagnostics.converged]


def warning_lines(result: v1.FitResult) -> list[tuple[str, str, str]]:
    """Each warning once: its code, the further fits that have it if the main one has not, and its message."""
    fits: dict[tuple[str, str], list[str]] = {(w.code, w.message): [] for w in result.warnings}
    of_main = set(fits)
    for fit in result.related:
        for warning in fit.warnings:
            if warning.code != NOT_CONVERGED and (warning.code, warning.message) not in of_main:
                fits.setdefault((warning.code, warning.message), []).append(fit.label)
    return [(code, words.listed(labels, 3), message) for (code, message), labels in fits.items()]


def diagnosis(diagnostics: v1.Diagnostics) -> str:
    return (
        f"largest R-hat {numbers.rhat(diagnostics.max_rhat)}, "
        f"least bulk ESS {numbers.whole(diagnostics.min_ess)}, "
        f"{words.count(diagnostics.divergences, 'divergence')}"
    )


def study_codes(result: v1.FitResult) -> dict[str, tuple[str, ...]]:
    """The codes of the warnings that name a study, by its id."""
    codes: dict[str, tuple[str, ...]] = {}
    for warning in result.warnings:
        if warning.study and warning.code not in codes.get(warning.study, ()):
            codes[warning.study] = (*codes.get(warning.study, ()), warning.code)
    return codes


def explain(result: v1.FitResult, codes: Iterable[str]) -> list[str]:
    """A footnote for each code."""
    return [f"{code}: {_meaning(result, code)}" for code in dict.fromkeys(codes)]


def _meaning(result: v1.FitResult, code: str) -> str:
    if code in _MEANINGS:
        return _MEANINGS[code]
    fits: list[v1.FitResult | v1.RelatedFit] = [result, *result.related]
    for fit in fits:
        if messages := dict.fromkeys(w.message for w in fit.warnings if w.code == code):
            return " ".join(messages) if len(messages) <= 2 else "See the fit's warnings."
    return "See the fit's warnings."
