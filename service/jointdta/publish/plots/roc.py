"""The ROC plane: the studies and the summaries, and beside it the summaries enlarged."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from jointdta import v1
from jointdta.domain.quantities import Quantity, Rule, accuracy_of
from jointdta.domain.text import count
from jointdta.draws import Draws, Floats
from jointdta.messages import quantity_of
from jointdta.publish import labels
from jointdta.publish.plots.regions import credible_region, prediction_region
from jointdta.publish.plots.sheet import FAINT, GREY, INK, WIDTH, Paper, Sheet, Style, test_colour
from jointdta.publish.table import Figure
from jointdta.publish.tables.studies import observations

_SIDE = 210.0
_LEFTS = (30.0, WIDTH - _SIDE - 4)
_TEST_MARKERS = {1: "o", 2: "s"}
_PREDICTION_DASHES = {1: (0, (5, 2.5)), 2: (0, (5, 1.5, 1, 1.5))}
_RULE_STYLES = {
    Rule.ALL_POSITIVE: ("v", INK, (0, (1, 1.4))),
    Rule.ANY_POSITIVE: ("^", "#007A5A", (0, (2.5, 1.4))),
}


@dataclass(frozen=True)
class Point:
    sensitivity: float
    specificity: float
    observed: bool
    size: int


@dataclass(frozen=True)
class _Summary:
    label: str
    sensitivity: v1.Estimate
    specificity: v1.Estimate
    region: Floats
    style: Style

    @property
    def warnings(self) -> list[str]:
        return [*self.sensitivity.warnings, *self.specificity.warnings]


def study_point(study: v1.StudyResult, test: int) -> Point | None:
    """Observed only if both coordinates were. Otherwise both are modelled, and never one of each."""
    seen = {q: each.value for q, each in observations(study).items() if each.HasField("value")}
    modelled = {quantity_of(e): e.median for e in study.estimates}
    sensitivity, specificity = accuracy_of(test)
    for values in (seen, modelled):
        if sensitivity in values and specificity in values:
            return Point(values[sensitivity], values[specificity], values is seen, study.size)
    return None


def _summaries(result: v1.FitResult, draws: Draws) -> list[_Summary]:
    found = {quantity_of(estimate): estimate for estimate in result.estimates}

    def summary(accuracy: list[Quantity], marker: str, colour: str, line: object) -> _Summary:
        se, sp = accuracy
        style = {
            "marker": marker,
            "color": colour,
            "linestyle": line,
            "markeredgecolor": INK,
            "markeredgewidth": 1.0,
        }
        return _Summary(
            labels.strategy_label(se, result.tests),
            found[se],
            found[sp],
            credible_region(draws, accuracy),
            style,
        )

    tests = [
        summary(accuracy_of(test), _TEST_MARKERS[test], test_colour(test), "-")
        for test in range(1, len(result.tests) + 1)
    ]
    rules = [
        summary(accuracy_of(1, 2, rule=rule), *style)
        for rule, style in _RULE_STYLES.items()
        if len(tests) == 2
    ]
    return tests + rules


def roc(result: v1.FitResult, draws: Draws, paper: Paper) -> Iterator[Sheet]:
    sheet = paper.sheet()
    tests = range(1, len(result.tests) + 1)
    points = [[study_point(study, test) for test in tests] for study in result.studies]
    drawn = [point for row in points for point in row if point]
    summaries = _summaries(result, draws)
    predictions = [prediction_region(draws, test) for test in tests]
    regions = [summary.region for summary in summaries]

    whole, detail = (
        _panel(sheet, left, title)
        for left, title in zip(
            _LEFTS, ("A   Studies and summaries", "B   Summaries and their credible regions"), strict=True
        )
    )
    sheet.y += 16 + _SIDE + 30
    positions = np.array([[p.sensitivity for p in drawn], [p.specificity for p in drawn]])
    _show(whole, np.hstack([positions, *predictions, *regions]), from_corner=True)
    (left, right), (bottom, top) = _show(detail, np.hstack(regions), from_corner=False)
    if (right - left) * (top - bottom) < 0.6 * np.ptp(whole.get_xlim()) * np.ptp(whole.get_ylim()):
        whole.add_patch(Rectangle((left, bottom), right - left, top - bottom, fc="#F1F1F1", lw=0, zorder=0))
        whole.annotate(
            "B", (right, top), (-1.5, -2), textcoords="offset points", va="top", ha="right", color=GREY
        )

    paired = _studies(whole, points)
    for test, region in enumerate(predictions, start=1):
        whole.plot(1 - region[1], region[0], color=test_colour(test), ls=_PREDICTION_DASHES[test], lw=0.9)
    for index, summary in enumerate(summaries, start=1):
        _summary(whole, sheet, summary, size=7 if index in tests else 5.5, with_region=index in tests)
        _summary(detail, sheet, summary, size=7, with_region=True)

    _summary_key(sheet, summaries)
    for test, name in zip(tests, (sheet.shortened(name, 75) for name in result.tests), strict=True):
        key = [
            ({**_study_style(test, seen), "markersize": 4.5}, f"{name}, {said}")
            for seen, said in ((True, "observed in a study"), (False, "modelled for a study"))
            if any(point.observed == seen for row in points if (point := row[test - 1]))
        ]
        style = {"color": test_colour(test), "linestyle": _PREDICTION_DASHES[test], "linewidth": 0.9}
        sheet.key([*key, (style, f"{name}, 95% prediction region")], least_width=168)

    lone = sum(
        row[test - 1] is None and any(e.quantity.tests == [test] for e in study.estimates)
        for study, row in zip(result.studies, points, strict=True)
        for test in tests
    )
    sheet.footnotes(
        "The outline about each summary is its 95% credible region. Larger studies have larger symbols.",
        "A line joins the two tests of one study." * paired,
        "A hollow symbol is a study that did not observe both values against a perfect reference."
        * any(not point.observed for point in drawn),
        "The pale diagonal is chance.",
        "All positive: positive when both tests are. Any positive: when either is." * (len(tests) == 2),
        labels.adjustment(result, "Summaries and regions"),
        f"Not drawn, for want of a sensitivity or a specificity: {count(lone, 'study point')}." * bool(lone),
    )
    yield sheet


def _panel(sheet: Sheet, left: float, title: str) -> Axes:
    sheet.text(left - 30, sheet.y + 5, title, 8, bold=True)
    axes = sheet.axes(left, sheet.y + 16, _SIDE, _SIDE)
    axes.set_xlabel("1 − specificity", fontsize=7.5, labelpad=3)
    axes.set_ylabel("Sensitivity", fontsize=7.5, labelpad=3)
    axes.spines[:].set_visible(True)
    axes.plot([0, 1], [0, 1], color=FAINT, linewidth=0.7, zorder=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False, style="plain")
    return axes


def _show(axes: Axes, values: Floats, from_corner: bool) -> list[tuple[float, float]]:
    """Set limits of equal span that take in these sensitivities and specificities, and return them."""
    coordinates = np.stack([1 - values[1], values[0]])
    lows, highs = coordinates.min(axis=1), coordinates.max(axis=1)
    if from_corner:
        span = math.ceil(10.4 * max(highs[0], 1 - lows[1], 1e-4)) / 10
        span = span if span < 0.7 else 1
        starts = np.array([0, 1 - span])
    else:
        span = min(1, 1.16 * float((highs - lows).max()) + 2e-4)
        starts = np.clip((lows + highs - span) / 2, 0, 1 - span)
    limits = [(start, start + span) for start in starts.tolist()]
    axes.set_xlim(*limits[0])
    axes.set_ylim(*limits[1])
    return limits


def _study_style(test: int, observed: bool) -> Style:
    colour = test_colour(test)
    face = (colour, 0.5) if observed else "white"
    return {
        "marker": _TEST_MARKERS[test],
        "ls": "",
        "mfc": face,
        "mec": colour,
        "mew": 0.3 if observed else 0.9,
    }


def _studies(axes: Axes, points: Sequence[Sequence[Point | None]]) -> bool:
    """Draw the studies, and say whether any were joined."""
    pairs = [[(1 - p.specificity, p.sensitivity) for p in row if p] for row in points]
    pairs = [pair for pair in pairs if len(pair) == 2]
    axes.add_collection(LineCollection(pairs, colors="#999999", linewidths=0.5, zorder=2), autolim=False)
    largest = max((point.size for row in points for point in row if point), default=1) or 1
    most_area = 34 if len(points) <= 40 else 22 if len(points) <= 200 else 10
    for test, column in enumerate(zip(*points, strict=True), start=1):
        for seen in (True, False):
            if chosen := [point for point in column if point and point.observed == seen]:
                style = _study_style(test, seen)
                axes.scatter(
                    [1 - point.specificity for point in chosen],
                    [point.sensitivity for point in chosen],
                    s=[most_area * (0.2 + 0.8 * math.sqrt(point.size / largest)) for point in chosen],
                    marker=style["marker"],
                    facecolors=[style["mfc"]],
                    edgecolors=style["mec"],
                    linewidths=style["mew"],
                    clip_on=False,
                    zorder=3,
                    label="observed" if seen else "modelled",
                )
    return bool(pairs)


def _summary(axes: Axes, sheet: Sheet, summary: _Summary, size: float, with_region: bool) -> None:
    style = summary.style
    if with_region:
        x, y = 1 - summary.region[1], summary.region[0]
        axes.fill(x, y, color=style["color"], alpha=0.1 if style["linestyle"] == "-" else 0, lw=0, zorder=2)
        axes.plot(x, y, color=style["color"], linestyle=style["linestyle"], linewidth=1.1, zorder=4)
    at = (1 - summary.specificity.median, summary.sensitivity.median)
    axes.plot(*at, style["marker"], markersize=size + 2.2, color="white", markeredgewidth=0, zorder=5)
    axes.plot(*at, **style, markersize=size, clip_on=False, zorder=6)
    if marks := sheet.marked("", summary.warnings):
        axes.annotate(marks.strip(), at, (size / 2 + 1, 1), textcoords="offset points", fontsize=8, zorder=7)


def _summary_key(sheet: Sheet, summaries: Sequence[_Summary]) -> None:
    """The legend of the summaries, which is also their table."""
    columns = (190.0, 350.0)
    for x, heading in zip(
        (0, *columns), ("Summary", "Sensitivity [95% CrI]", "Specificity [95% CrI]"), strict=True
    ):
        sheet.text(x, sheet.y + 4, heading, color=GREY)
    sheet.line([0, WIDTH], [sheet.y + 10] * 2, color=INK, linewidth=0.5)
    sheet.y += 12
    for summary in summaries:
        for x, estimate in zip(columns, (summary.sensitivity, summary.specificity), strict=True):
            sheet.text(x, sheet.y + 5.5, sheet.marked(str(Figure.of(estimate)), estimate.warnings))
        sheet.key(
            [({**summary.style, "markersize": 5.5, "linewidth": 1.1}, sheet.shortened(summary.label, 160))]
        )
    sheet.line([0, WIDTH], [sheet.y + 2] * 2, color=INK, linewidth=0.5)
    sheet.y += 6
