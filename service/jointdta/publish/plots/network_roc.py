"""A network in the ROC plane. Each summary has its test's number, as colours cannot tell thirty apart."""

import math
from collections.abc import Iterator

import numpy as np

from jointdta import v1
from jointdta.domain.quantities import accuracy_of
from jointdta.draws import Draws
from jointdta.publish import labels
from jointdta.publish.plots.plane import UNIT, Plane, grid, test_style
from jointdta.publish.plots.regions import credible_region
from jointdta.publish.plots.roc import draw_studies, scales_for, study_point
from jointdta.publish.plots.sheet import INK, Paper, Sheet, Style, test_colour
from jointdta.publish.plots.sroc import Series, hollow_note, series_key
from jointdta.publish.table import figures_of


def _style(test: int) -> Style:
    return test_style(test, overlaid=True) | {"linestyle": ""}


def _summaries(plane: Plane, points: dict[int, tuple[float, float]]) -> None:
    spots = {test: (plane.xs([x])[0], plane.ys([y])[0]) for test, (x, y) in points.items()}
    for test, (x, y) in points.items():
        plane.points([(x, y, 6)], **_style(test), markeredgecolor=INK, markeredgewidth=0.8)
    taken = list(spots.values())
    for test, (x, y) in spots.items():
        around = [
            (x + 8.5 * math.cos(k * math.pi / 4), y - 8.5 * math.sin(k * math.pi / 4)) for k in range(8)
        ]
        inside = [at for at in around if at[0] > plane.left + 4 and at[1] > plane.top + 4] or around
        others = [other for other in taken if other != (x, y)] or [(0, 0)]
        taken.append(max(inside, key=lambda at: min(12, *(math.dist(at, other) for other in others))))
        plane.sheet.text(*taken[-1], str(test), 7, bold=True, ha="center")


def network_roc(result: v1.FitResult, draws: Draws, paper: Paper) -> Iterator[Sheet]:
    figures = figures_of(result.estimates)
    series = [
        Series(
            f"{test}  {name}",
            test,
            [
                point
                for study in result.studies
                if test in study.tests and (point := study_point(study, test))
            ],
            [figures[quantity] for quantity in accuracy_of(test)],
            _style(test),
            of_category=False,
        )
        for test, name in enumerate(result.tests, start=1)
    ]
    informed = {
        each.test: each.accuracy for each in series if all(figure.informed for figure in each.accuracy)
    }
    regions = {test: credible_region(draws, accuracy_of(test)) for test in informed}
    enlarged = scales_for(np.hstack(list(regions.values())), from_corner=False) if regions else [UNIT] * 2
    ((sheet, panels),) = grid(("A   Studies and summaries", "B   Summaries and credible regions"), paper)
    planes = []
    for (title, left, top, side), scales in zip(panels, ([UNIT] * 2, enlarged), strict=True):
        planes.append(Plane(sheet, left, top, side, side, *scales))
        planes[-1].roc_frame(title)
    for each in series:
        draw_studies(planes[0], each.points, each.style["marker"], each.style["color"], result)
    for test, (sensitivity, specificity) in regions.items():
        planes[1].fill(1 - specificity, sensitivity, test_colour(test), 0.08)
        planes[1].line(1 - specificity, sensitivity, color=test_colour(test), linewidth=0.7)
    for plane in planes:
        _summaries(plane, {test: (1 - sp.value, se.value) for test, (se, sp) in informed.items()})
    series_key(sheet, series, "Test")
    sheet.footnotes(
        "Numbered symbols are summaries, and each outline is one's 95% credible region. Pale symbols are "
        "studies.",
        hollow_note(series),
        "The pale diagonal is chance. The plot of summary ROC curves has each test's prediction region.",
        labels.adjustment(result, "Summaries and regions"),
    )
    yield sheet
