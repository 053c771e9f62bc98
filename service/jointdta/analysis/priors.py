"""Priors as users type them and read them."""

import math
import re

from jointdta import v1
from jointdta.errors import InvalidInput

_FORM = re.compile(
    r"(?P<name>.+)=\s*(?:(?P<family>[a-z_-]+)\s*\((?P<arguments>.*)\)|(?P<ends>[^=()]*))\s*", re.I
)


def parse_prior(text: str) -> v1.Prior:
    """Read NAME=LOWER,UPPER, NAME=normal(MEAN,SD), NAME=half_normal(SCALE) or NAME=lkj(SHAPE)."""
    if found := _FORM.fullmatch(text):
        name, family = found["name"].strip(), (found["family"] or "interval").lower().replace("-", "_")
        try:
            numbers = [float(number) for number in (found["arguments"] or found["ends"] or "").split(",")]
        except ValueError:
            numbers = []
        match family, numbers:
            case "interval", [lower, upper]:
                return v1.Prior(parameter=name, interval=v1.Range(lower=lower, upper=upper))
            case "normal", [mean, sd]:
                return v1.Prior(parameter=name, normal=v1.Normal(mean=mean, sd=sd))
            case "half_normal", [scale]:
                return v1.Prior(parameter=name, half_normal_scale=scale)
            case "lkj", [shape]:
                return v1.Prior(parameter=name, lkj_shape=shape)
    raise InvalidInput.because(
        f"The prior {text!r} is not in one of the forms sensitivity_1=0.6,0.9 (a 95% interval), "
        "means=normal(0,2), sds=half_normal(0.5) or correlation=lkj(2).",
        "priors",
    )


def describe_prior(prior: v1.Prior) -> str:
    """The distribution in words, without the parameter's name."""
    match prior.WhichOneof("distribution"):
        case "interval":
            return f"95% between {prior.interval.lower:g} and {prior.interval.upper:g}"
        case "half_normal_scale":
            return f"half-normal(0, {prior.half_normal_scale:g})"
        case "lkj_shape":
            return f"LKJ({prior.lkj_shape:g})"
    scale = "log" if prior.parameter.startswith("odds_ratio") else "logit"
    mean = prior.normal.mean if not math.isclose(prior.normal.mean, 0, abs_tol=1e-12) else 0
    return f"normal({mean:.4g}, sd {prior.normal.sd:.4g}) on the {scale} scale"
