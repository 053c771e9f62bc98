"""The files that can be made from a fit, by name. Each maker is imported when it is first needed."""

from typing import TYPE_CHECKING

from jointdta import v1
from jointdta.domain.text import printable
from jointdta.errors import InvalidInput
from jointdta.publish.tables import BUILDERS
from jointdta.publish.tables.studies import has_odds_ratios
from jointdta.upgrading import upgrade_result

if TYPE_CHECKING:
    from jointdta.draws import Draws

_MEDIA_TYPES = {
    "html": "text/html; charset=utf-8",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    "nc": "application/x-netcdf",
    "svg": "image/svg+xml",
    "png": "image/png",
    "pdf": "application/pdf",
}
_PLOTS = ("forest", "roc", "odds_ratios", "trace", "rank")
_PLOT_FORMATS = ("svg", "png", "pdf")
_ONLY_ONE_OF_ITS_TYPE = {"html": "report.html", "xlsx": "tables.xlsx", "nc": "draws.nc"}
_FROM_DRAWS = {"report.html", "tables.xlsx", "revman.csv", "draws.nc"} | {
    f"{plot}.{suffix}" for plot in ("roc", "trace", "rank") for suffix in _PLOT_FORMATS
}


def export_name(file_name: str) -> str | None:
    """Which of `all_export_names` a file's name asks for: "strep-roc.svg" and "review.html" both say."""
    lower = file_name.lower()
    if "/" in lower or "\\" in lower or not lower.isprintable():
        return None
    # Longest first, since "study_estimates.csv" also ends with "estimates.csv".
    for name in sorted(all_export_names(), key=len, reverse=True):
        if lower.endswith(name) and not lower.removesuffix(name)[-1:].isalnum():
            return name
    stem, _, suffix = lower.rpartition(".")
    return _ONLY_ONE_OF_ITS_TYPE.get(suffix) if stem else None


def needs_draws(name: str) -> bool:
    """Whether `export` must be given the draws to make this file."""
    return export_name(name) in _FROM_DRAWS


def all_export_names() -> list[str]:
    """The name of every file that some fit has."""
    return [
        "report.html",
        *(f"{plot}.{suffix}" for plot in _PLOTS for suffix in _PLOT_FORMATS),
        "tables.xlsx",
        *(f"{name}.csv" for name in (*BUILDERS, "revman")),
        "draws.nc",
        "spec.json",
    ]


def export_names(result: v1.FitResult) -> list[str]:
    """The names of the files that this fit has."""
    upgrade_result(result)
    return [name for name in all_export_names() if _has(result, name.partition(".")[0])]


def _has(result: v1.FitResult, stem: str) -> bool:
    if stem in BUILDERS:
        return stem == "warnings" or bool(BUILDERS[stem](result).rows)
    return stem != "odds_ratios" or has_odds_ratios(result)


def export(result: v1.FitResult, draws: "Draws | None", name: str) -> v1.File:
    """Make one of the files in `export_names`, under any name that `export_name` understands."""
    upgrade_result(result)
    stem, _, suffix = (export_name(name) or "").partition(".")
    if not stem or not _has(result, stem):
        names = ", ".join(export_names(result))
        raise InvalidInput.because(f'This fit has no "{printable(name[:100])}". It has: {names}.', "name")
    if needs_draws(name):
        if draws is None:
            raise InvalidInput.because(
                f"{name} is made from the fit's draws, which are not available.", "name"
            )
        content = _from_draws(result, draws, stem, suffix)
    else:
        content = _from_result(result, stem, suffix)
    return v1.File(name=name, content=content, media_type=_MEDIA_TYPES[suffix])


def _from_result(result: v1.FitResult, stem: str, suffix: str) -> bytes:
    if suffix == "json":
        from jointdta.publish.repeat import spec_json

        return spec_json(result).encode()
    if suffix == "csv":
        from jointdta.publish.spreadsheets import to_csv

        return to_csv(result, BUILDERS[stem](result))
    from jointdta.publish.plots import plot

    return plot(result, None, stem, suffix)


def _from_draws(result: v1.FitResult, draws: "Draws", stem: str, suffix: str) -> bytes:
    if suffix == "html":
        from jointdta.publish.report import report

        return report(result, draws).encode()
    if suffix == "nc":
        from jointdta.publish.netcdf import to_netcdf

        return to_netcdf(result, draws)
    if suffix in _PLOT_FORMATS:
        from jointdta.publish.plots import plot

        return plot(result, draws, stem, suffix)
    from jointdta.publish.revman import revman
    from jointdta.publish.spreadsheets import to_csv, to_xlsx

    if suffix == "csv":
        return to_csv(result, revman(result, draws))
    return to_xlsx(result, [*(build(result) for build in BUILDERS.values()), revman(result, draws)])
