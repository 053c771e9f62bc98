"""Tidies, compares and quotes the text of cells."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]|\x1b\\[[0-9;]{0,20}m")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_MISSING = frozenset(
    {"", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "nr", "n/r", "n.r."}
    | {"not reported", "not done", "not available", "not applicable", "missing"}
)
DASHES = frozenset("-‐‑‒–—−")


def tidy(text: str) -> str:
    """The text on one line, with single spaces, composed accents and nothing invisible."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _CONTROL.sub(" ", _INVISIBLE.sub("", text)))
    return " ".join(text.split())


@lru_cache(maxsize=1024)
def plain(text: str) -> str:
    """Lower case, without full-width forms or the marks that make a spreadsheet keep a value as text."""
    text = unicodedata.normalize("NFKC", text).casefold()
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text.lstrip("'’").strip()


def fold(name: str) -> str:
    """Equal for two spellings of a name that differ only in letter case, width or a last full stop."""
    return plain(name).removesuffix(".") or name


def key(name: str) -> str:
    """Letters and digits alone, so that `Study_ID`, `Study ID` and R's `Study.ID` are equal."""
    return "".join(filter(str.isalnum, plain(name)))


def is_missing(text: str) -> bool:
    return plain(text) in _MISSING


def is_missing_or_dash(text: str) -> bool:
    """For columns in which a dash cannot mean a negative result."""
    return is_missing(text) or plain(text) in DASHES


def shorten(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def quote(text: str) -> str:
    return f'"{shorten(text)}"'


def listing(items: Iterable[object], conjunction: str = "and", most: int = 12) -> str:
    words = [shorten(str(item), 80) for item in items]
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def numbered(name: str, taken: set[str]) -> str:
    """The name, or failing that "name (2)" and so on. `taken` holds folded names, and gains this one."""
    unique, number = name, 1
    while fold(unique) in taken:
        number = number + 1 if number < 100 else max(number, len(taken)) + 1
        unique = f"{name} ({number})"
    taken.add(fold(unique))
    return unique
