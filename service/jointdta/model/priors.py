"""The priors in force: the defaults, overridden by those in a request."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import combinations

from jointdta import v1
from jointdta.domain.effects import MAX_TESTS, PAIR, Effect, Structure, network_effects
from jointdta.domain.quantities import Z_95, Quantity, sd_quantities
from jointdta.messages import MODEL_NAMES, structure_of
from jointdta.plugin import NormalPrior

POOLING = ("prevalence", "sd_prevalence")

_LEAST_SCALE, _GREATEST_SCALE = 1e-3, 100.0
_GREATEST_MEAN = 20.0
DEFAULT_MEAN = NormalPrior(0.0, 5.0)


@lru_cache(maxsize=8)
def _mean_names(tests: tuple[str, ...]) -> dict[str, list[Effect]]:
    """In a network, an odds ratio's name without numbers stands for every pair's."""
    numbers = range(1, len(tests) + 1)
    names: dict[str, list[Effect]] = {}
    for effect in network_effects(numbers, list(combinations(numbers, 2))) if len(tests) > 2 else PAIR:
        for name in dict.fromkeys([effect.name, Quantity.of(effect).name_in(tests)]):
            names.setdefault(name, []).append(effect)
    return names


@cache
def _sd_names(test_count: int) -> list[str]:
    """Those of every model."""
    structures = (structure_of(model, max(test_count, 2), [(1, 2)]) for model in MODEL_NAMES)
    return list(dict.fromkeys(sd.name for structure in structures for sd in sd_quantities(structure)))


@dataclass
class Priors:
    """Means are of logit sensitivity, logit specificity and log odds ratio."""

    tests: tuple[str, ...] = ()
    means: dict[Effect, NormalPrior] = field(default_factory=dict)
    sds: dict[str, float] = field(default_factory=dict)
    """By name."""
    lkj_shape: float = 1.0
    coefficient_sd: float = 2.5
    prevalence: NormalPrior = field(default=NormalPrior(0.0, 2.5))
    """Of the mean of the logit prevalences, where they are pooled."""
    sd_prevalence: float = 1.0
    of_designs: dict[str, NormalPrior] = field(default_factory=dict)

    def __post_init__(self) -> None:
        effects = (effect for named in _mean_names(self.tests).values() for effect in named)
        self.means = dict.fromkeys(effects, DEFAULT_MEAN) | self.means
        self.sds = dict.fromkeys(_sd_names(len(self.tests)), 1.0) | self.sds

    def override(self, prior: v1.Prior, design_names: Collection[str]) -> None:
        """Raises ValueError, with the cause, if the prior cannot be used."""
        name, means = prior.parameter, _mean_names(self.tests)
        if effects := means.get(name):
            self.means |= dict.fromkeys(effects, _normal(prior, effects[0].is_odds_ratio))
        elif name == "means":
            _require(prior, "normal")
            self.means = dict.fromkeys(self.means, _normal(prior))
        elif name in self.sds or name == "sds":
            _require(prior, "half_normal_scale")
            scale = _scale(prior.half_normal_scale, "scale")
            self.sds |= dict.fromkeys(self.sds if name == "sds" else [name], scale)
        elif name == "correlation":
            _require(prior, "lkj_shape")
            self.lkj_shape = _scale(prior.lkj_shape, "shape")
        elif name == "coefficients":
            _require(prior, "normal")
            if prior.normal.mean != 0:
                raise ValueError("its mean must be 0")
            self.coefficient_sd = _scale(prior.normal.sd, "sd")
        elif name == "prevalence":
            self.prevalence = _normal(prior)
        elif name == "sd_prevalence":
            _require(prior, "half_normal_scale")
            self.sd_prevalence = _scale(prior.half_normal_scale, "scale")
        elif name in design_names:
            self.of_designs[name] = _normal(prior)
        else:
            known = [*means, "means", *self.sds, "sds"]
            if len(self.tests) > 2:
                known = list(dict.fromkeys(re.sub(r"_\d+", "_N", each) for each in known))
            known += ["correlation", "coefficients", *POOLING, *design_names]
            raise ValueError(f"there is no such parameter; the parameters are {', '.join(known)}")

    def in_force(
        self, structure: Structure, regression: bool, pooled: bool, widen: float = 1.0
    ) -> list[v1.Prior]:
        """Every prior that the model uses, with each scale multiplied by `widen`."""

        def scaled(scale: float) -> float:
            return min(max(scale * widen, _LEAST_SCALE), _GREATEST_SCALE)

        def normal(name: str, prior: NormalPrior) -> v1.Prior:
            return v1.Prior(parameter=name, normal=v1.Normal(mean=prior.mean, sd=scaled(prior.sd)))

        priors = [
            normal(Quantity.of(e).name_in(self.tests), self.means[e]) for e in sorted(structure.effects)
        ]
        for sd in sd_quantities(structure):
            priors.append(v1.Prior(parameter=sd.name, half_normal_scale=scaled(self.sds[sd.name])))
        priors.append(v1.Prior(parameter="correlation", lkj_shape=self.lkj_shape))
        if regression:
            priors.append(normal("coefficients", NormalPrior(0.0, self.coefficient_sd)))
        if pooled:
            priors.append(normal("prevalence", self.prevalence))
            priors.append(v1.Prior(parameter="sd_prevalence", half_normal_scale=scaled(self.sd_prevalence)))
        return priors + [normal(name, prior) for name, prior in self.of_designs.items()]

    def on_model_scale(self, effects: Sequence[Effect]) -> tuple[list[float], list[float], list[float]]:
        """The means and sds of `mu`, and the scales of `tau`, with FPR in place of specificity."""
        return (
            [effect.sign * self.means[effect].mean + 0.0 for effect in effects],
            [self.means[effect].sd for effect in effects],
            [self.sds[f"sd_{effect.name}"] for effect in effects],
        )


def resolve_priors(
    given: Iterable[v1.Prior],
    design_names: Sequence[str],
    problems: list[v1.Problem],
    tests: Sequence[str] = (),
) -> Priors:
    priors = Priors(tuple(tests[:MAX_TESTS]))
    for position, prior in enumerate(given):
        try:
            priors.override(prior, design_names)
        except ValueError as cause:
            message = f"The prior on {prior.parameter!r} cannot be used: {cause}."
            problems.append(v1.Problem(field=f"priors[{position}]", message=message))
    return priors


def _require(prior: v1.Prior, *kinds: str) -> None:
    if prior.WhichOneof("distribution") not in kinds:
        words = {"half_normal_scale": "half-normal", "lkj_shape": "LKJ", "interval": "a 95% interval"}
        raise ValueError(f"it must be {' or '.join(words.get(kind, kind) for kind in kinds)}")


def _scale(value: float, what: str) -> float:
    if not _LEAST_SCALE <= value <= _GREATEST_SCALE:
        raise ValueError(f"its {what} is {value:g}, not between {_LEAST_SCALE:g} and {_GREATEST_SCALE:g}")
    return value


def _normal(prior: v1.Prior, is_ratio: bool = False) -> NormalPrior:
    _require(prior, "normal", "interval")
    mean, sd = prior.normal.mean, prior.normal.sd
    if prior.HasField("interval"):
        ends = prior.interval.lower, prior.interval.upper
        if not 0 < ends[0] < ends[1] < (math.inf if is_ratio else 1):
            bounds = "above 0" if is_ratio else "between 0 and 1 (proportions, not percentages)"
            raise ValueError(f"its ends are {ends[0]:g} and {ends[1]:g}, and must rise and lie {bounds}")
        lower, upper = (math.log(end if is_ratio else end / (1 - end)) for end in ends)
        mean, sd = (lower + upper) / 2, (upper - lower) / (2 * Z_95)
    scale = "log" if is_ratio else "logit"
    if not abs(mean) <= _GREATEST_MEAN:
        raise ValueError(f"its mean on the {scale} scale is {mean:g}, not within {_GREATEST_MEAN:g} of 0")
    return NormalPrior(mean, _scale(sd, f"sd on the {scale} scale"))
