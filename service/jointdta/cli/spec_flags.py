"""The flags that say what to fit, which `fit`, `check` and `stan` share. `spec.py` reads them."""

import argparse
import csv
import math

ENGINES = ("auto", "cmdstan", "embedded")
_RATINGS = ("low", "high", "unclear")
_LARGEST_INT32 = 2**31 - 1


def add_to(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, xlsx or RevMan 5, - for standard input, or a saved --json result to repeat",
    )
    flag = parser.add_argument_group("reading the file").add_argument
    flag("--tests", type=_names, default=[], metavar="A,B", help="pick and order the tests")
    flag("--sheet", type=text, default="", metavar="NAME", help="the worksheet to read")
    flag("--encoding", type=text, default="", metavar="NAME", help="the text encoding, such as cp1251")

    flag = parser.add_argument_group("model").add_argument
    flag("--model", choices=("dependent", "independent", "separate"), help="default: dependent")
    flag(
        "--prior",
        type=text,
        action="append",
        default=[],
        metavar="NAME=PRIOR",
        help="a 95%% interval, as sensitivity_1=0.6,0.9, or a distribution, as means=normal(0,2), "
        "sds=half_normal(0.5) or correlation=lkj(2) (repeatable)",
    )
    flag("--prior-only", action="store_true", help="ignore the counts, to see what the priors imply")
    flag(
        "--prevalence",
        type=_numbers,
        action="extend",
        default=[],
        metavar="P[,P]",
        help="give predictive values and outcomes per 1,000 people at these prevalences",
    )
    for name, kind, metavar, summary in (
        ("--covariate", lambda name: {"name": text(name)}, "NAME", "regress on a study covariate"),
        (
            "--categorical",
            lambda name: {"name": text(name), "categorical": True},
            "NAME",
            "the same, taking numbers as categories",
        ),
        ("--at", _covariate_at, "NAME=X[,X]", "the same, with summaries at these values"),
        ("--baseline", _covariate_baseline, "NAME=VALUE", "the same, with contrasts against this category"),
    ):
        flag(
            name,
            type=kind,
            action="append",
            dest="covariates",
            default=[],
            metavar=metavar,
            help=f"{summary} (repeatable)",
        )

    flag = parser.add_argument_group("further fits, shown beside the main one").add_argument
    flag("--compare", action="store_true", help="fit all three models")
    flag(
        "--subgroup",
        type=text,
        action="append",
        default=[],
        metavar="NAME",
        help="fit each level of a covariate or QUADAS domain alone (repeatable)",
    )
    for name, reader, metavar, summary in (
        ("--exclude-study", lambda name: ("study", text(name), ""), "NAME", "this study"),
        ("--exclude-design", lambda name: ("design", text(name), ""), "NAME", "studies of this design"),
        (
            "--exclude-judgement",
            _judgement,
            "DOMAIN=RATING",
            "studies so judged, as rob_PS=high or rob=unclear",
        ),
    ):
        flag(
            name,
            type=reader,
            action="append",
            dest="exclusions",
            default=[],
            metavar=metavar,
            help=f"refit without {summary} (repeatable)",
        )
    flag(
        "--next-exclusion",
        action="append_const",
        const=None,
        dest="exclusions",
        help="the --exclude flags make one refit together; those after this make another",
    )
    flag("--comparative-only", action="store_true", help="refit with the studies that evaluate both tests")
    flag("--leave-one-out", action="store_true", help="refit without each study in turn")
    flag("--prior-sensitivity", action="store_true", help="refit with wider and with narrower priors")
    flag("--model-checks", action="store_true", help="check each study's fit, and test for dependence")

    flag = parser.add_argument_group(
        "sampler", "A setting that is given is obeyed exactly. The rest are tuned until the fit converges."
    ).add_argument
    flag("--seed", type=_whole, metavar="N", help="default: one is chosen, and the result records it")
    flag("--engine", choices=ENGINES, help="default: auto, which takes CmdStan if a working one is installed")
    flag("--preset", choices=("paper",), help="3 chains, 1,000 + 4,000 iterations, adapt_delta 0.97")
    flag("--chains", type=positive, metavar="N", help="the number of chains")
    flag("--warmup", type=_whole, metavar="N", help="warm-up iterations per chain")
    flag("--draws", type=positive, metavar="N", help="kept iterations per chain")
    flag("--max-draws", type=positive, metavar="N", help="the most to which --draws may be tuned")
    flag("--adapt-delta", type=_number, metavar="X", help="the target acceptance rate")
    flag("--max-treedepth", type=positive, metavar="N", help="the deepest trajectory")
    flag("--study-draws", action="store_true", help="keep each study's effects in the draws")


def text(word: str) -> str:
    try:
        word.encode()
    except UnicodeEncodeError:
        raise argparse.ArgumentTypeError("it has bytes that are not text in this locale") from None
    return word


def positive(word: str) -> int:
    return _whole(word, least=1)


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


def _covariate_baseline(word: str) -> dict[str, object]:
    name, _, category = text(word).partition("=")  # The first, since a category may be like ">=65".
    if not name or not category:
        raise argparse.ArgumentTypeError(f"{word!r} is not like setting=hospital")
    return {"name": name, "baseline": category}


def _judgement(word: str) -> tuple[str, str, str]:
    domain, _, rating = text(word).rpartition("=")
    if not domain or rating.lower() not in _RATINGS:
        raise argparse.ArgumentTypeError(f"{word!r} is not a domain, then =low, =high or =unclear")
    return "judgement", domain, rating
