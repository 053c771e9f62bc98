"""Wording that messages, tables and reports share, and how users' text is kept plain."""

import re
import unicodedata
from collections.abc import Iterable

# Controls, overrides of writing direction, and what XML forbids. Joiners stay: some scripts need them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    r"""One line of printable text: a control character becomes its escape, such as `\n` or `\x1b`."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def terminal_width(text: str) -> int:
    """Two columns for a wide character, and none for a combining one."""
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(c) in "WF" else unicodedata.category(c) not in ("Mn", "Me", "Cf")
        for c in text
    )


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def count_studies(number: int) -> str:
    return count(number, "study", "studies")


def listed(names: Iterable[object], most: int = 12, conjunction: str = "and") -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    items = list(map(str, names))
    if len(items) > most + 1:
        items[most:] = [f"{len(items) - most:,} more"]
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else "".join(items)
