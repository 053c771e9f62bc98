"""The values of the protocol's enums as users write them: "dependent" for MODEL_DEPENDENT."""

from typing import Any


def enum_word(descriptor: Any, number: int) -> str:
    """Empty for the unspecified value, and the number for one that only a later release knows."""
    if number == 0:
        return ""
    value = descriptor.values_by_number.get(number)
    return str(value.name.removeprefix(_prefix(descriptor)).lower() if value else number)


def enum_number(descriptor: Any, word: str) -> Any:
    return descriptor.values_by_name[_prefix(descriptor) + word.upper().replace("-", "_")].number


def _prefix(descriptor: Any) -> str:
    return str(descriptor.values_by_number[0].name.removesuffix("UNSPECIFIED"))
