"""Patterns of results as the protocol holds them, and as a message shows them."""

from collections.abc import Iterable, Mapping, Sequence

from jointdta import v1
from jointdta.plugin import Pattern

MARKS: Mapping[int, str] = {v1.OUTCOME_UNSPECIFIED: ".", v1.OUTCOME_POSITIVE: "+", v1.OUTCOME_NEGATIVE: "-"}
_OUTCOMES = {".": v1.OUTCOME_UNSPECIFIED, "+": v1.OUTCOME_POSITIVE, "-": v1.OUTCOME_NEGATIVE}
_MOST_SHOWN = 8


def count_messages(counts: Mapping[Pattern, int]) -> list[v1.Count]:
    return [
        v1.Count(
            test_1=_OUTCOMES[pattern[0]], test_2=_OUTCOMES[pattern[1]], reference=_OUTCOMES[pattern[2]], n=n
        )
        for pattern, n in counts.items()
    ]


def show(patterns: Iterable[Pattern], tests: Sequence[str]) -> str:
    """Such as "(femur +, humerus blank, reference -)"."""
    names = {**dict(enumerate(tests[:2])), 2: "reference"}
    rows = [
        ", ".join(f"{name} {pattern[place].replace('.', 'blank')}" for place, name in names.items())
        for pattern in sorted(patterns)
    ]
    more = f" and {len(rows) - _MOST_SHOWN} more" if len(rows) > _MOST_SHOWN else ""
    return ", ".join(f"({row})" for row in rows[:_MOST_SHOWN]) + more
