"""How a frame or a file was read, and what could mend a refusal."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jointdta import v1
from jointdta.errors import InvalidInput
from jointdta_client._frames import to_frame

__all__ = ["Reading", "Unreadable"]


@dataclass(frozen=True, repr=False)
class Reading:
    """How a source was read: on a refusal, as much as was found before it."""

    message: v1.SheetReading
    _request: v1.ImportDatasetRequest

    @property
    def columns(self) -> pd.DataFrame:
        """The role given to each column, the roles that its values allow, and its first values."""
        return to_frame(v1.ColumnReading, self.message.columns)

    @property
    def tables(self) -> pd.DataFrame:
        """The first studies' 2x2 tables."""
        return to_frame(v1.TableReading, self.message.tables)

    @property
    def tests(self) -> tuple[str, ...]:
        """All the tests in the source, chosen or not."""
        return tuple(self.message.tests)

    @property
    def sheets(self) -> tuple[str, ...]:
        return tuple(self.message.sheets)

    @property
    def choices(self) -> dict[str, dict[str, Any]]:
        """The ways of reading that may mend a refusal, likeliest first, each with all its keywords."""
        return {choice.label: self._keywords(choice) for choice in self.message.choices}

    def _keywords(self, choice: v1.ReadingChoice) -> dict[str, Any]:
        asked = self._request
        keywords = {
            "tests": list(choice.tests or asked.tests),
            "sheet": choice.sheet or asked.sheet,
            "encoding": asked.encoding,
            "columns": _grouped((each.role, each.column) for each in (*asked.columns, *choice.columns)),
            "where": _grouped((each.column, each.value) for each in (*asked.where, *choice.where)),
            "round_counts": choice.round_counts or asked.round_counts,
        }
        return {name: value for name, value in keywords.items() if value}

    def __repr__(self) -> str:
        frames = (self.columns[["letter", "heading", "role", "test"]], self.tables)
        blocks = [frame.to_string(index=False) for frame in frames if not frame.empty]
        blocks += [f"{label}: {keywords}" for label, keywords in self.choices.items()]
        return "\n\n".join(blocks) or "<Reading of no sheet>"


class Unreadable(InvalidInput):
    """A frame or file is refused. `reading` says how far it was understood, and has the `choices`."""

    def __init__(self, problems: Iterable[v1.Problem], reading: Reading) -> None:
        super().__init__(problems)
        self.reading = reading
        for label, keywords in list(reading.choices.items())[:3]:
            self.add_note(f"{label}: {', '.join(f'{name}={value!r}' for name, value in keywords.items())}")


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for key, value in pairs:
        groups.setdefault(key, []).append(value)
    return groups
