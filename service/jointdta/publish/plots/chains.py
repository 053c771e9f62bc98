"""Trace and rank plots of the means and the between-study standard deviations."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jointdta import v1
from jointdta.domain.quantities import Form, Quantity
from jointdta.draws import Draws, Floats
from jointdta.messages import quantity_of, structure_of
from jointdta.publish import numbers
from jointdta.publish.plots.sheet import ALARM, GREY, INK, WIDTH, Sheet, test_colour

_LEFT, _BETWEEN = 26.0, 34.0
_MOST_POINTS = 2_000
# From dark to light, so that the order of drawing leaves each chain visible in greyscale too.
_CHAIN_COLOURS = ("#111111", "#0072B2", "#D55E00", "#56B4E9", "#009E73", "#E69F00", "#CC79A7", "#999999")


def _panels(result: v1.FitResult, draws: Draws, sheet: Sheet, height: float) -> Iterator[tuple[Axes, Floats]]:
    """For each effect, a row with its mean and its standard deviation."""
    found = {quantity_of(estimate): estimate for estimate in (*result.estimates, *result.between_study)}
    width = (WIDTH - _LEFT - _BETWEEN - 8) / 2
    effects = structure_of(result.model, len(result.tests)).effects
    for effect in sorted(effects, key=lambda effect: (effect.is_odds_ratio, effect.tests)):
        for column, (form, reported) in enumerate(((Form.MEAN, Form.VALUE), (Form.SD, Form.SD))):
            drawn, estimate = Quantity.of(effect, form), found[Quantity.of(effect, reported)]
            x = _LEFT + column * (width + _BETWEEN)
            title = sheet.shortened(drawn.label(result.tests), width - 10, bold=True)
            sheet.text(x, sheet.y + 4, sheet.marked(title, estimate.warnings), bold=True)
            health = f"R-hat {numbers.rhat(estimate.rhat)}, bulk ESS {numbers.whole(estimate.ess_bulk)}"
            sheet.text(x, sheet.y + 13, health, 6.5, color=GREY)
            yield sheet.axes(x, sheet.y + 19, width, height), draws[drawn.name]
        sheet.y += height + 38


def trace(result: v1.FitResult, draws: Draws, sheet: Sheet) -> Sheet:
    chains, length = draws.values.shape[:2]
    step = -(-length // _MOST_POINTS)
    iterations = np.arange(1, length + 1)
    divergent = iterations[draws["divergent__"].any(axis=0)] if "divergent__" in draws else iterations[:0]
    colours = [_CHAIN_COLOURS[chain % len(_CHAIN_COLOURS)] for chain in range(chains)]
    for axes, values in _panels(result, draws, sheet, height=52):
        for chain, colour in zip(values, colours, strict=True):
            axes.plot(iterations[::step], chain[::step], color=colour, lw=0.4, alpha=0.75, rasterized=True)
        axes.plot(
            divergent, 0 * divergent + 0.04, "|", color=ALARM, ms=4, transform=axes.get_xaxis_transform()
        )
        axes.set_xlim(0, length)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    sheet.key(
        [({"color": colour}, f"Chain {number}") for number, colour in enumerate(colours, start=1)]
        + [({"color": ALARM, "marker": "|", "ls": ""}, "Divergence")] * bool(divergent.size)
    )
    sheet.footnotes(
        "Each value against the iteration after warm-up. Chains that have mixed overlap, and do not drift.",
        f"One draw in {step} is shown." * (step > 1),
    )
    return sheet


def rank(result: v1.FitResult, draws: Draws, sheet: Sheet) -> Sheet:
    chains, length = draws.values.shape[:2]
    bins = min(20, max(2, length // 10))
    edges = np.linspace(0, 1, bins + 1)
    for axes, values in _panels(result, draws, sheet, height=min(max(52, 9 * chains), 200)):
        ordered = np.sort(values, axis=None)
        ranks = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / 2
        counts = np.array([np.histogram(chain / values.size, edges)[0] for chain in ranks])
        unit = 0.9 / counts.max()
        floors = np.arange(chains)[::-1]
        for floor, heights in zip(floors, counts * unit, strict=True):
            axes.stairs(
                floor + heights, edges, baseline=floor, fill=True, color=test_colour(1), alpha=0.45, lw=0
            )
        axes.hlines(floors + unit * length / bins, 0, 1, colors=INK, linewidth=0.5, linestyles="dashed")
        axes.set(xlim=(0, 1), ylim=(0, chains))
        axes.set_xticks([0, 0.5, 1], ["lowest", "rank", "highest"], fontsize=6)
        axes.set_yticks(floors + 0.4, [str(number + 1) for number in range(chains)], fontsize=6)
        axes.set_ylabel("Chain", fontsize=6.5, labelpad=2)
        axes.tick_params(length=0)
    sheet.footnotes(
        "Where each chain's draws rank among those of all chains. Chains that have mixed are flat, at about "
        "the dashed line."
    )
    return sheet
