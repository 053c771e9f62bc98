"""The report: one HTML page that needs nothing outside itself, and runs no script."""

import base64
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import jinja2
from markupsafe import Markup

from jointdta import v1
from jointdta.domain.text import count_studies, printable
from jointdta.draws import Draws
from jointdta.messages import quantity_of
from jointdta.publish import cautions, labels, repeat
from jointdta.publish.plots import svg_pages
from jointdta.publish.report.methods import REFERENCE, methods
from jointdta.publish.report.narrative import findings
from jointdta.publish.revman import revman
from jointdta.publish.tables import BUILDERS
from jointdta.publish.tables.studies import counts, has_odds_ratios
from jointdta.routing import list_designs


@dataclass(frozen=True)
class _Plot:
    title: str
    pages: list[str]


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )
    return environment.get_template("page.html")


def _address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _plots(result: v1.FitResult, draws: Draws) -> dict[str, _Plot]:
    titles = {
        "roc": "Studies and summaries in the ROC plane",
        "forest": "Sensitivity and specificity in each study",
        "rank": "Rank plots of the chains",
    }
    if has_odds_ratios(result):
        titles["odds_ratios"] = "Odds ratios between the tests in each study"
    if not result.diagnostics.converged:
        titles["trace"] = "Trace plots of the chains"
    return {
        name: _Plot(title, [_address("image/svg+xml", page) for page in svg_pages(result, draws, name)])
        for name, title in titles.items()
    }


def report(result: v1.FitResult, draws: Draws) -> str:
    tables = [*(build(result) for build in BUILDERS.values()), revman(result, draws), counts(result)]
    used = {study.design for study in result.studies}
    designs = {design.name: design.description for design in list_designs().designs if design.name in used}
    return _template().render(
        result=result,
        style=Markup((files(__name__) / "page.css").read_text(encoding="utf-8")),
        subtitle=f"{count_studies(len(result.studies))}, {labels.model_name(result)} model",
        alerts=cautions.alerts(result),
        warnings=cautions.warning_lines(result),
        doubted=any(estimate.warnings for estimate in result.estimates if quantity_of(estimate).is_accuracy),
        marks=cautions.fit_codes(result),
        diagnosis=cautions.diagnosis(result.diagnostics),
        findings=findings(result),
        tables={table.name: table for table in tables if table.rows},
        explain=lambda codes: cautions.explain(result, codes),
        plots=_plots(result, draws),
        designs=designs,
        methods=methods(result, designs),
        reference=REFERENCE,
        settings=repeat.settings(result),
        spec=_address("application/json", repeat.spec_json(result).encode()),
    )
