"""Sentences that keep each figure's warning codes beside it, and leave out figures that no study informs."""

from collections.abc import Iterable
from dataclasses import replace
from string import Formatter

from jointdta.domain.quantities import Form, Quantity
from jointdta.publish import numbers
from jointdta.publish.table import Figure, Shown

Sentences = list[Shown]
Paragraph = tuple[str, Sentences]
"""Under a short heading."""

Part = str | Shown | Sentences | None


def say(template: str, *parts: Part) -> Sentences:
    """Put the parts, which may hold users' text, in place of each {}. If one is missing, say nothing."""
    if any(part is None or part == [] for part in parts):
        return []
    said, rest = [], iter(parts)
    for literal, field, _, _ in Formatter().parse(template):
        said.append(Shown(literal))
        if field is not None and (part := next(rest)):
            said += [Shown(part)] if isinstance(part, str) else [part] if isinstance(part, Shown) else part
    return said


def joined(clauses: Iterable[Sentences], between: str = ", ", last: str = " and ") -> Sentences:
    kept = [clause for clause in clauses if clause]
    said: Sentences = []
    for position, clause in enumerate(kept):
        said += [Shown("" if not position else last if position == len(kept) - 1 else between), *clause]
    return said


def shown(figure: Figure | None, show: numbers.Format = numbers.percent, unit: str = "") -> Shown | None:
    if figure is None or not figure.informed:
        return None
    limits = f" ({show(figure.interval[0])} to {show(figure.interval[1])})" if figure.interval else ""
    return Shown(show(figure.value) + unit + limits, True, figure.warnings)


def span(figure: Figure) -> Shown | None:
    limits = " to ".join(map(numbers.percent, figure.interval or ()))
    return Shown(limits, True, figure.warnings) if figure.informed else None


def median(figure: Figure, show: numbers.Format = numbers.percent) -> Shown | None:
    return shown(replace(figure, interval=None), show)


def points(figure: Figure) -> Shown | None:
    return shown(figure, numbers.points, " percentage points")


def compared(quantity: Quantity, figure: Figure) -> Shown | None:
    """A difference, ratio or probability."""
    if quantity.form == Form.DIFFERENCE:
        return points(figure)
    return shown(figure, numbers.ratio if quantity.form == Form.RATIO else numbers.probability_percent)
