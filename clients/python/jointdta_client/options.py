"""The options of a fit, and their translation to a FitSpec."""

import difflib
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from jointdta import v1
from jointdta.enums import enum_number, enum_word
from jointdta.errors import InvalidInput
from jointdta.options import Kind, Option, assign
from jointdta_client._frames import to_cell
from jointdta_client._keywords import Options

__all__ = ["Options", "covariate", "exclusion", "half_normal", "interval", "lkj", "normal"]

Rating = Literal["low", "high", "unclear"]


def interval(lower: float, upper: float) -> v1.Prior:
    """A prior with 95% of its mass between two values of a sensitivity, specificity or odds ratio."""
    return v1.Prior(interval=v1.Range(lower=_number(lower, "lower"), upper=_number(upper, "upper")))


def normal(mean: float, sd: float) -> v1.Prior:
    """A normal prior on a logit, a log odds ratio or the regression coefficients."""
    return v1.Prior(normal=v1.Normal(mean=_number(mean, "mean"), sd=_number(sd, "sd")))


def half_normal(scale: float) -> v1.Prior:
    """A prior on a between-study standard deviation."""
    return v1.Prior(half_normal_scale=_number(scale, "scale"))


def lkj(shape: float) -> v1.Prior:
    """A prior on the between-study correlation matrix."""
    return v1.Prior(lkj_shape=_number(shape, "shape"))


def covariate(
    name: str, *, categorical: bool = False, at: float | Iterable[float] = (), baseline: str = ""
) -> v1.CovariateTerm:
    """A term of a meta-regression, with the values `at` which to give summaries.

    Text is always categorical, and so is a frame's column of dtype `category`. Categories are contrasted
    with `baseline`: by default such a column's first, and otherwise the first in sorted order.
    """
    return v1.CovariateTerm(
        name=_text(name, "name"),
        categorical=_flag(categorical, "categorical"),
        at=_numbers(at, "at"),
        baseline=_text(baseline, "baseline") if baseline != "" else "",
    )


def exclusion(
    studies: str | Iterable[str] = (),
    *,
    designs: str | Iterable[str] = (),
    **judgements: Rating | Iterable[Rating],
) -> v1.Exclusion:
    """One refit, without the studies that match any argument: `exclusion("Nyberg 1998", rob="high")`.

    A judgement's keyword is a QUADAS domain such as `rob_PS`, or `rob` or `ac` for any domain of that kind.
    """
    return v1.Exclusion(
        studies=texts(studies, "studies"),
        designs=texts(designs, "designs"),
        judgements=[
            v1.Judgement(domain=domain, rating=rating)
            for domain, ratings in judgements.items()
            for rating in choices(ratings, v1.Rating.DESCRIPTOR, domain)
        ],
    )


def check_names(given: Iterable[str], known: Sequence[Option]) -> None:
    names = [option.name for option in known]
    for name in given:
        if name not in names:
            close = difflib.get_close_matches(name, names, n=1)
            raise TypeError(f"There is no option {name!r}." + "".join(f" Did you mean {c!r}?" for c in close))


def apply(given: Mapping[str, object], options: Sequence[Option], request: object) -> None:
    """Set those of `options` that are given. Types are checked here, and ranges where a fit is validated."""
    for option in options:
        if (value := given.get(option.name)) is None:
            continue
        if option.choices:
            assign(request, option, _choice(value, option.choices, option.name))
        else:
            assign(request, option, _READERS[option.kind](value, option.name))


def texts(values: object, name: str) -> list[str]:
    return [_text(value, name) for value in _several(values)]


def choices(values: object, enum: Any, name: str) -> list[Any]:
    """The numbers in an enum's descriptor of one word or several."""
    words = [enum_word(enum, value.number) for value in enum.values if value.number]
    return [enum_number(enum, _choice(value, words, name)) for value in _several(values)]


def pairs(given: object, name: str, example: str, several: bool = True) -> list[tuple[str, str]]:
    """Each key with each of its values, which are written as a frame's cells and headings are."""
    if not isinstance(given, Mapping):
        raise _refuse(name, f"a dict such as {example}", given)
    found = []
    for key, values in given.items():
        each = _several(values)
        # An empty list, as a filter, would keep every row and not none.
        if not each or (each[1:] and not several):
            raise _refuse(f"{name}[{key!r}]", "one value or more" if several else "one value", values)
        found += [(to_cell(key), to_cell(value, key)) for value in each]
    return found


def _refuse(name: str, wanted: str, value: object) -> InvalidInput:
    return InvalidInput.because(f"`{name}` must be {wanted}, not {value!r}.", name)


def _several(value: object) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def _text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise _refuse(name, "text", value)
    return value


def _flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise _refuse(name, "True or False", value)
    return bool(value)


def _number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise _refuse(name, "a number", value)
    return float(value)


def _numbers(values: object, name: str) -> list[float]:
    return [_number(value, name) for value in _several(values)]


def _whole(value: object, name: str) -> int:
    number = _number(value, name)
    if not number.is_integer() or not 0 <= number < 2**31:
        raise _refuse(name, "a whole number from 0 to 2147483647", value)
    return int(number)


def _choice(value: object, words: Sequence[str], name: str) -> str:
    if not isinstance(value, str) or not {value, value.replace("_", "-")} & set(words):
        raise _refuse(name, " or ".join(map(repr, words)), value)
    return value


def _priors(priors: object, name: str) -> list[v1.Prior]:
    if not isinstance(priors, Mapping):
        raise _refuse(name, "a dict such as {'sensitivity_1': interval(0.6, 0.9)}", priors)
    found = []
    for parameter, given in priors.items():
        if isinstance(given, tuple | list) and len(given) == 2:
            given = interval(*given)
        if not isinstance(given, v1.Prior):
            raise _refuse(f"priors[{parameter!r}]", "interval(), normal(), half_normal() or lkj()", given)
        found.append(v1.Prior())
        found[-1].CopyFrom(given)
        found[-1].parameter = _text(parameter, name)
    return found


def _exclusions(exclusions: object, name: str) -> list[v1.Exclusion]:
    found = _several(exclusions)
    if not all(isinstance(each, v1.Exclusion) for each in found):
        raise _refuse(name, "exclusion(...) or a list of them", exclusions)
    return found


def _covariates(terms: object, name: str) -> list[v1.CovariateTerm]:
    return [
        term if isinstance(term, v1.CovariateTerm) else covariate(_text(term, name))
        for term in _several(terms)
    ]


def _thresholds(given: object, name: str) -> list[v1.Threshold]:
    by_test = given if isinstance(given, Mapping) else {"": given}
    return [
        v1.Threshold(test=_text(test, name), value=value)
        for test, values in by_test.items()
        for value in _numbers(values, name)
    ]


def _roles(given: object, name: str) -> list[v1.ColumnRole]:
    return [v1.ColumnRole(role=key, column=value) for key, value in pairs(given, name, "{'study': 'Author'}")]


def _filters(given: object, name: str) -> list[v1.RowFilter]:
    return [v1.RowFilter(column=key, value=value) for key, value in pairs(given, name, "{'Cutoff': 20}")]


_READERS: dict[Kind, Callable[[Any, str], object]] = {
    "switch": _flag,
    "text": lambda value, name: "".join(texts(value or "", name)),
    "whole": _whole,
    "positive": _whole,
    "number": _number,
    "names": texts,
    "texts": texts,
    "numbers": _numbers,
    "thresholds": _thresholds,
    "roles": _roles,
    "filters": _filters,
    "priors": _priors,
    "covariates": _covariates,
    "exclusions": _exclusions,
}
