"""The effects that vary between studies, and the set of them that a model has."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from itertools import combinations

MAX_TESTS = 30


class Status(StrEnum):
    """Disease status. Its value is its mark in a pattern of results."""

    DISEASED = "+"
    DISEASE_FREE = "-"

    @property
    def people(self) -> str:
        return self.name.lower().replace("_", "-")


@dataclass(frozen=True)
class Effect:
    """Within one status: the logit of one test's positive rate, or the log odds ratio between two tests."""

    status: Status
    tests: tuple[int, ...]
    """Numbered from 1."""

    @property
    def is_odds_ratio(self) -> bool:
        return len(self.tests) == 2

    @property
    def sign(self) -> float:
        """The model has the logit false positive rate where users see logit specificity."""
        return -1.0 if self.status == Status.DISEASE_FREE and not self.is_odds_ratio else 1.0

    @property
    def name(self) -> str:
        if self.is_odds_ratio:
            return f"odds_ratio_{self.status.name.lower()}"
        return f"{'sensitivity' if self.status == Status.DISEASED else 'specificity'}_{self.tests[0]}"

    @property
    def mirrored(self) -> "Effect":
        """As it would be if the diseased and the disease-free swapped names."""
        return Effect(Status.DISEASE_FREE if self.status == Status.DISEASED else Status.DISEASED, self.tests)

    def among(self, tests: Sequence[int]) -> "Effect":
        """From a pair's own numbers, 1 and 2, to those that its tests have in the data set."""
        return Effect(self.status, tuple(tests[test - 1] for test in self.tests))

    def __lt__(self, other: "Effect") -> bool:
        """Sensitivities, then specificities, then odds ratios."""
        return (len(self.tests), self.status, self.tests) < (len(other.tests), other.status, other.tests)


def rates_of(*tests: int) -> tuple[Effect, ...]:
    """The tests' sensitivities, then their specificities."""
    return tuple(Effect(status, (test,)) for status in Status for test in tests)


def odds_ratios_of(*pair: int) -> tuple[Effect, ...]:
    return tuple(Effect(status, pair) for status in Status)


def joint_effects(status: Status, pair: tuple[int, ...] = (1, 2)) -> tuple[Effect, ...]:
    """The three that give a pair's joint results within one status: each rate, then the odds ratio."""
    return (*(Effect(status, (test,)) for test in pair), Effect(status, pair))


PAIR = rates_of(1, 2) + odds_ratios_of(1, 2)
"""A pair's effects, in the order of the columns that a design plugin sees."""


@dataclass(frozen=True)
class Structure:
    """The effects in a model, in blocks that are independent between studies."""

    blocks: tuple[tuple[Effect, ...], ...]
    seen_together: tuple[tuple[int, ...], ...] = ()
    """In a network, the pairs whose results some study shows in the same people."""

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        """Block after block, which puts any odds ratios last."""
        return tuple(effect for block in self.blocks for effect in block)

    @cached_property
    def rates(self) -> tuple[Effect, ...]:
        return tuple(effect for effect in self.effects if not effect.is_odds_ratio)

    @cached_property
    def tests(self) -> list[int]:
        return sorted({effect.tests[0] for effect in self.rates})

    @property
    def pairs(self) -> list[tuple[int, ...]]:
        return list(combinations(self.tests, 2))

    @property
    def joint_pairs(self) -> Sequence[tuple[int, ...]]:
        """Those that have combined rules."""
        return self.seen_together if self.is_network else self.pairs

    @property
    def is_network(self) -> bool:
        return len(self.tests) > 2

    @property
    def shares_study_effect(self) -> bool:
        """Whether each rate is a study's effect, which its tests share, plus the test's own departure."""
        return self.is_network and len(self.blocks) == 1

    @cached_property
    def columns(self) -> tuple[Effect, ...]:
        """The last axis of an array of means. An effect that the model lacks is 0 there."""
        return network_effects(self.tests, self.joint_pairs) if self.is_network else PAIR


def network_effects(tests: Sequence[int], pairs: Sequence[tuple[int, ...]]) -> tuple[Effect, ...]:
    return rates_of(*tests) + tuple(Effect(status, pair) for status in Status for pair in pairs)
