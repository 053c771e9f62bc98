"""What a design's checks find in one study."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "doubt", "warning"]


@dataclass(frozen=True)
class Finding:
    """Something wrong with a study."""

    severity: Severity
    """An error refuses the study. So does a doubt, unless the user named the design: then it warns."""
    message: str
    """Follows the study's name and a colon, so it starts in lower case, and ends with a full stop."""
    code: str = "tables_disagree"
    """The warning's stable name."""


def must_agree(
    what: str, first: tuple[int, str], second: tuple[int, str], severity: Severity = "warning"
) -> list[Finding]:
    """A finding if two numbers differ. Each comes with where it is from: `(23, "in the table of RADT")`."""
    if first[0] == second[0]:
        return []
    return [Finding(severity, f"{what} number {first[0]} {first[1]}, but {second[0]} {second[1]}.")]
