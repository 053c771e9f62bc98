"""The options of a fit, and their translation to a FitSpec."""

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypedDict

import numpy as np
from google.protobuf.descriptor import FieldDescriptor

from jointdta import v1
from jointdta.errors import InvalidInput
from jointdta_client._frames import enum_prefix, enum_word

__all__ = ["Options", "covariate", "exclusion", "half_normal", "interval", "lkj", "normal"]

Rating = Literal["low", "high", "unclear"]


class Options(TypedDict, total=False):
    """The keyword arguments that say what to fit. None is the same as leaving one out."""

    # Reading the data.
    tests: Iterable[str] | None
    sheet: str | None
    encoding: str | None
    # The model.
    model: Literal["dependent", "independent", "separate"] | None
    priors: Mapping[str, v1.Prior | tuple[float, float]] | None
    prior_only: bool | None
    covariates: str | v1.CovariateTerm | Iterable[str | v1.CovariateTerm] | None
    prevalences: float | Iterable[float] | None
    # Sampling.
    seed: int | None
    engine: Literal["auto", "cmdstan", "embedded"] | None
    preset: Literal["paper"] | None
    chains: int | None
    warmup: int | None
    draws: int | None
    adapt_delta: float | None
    max_treedepth: int | None
    max_draws: int | None
    keep_study_draws: bool | None
    # Further fits and checks.
    compare_models: bool | None
    subgroups: str | Iterable[str] | None
    exclusions: v1.Exclusion | Iterable[v1.Exclusion] | None
    comparative_only: bool | None
    leave_one_out: bool | None
    prior_sensitivity: bool | None
    model_checks: bool | None


READING = ("tests", "sheet", "encoding")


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
        at=[_number(value, "at") for value in _several(at)],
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
            v1.Judgement(domain=domain, rating=_choice(rating, v1.Rating.DESCRIPTOR, domain))
            for domain, ratings in judgements.items()
            for rating in _several(ratings)
        ],
    )


def apply(options: Options, spec: v1.FitSpec) -> None:
    """Set each option that is given. Types are checked here, and ranges where the fit is validated."""
    for name, value in options.items():
        if name not in Options.__annotations__:
            close = difflib.get_close_matches(name, Options.__annotations__, n=1)
            raise TypeError(f"There is no option {name!r}." + "".join(f" Did you mean {c!r}?" for c in close))
        if value is None or name in READING:
            continue
        owner = next(m for m in (spec, spec.sampler, spec.analyses) if name in m.DESCRIPTOR.fields_by_name)
        field = owner.DESCRIPTOR.fields_by_name[name]
        if field.is_repeated:
            owner.ClearField(name)  # type: ignore[arg-type]
            getattr(owner, name).extend(_LISTS[name](value))
        elif field.enum_type is not None:
            setattr(owner, name, _choice(value, field.enum_type, name))
        else:
            setattr(owner, name, _SCALARS[field.cpp_type](value, name))


def texts(values: object, name: str) -> list[str]:
    return [_text(value, name) for value in _several(values)]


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


def _whole(value: object, name: str) -> int:
    number = _number(value, name)
    if not number.is_integer() or not 0 <= number < 2**31:
        raise _refuse(name, "a whole number from 0 to 2147483647", value)
    return int(number)


def _choice(value: object, enum: Any, name: str) -> Any:
    words = [enum_word(enum, choice.number) for choice in enum.values if choice.number]
    if not isinstance(value, str) or value not in words:
        raise _refuse(name, " or ".join(map(repr, words)), value)
    return enum.values_by_name[enum_prefix(enum.name) + value.upper()].number


def _priors(priors: object) -> list[v1.Prior]:
    if not isinstance(priors, Mapping):
        raise _refuse("priors", "a dict such as {'sensitivity_1': interval(0.6, 0.9)}", priors)
    found = []
    for parameter, given in priors.items():
        if isinstance(given, tuple | list) and len(given) == 2:
            given = interval(*given)
        if not isinstance(given, v1.Prior):
            raise _refuse(f"priors[{parameter!r}]", "interval(), normal(), half_normal() or lkj()", given)
        found.append(v1.Prior())
        found[-1].CopyFrom(given)
        found[-1].parameter = _text(parameter, "priors")
    return found


def _exclusions(exclusions: object) -> list[v1.Exclusion]:
    found = _several(exclusions)
    if not all(isinstance(each, v1.Exclusion) for each in found):
        raise _refuse("exclusions", "exclusion(...) or a list of them", exclusions)
    return found


def _covariates(terms: object) -> list[v1.CovariateTerm]:
    return [
        term if isinstance(term, v1.CovariateTerm) else covariate(_text(term, "covariates"))
        for term in _several(terms)
    ]


_SCALARS: dict[int, Any] = {
    FieldDescriptor.CPPTYPE_BOOL: _flag,
    FieldDescriptor.CPPTYPE_INT32: _whole,
    FieldDescriptor.CPPTYPE_DOUBLE: _number,
}
_LISTS: dict[str, Any] = {
    "priors": _priors,
    "prevalences": lambda values: [_number(value, "prevalences") for value in _several(values)],
    "covariates": _covariates,
    "subgroups": lambda values: texts(values, "subgroups"),
    "exclusions": _exclusions,
}
