"""Priors as users type them."""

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
