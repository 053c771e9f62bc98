"""Sampler settings."""

from dataclasses import dataclass

from jointdta import v1

_ADAPT_DELTAS = (0.8, 0.95, 0.99, 0.999)
_WARMUP = 225
MAX_DRAWS = 25_000
_PAPER = v1.Sampler(chains=3, warmup=1000, draws=4000, adapt_delta=0.97)
_RANGES = {
    "chains": (1, 64),
    "warmup": (0, 1_000_000),
    "draws": (10, 1_000_000),
    "max_treedepth": (1, 20),
    "max_draws": (10, 1_000_000),
}


@dataclass(frozen=True)
class Settings:
    chains: int
    warmup: int | None
    """None for as long as the posterior seems to need."""
    draws: int | None
    """None to sample until converged, or until `max_draws`."""
    max_draws: int
    adapt_deltas: tuple[float, ...]
    """Tried in turn, while too many transitions diverge."""
    max_treedepth: int

    @classmethod
    def of(cls, sampler: v1.Sampler) -> "Settings":
        given = v1.Sampler()
        if sampler.preset == v1.PRESET_PAPER:
            given.CopyFrom(_PAPER)
        given.MergeFrom(sampler)
        # Whoever fixes the length of a run does not expect it to be repeated with ever smaller steps.
        adapt_deltas = _ADAPT_DELTAS[:2] if given.draws else _ADAPT_DELTAS
        return cls(
            chains=given.chains or 4,
            warmup=given.warmup if given.HasField("warmup") else None,
            draws=given.draws or None,
            max_draws=given.draws or given.max_draws or MAX_DRAWS,
            adapt_deltas=(given.adapt_delta,) if given.adapt_delta else adapt_deltas,
            max_treedepth=given.max_treedepth or 10,
        )

    @property
    def fixes_step(self) -> bool:
        """Whether an adapt_delta was given, which alone decides the step."""
        return len(self.adapt_deltas) == 1

    @property
    def seeks_least_work(self) -> bool:
        """Whether it may take more draws, by shorter paths. A given number of draws is made to count."""
        return self.max_draws >= MAX_DRAWS and self.draws is None and not self.fixes_step

    def warmup_of(self, retry: int) -> int:
        """Of a posterior that is not easy. One that needs a retry needs a longer warm-up too."""
        return _WARMUP * (1 + retry) if self.warmup is None else self.warmup

    def next_adapt_delta(self, adapt_delta: float) -> float:
        """The same, if it is the last."""
        return next((higher for higher in self.adapt_deltas[1:] if higher > adapt_delta), adapt_delta)


def sampler_problems(sampler: v1.Sampler) -> list[v1.Problem]:
    causes = {
        name: f"is {getattr(sampler, name)}; it must be from {least:,} to {most:,}"
        for name, (least, most) in _RANGES.items()
        if sampler.HasField(name) and not least <= getattr(sampler, name) <= most  # type: ignore[arg-type]
    }
    if sampler.HasField("adapt_delta") and not 0 < sampler.adapt_delta < 1:
        causes["adapt_delta"] = f"is {sampler.adapt_delta:g}; it must be above 0 and below 1"
    if sampler.preset not in v1.Preset.values():
        causes["preset"] = f"is {sampler.preset}, which is not a preset"
    elif not causes and sampler.max_draws and (draws := Settings.of(sampler).draws or 0) > sampler.max_draws:
        causes["max_draws"] = f"is {sampler.max_draws}, below the {draws} draws asked for"
    return [
        v1.Problem(field=f"sampler.{name}", message=f"The sampler's {name} {cause}.")
        for name, cause in causes.items()
    ]
