"""The flags of `jointdta.options`, which `fit`, `check` and `stan` share. `spec.py` reads them."""

import argparse
import csv
import math
import re
from collections.abc import Callable
from typing import Any

from jointdta import options

_RATINGS = ("low", "high", "unclear")
_LARGEST_INT32 = 2**31 - 1


def add_to(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV or other text, xlsx, xls, ods, Stata, R data, RevMan 5 or a zip; - for standard input; "
        "or a saved --json result to repeat",
    )
    for title, members in options.GROUPS.items():
        group = parser.add_argument_group(title)
        for option in members:
            for flag, meaning, settings in flags(option):
                group.add_argument(
                    flag, dest=option.name, default=None, help=meaning.replace("%", "%%"), **settings
                )


def flags(option: options.Option) -> list[tuple[str, str, dict[str, Any]]]:
    """Each of an option's flags, with its meaning and its settings for argparse."""
    settings = {"choices": option.choices} if option.choices else _SETTINGS[option.kind]
    meaning = option.meaning + (_PRIOR_FORMS if option.kind == "priors" else "")
    if settings.get("action") == "append":
        meaning += " (repeatable)"
    flag = option.flag or f"--{option.name.replace('_', '-')}"
    return [(flag, meaning, settings), *_FURTHER_FLAGS.get(option.kind, ())]


def text(word: str) -> str:
    try:
        word.encode()
    except UnicodeEncodeError:
        raise argparse.ArgumentTypeError("it has bytes that are not text in this locale") from None
    return word


def positive(word: str) -> int:
    return _whole(word, least=1)


def like(example: str, pattern: str) -> Callable[[str], dict[str, str]]:
    """Reads a word into the pattern's named groups."""

    def read(word: str) -> dict[str, str]:
        if not (found := re.fullmatch(pattern, text(word), re.DOTALL)):
            raise argparse.ArgumentTypeError(f"{word!r} is not like {example}")
        return found.groupdict()

    return read


def _whole(word: str, least: int = 0) -> int:
    if not (word.isdecimal() and len(word) <= 10 and least <= int(word) <= _LARGEST_INT32):
        raise argparse.ArgumentTypeError(f"{word!r} is not a whole number from {least} to {_LARGEST_INT32}")
    return int(word)


def _number(word: str) -> float:
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise argparse.ArgumentTypeError(f"{word!r} is not a number")
    return number


def _numbers(word: str) -> list[float]:
    return [_number(piece) for piece in word.split(",")]


def _names(word: str) -> list[str]:
    """Split at commas, as a line of CSV, so that a name with a comma can be quoted."""
    names = [
        name.strip() for row in csv.reader(text(word).splitlines(), skipinitialspace=True) for name in row
    ]
    if not names or not all(names):
        raise argparse.ArgumentTypeError("a name is empty")
    return names


def _covariate_at(word: str) -> dict[str, object]:
    name, _, values = text(word).rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"{word!r} is not like age=40,60")
    return {"name": name, "at": _numbers(values)}


def _thresholds(word: str) -> list[dict[str, object]]:
    test, _, values = text(word).rpartition("=")
    return [{"test": test, "value": value} for value in _numbers(values)]


def _judgement(word: str) -> dict[str, object]:
    domain, _, rating = text(word).rpartition("=")
    if not domain or rating.lower() not in _RATINGS:
        raise argparse.ArgumentTypeError(f"{word!r} is not a domain, then =low, =high or =unclear")
    return {"judgements": [{"domain": domain, "rating": f"RATING_{rating.upper()}"}]}


def _one(read: Any, metavar: str) -> dict[str, Any]:
    return {"type": read, "metavar": metavar}


def _many(read: Any, metavar: str) -> dict[str, Any]:
    return _one(read, metavar) | {"action": "append"}


# These split at the first "=". A category may be like ">=65", and the reader rejoins a heading that has one.
_baseline = like("setting=hospital", "(?P<name>[^=]+)=(?P<baseline>.+)")
_role = like("study=Author", "(?P<role>[^=]+)=(?P<column>.+)")
_filter = like("Population=Overall", "(?P<column>[^=]*)=(?P<value>.*)")

_SETTINGS: dict[options.Kind, dict[str, Any]] = {
    "switch": {"action": "store_true"},
    "text": _one(text, "NAME"),
    "whole": _one(_whole, "N"),
    "positive": _one(positive, "N"),
    "number": _one(_number, "X"),
    "names": _one(_names, "A,B"),
    "texts": _many(text, "NAME"),
    "numbers": _one(_numbers, "X[,X]") | {"action": "extend"},
    "thresholds": _one(_thresholds, "[TEST=]X[,X]") | {"action": "extend"},
    "roles": _many(_role, "ROLE=NAME"),
    "filters": _many(_filter, "COLUMN=VALUE"),
    "priors": _many(text, "NAME=PRIOR"),
    "covariates": _many(lambda name: {"name": text(name)}, "NAME"),
    "exclusions": _many(lambda name: {"studies": [text(name)]}, "NAME"),
}
_PRIOR_FORMS = (
    ": a 95% interval, as sensitivity_1=0.6,0.9, or a distribution, as means=normal(0,2), "
    "sds=half_normal(0.5) or correlation=lkj(2)"
)
_FURTHER_FLAGS: dict[options.Kind, list[tuple[str, str, dict[str, Any]]]] = {
    "covariates": [
        (
            "--categorical",
            "the same, taking numbers as categories",
            _many(lambda name: {"name": text(name), "categorical": True}, "NAME"),
        ),
        ("--at", "the same, with summaries at these values", _many(_covariate_at, "NAME=X[,X]")),
        ("--baseline", "the same, with contrasts against this category", _many(_baseline, "NAME=VALUE")),
    ],
    "exclusions": [
        (
            "--exclude-design",
            "the same, for the studies of a design",
            _many(lambda name: {"designs": [text(name)]}, "NAME"),
        ),
        (
            "--exclude-judgement",
            "the same, for the studies so judged, as rob_PS=high or rob=unclear",
            _many(_judgement, "DOMAIN=RATING"),
        ),
        (
            "--next-exclusion",
            "the --exclude flags make one refit together; those after this make another",
            {"action": "append_const", "const": None},
        ),
    ],
}
