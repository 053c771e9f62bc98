"""Reads thresholds as people write them: 10, >=10, 10 ng/ml, 6,5 or score > 4."""

import re
from typing import NamedTuple

from jointdta.readers.grid import StoredNumber
from jointdta.readers.numbers import readings
from jointdta.readers.text import key, plain

_CUTOFF = re.compile(
    r"(?:(?P<of>.{0,30}?) ?(?P<before>[<>](?:=|/=| ?or ?=)?|=[<>]|[≤≥⩽⩾≦≧]))? ?"
    r"(?P<number>[+−-]?[\d.,]*\d(?:[ '’]\d{3})*(?:e[+-]?\d+)?) ?"
    r"(?P<unit>(?:[^\W\d]|[%°×]|/[^\W\d])(?:(?! \d)[^()<>≤≥=,;+]){0,24}?)?? ?"
    r"(?:(?P<up>\+|(?:or|and) (?:more|above|higher|greater|over))"
    r"|(?P<down>(?:or|and) (?:less|below|lower|under)))?"
    r"(?: ?\([^()]*\))?",
    re.IGNORECASE,
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


class Cutoff(NamedTuple):
    number: str
    """As it is written, since only the whole column shows its decimal mark."""
    unit: str = ""
    of: str = ""
    """What stands before the sign, such as the score's name."""
    sign: int = 0
    """1 if it says that high values are positive, and -1 if low ones."""
    strict: bool = False
    """Whether its sign leaves out the value itself."""


def cutoff(text: str) -> Cutoff | None:
    if isinstance(text, StoredNumber):
        return Cutoff(text)
    found = _CUTOFF.fullmatch(text.translate(_FULL_WIDTH)) if len(text) <= 100 else None
    if not found or not readings(found["number"]):
        return None
    before = found["before"] or ""
    up, down = found["up"] or set(before) & set(">≥⩾≧"), found["down"] or set(before) & set("<≤⩽≦")
    sign = bool(up) - bool(down)
    return Cutoff(found["number"], found["unit"] or "", key(found["of"] or ""), sign, before in ("<", ">"))


def unit_key(unit: str) -> str:
    """Equal for two spellings of one unit."""
    return re.sub(r"^(?:μ|mc(?=g))", "u", plain(unit).replace(" ", "").removesuffix(".")).removesuffix("s")
