"""The table of the priors in force."""

import math

from jointdta import v1
from jointdta.domain.quantities import Z_95, Measure, Quantity
from jointdta.publish import numbers
from jointdta.publish.table import Cell, Column, Table, Term, term_column
from jointdta.publish.tables.summaries import term
from jointdta.upgrading import quantity_named

_GROUPS = {
    "means": "Mean locations and log scales",
    "sds": "Between-study SDs",
    "correlation": "Between-study correlations",
    "coefficients": "Regression coefficients",
}


def distribution(prior: v1.Prior, scale: str = "") -> str:
    """Of a prior in force, where an interval has already been turned into a normal distribution."""
    if prior.HasField("normal"):
        normal = f"normal(mean {prior.normal.mean:.4g}, SD {prior.normal.sd:.4g})"
        return f"{normal} on the {scale} scale" if scale else normal
    if prior.HasField("half_normal_scale"):
        return f"half-normal(scale {numbers.given(prior.half_normal_scale)})"
    return f"LKJ({numbers.given(prior.lkj_shape)})"


def implied_interval(prior: v1.Prior, quantity: Quantity) -> tuple[float, float] | None:
    """The 95% interval that a prior gives to a sensitivity, a specificity or an odds ratio."""
    if not prior.HasField("normal") or prior.parameter in _GROUPS:
        return None
    lower, upper = (prior.normal.mean + sign * Z_95 * prior.normal.sd for sign in (-1, 1))
    if quantity.measure == Measure.ODDS_RATIO:
        return math.exp(lower), math.exp(upper)
    return 1 / (1 + math.exp(-lower)), 1 / (1 + math.exp(-upper))


def priors(result: v1.FitResult) -> Table:
    rows: list[list[Cell]] = []
    for prior in result.provenance.priors:
        quantity = quantity_named(prior.parameter, tests=result.tests)
        ends = implied_interval(prior, quantity)
        scale = "log" if quantity.measure == Measure.ODDS_RATIO else "logit"
        group = _GROUPS.get(quantity.name)
        rows.append(
            [
                Term(quantity.name, group) if group else term(quantity, result),
                distribution(prior, "" if prior.parameter == "means" else scale),
                " to ".join(map(numbers.format_of(quantity), ends or ())),
                *((prior.normal.mean, prior.normal.sd) if prior.HasField("normal") else (None, None)),
                prior.half_normal_scale or None,
                prior.lkj_shape or None,
                *(ends or (None, None)),
            ]
        )
    columns = (
        term_column("name", "Parameter"),
        Column("prior", "Prior"),
        Column("implied_interval", "Implied 95% interval"),
        *map(Column, ("mean", "sd", "half_normal_scale", "lkj_shape", "lower", "upper")),
    )
    return Table("priors", "Priors", columns, rows)
