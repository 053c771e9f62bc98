"""Copy proto/ and the example data into the R and Node packages, and write what follows from the table
of options. With --check, fail if a file is stale.

The Node package generates its types from its copy at every build, so they cannot fall behind it.
"""

import sys
from pathlib import Path

from jointdta import options
from jointdta.cli.spec_flags import flags

ROOT = Path(__file__).resolve().parent.parent
R = Path("clients/r")
NODE = Path("clients/node")
PROTO_COPIES = (R / "inst/proto/jointdta", NODE / "proto/jointdta")
# Folders that hold nothing but copies, so that any other file in them is a leftover.
FOLDERS = (*PROTO_COPIES, R / "inst/extdata", R / "data")

NOTICE = "Written by scripts/sync_clients.py from service/jointdta/options.py."

# For each kind of option, its type in Python and its value in R.
VALUES = {
    "switch": ("bool", r"\code{TRUE} or \code{FALSE}"),
    "text": ("str", "A string"),
    "whole": ("int", "A whole number"),
    "positive": ("int", "A whole number"),
    "number": ("float", "A number"),
    "names": ("Iterable[str]", "Names"),
    "texts": ("str | Iterable[str]", "Names"),
    "numbers": ("float | Iterable[float]", "Numbers"),
    "thresholds": (
        "float | Iterable[float] | Mapping[str, float | Iterable[float]]",
        r"Numbers, or by test, such as \code{list(HbA1c = c(6, 6.5), glucose = 7)}",
    ),
    "roles": (
        "Mapping[str, str | Iterable[str]]",
        r'Such as \code{list(study = "Author", ignore = c("A", "B"))}',
    ),
    "filters": ("Mapping[str, object]", r'Such as \code{list(Population = "Overall", cutoff = c(10, 20))}'),
    "priors": ("Mapping[str, v1.Prior | tuple[float, float]]", r"A named list of \link{jdta_priors}"),
    "covariates": (
        "str | v1.CovariateTerm | Iterable[str | v1.CovariateTerm]",
        r"Names, or a list of names and \link{jdta_covariate}s",
    ),
    "exclusions": ("v1.Exclusion | Iterable[v1.Exclusion]", r"A \link{jdta_exclusion}, or a list of them"),
}


def values(option: options.Option) -> tuple[str, str]:
    words = [f'"{word}"' for word in option.choices]
    return (f"Literal[{', '.join(words)}]", " or ".join(words)) if words else VALUES[option.kind]


def python_keywords() -> str:
    def fields(members: tuple[options.Option, ...]) -> str:
        return "".join(f"    {option.name}: {values(option)[0]} | None\n" for option in members)

    return f'''"""{NOTICE}"""

from collections.abc import Iterable, Mapping
from typing import Literal, TypedDict

from jointdta import v1


class ReadOptions(TypedDict, total=False):
    """The keyword arguments that say how to read a frame or a file."""

{fields(options.READING)}

class Options(ReadOptions, total=False):
    """The keyword arguments that say what to fit. None is the same as leaving one out."""

{fields(options.FITTING)}'''


def r_help() -> str:
    page = rf"""% {NOTICE}
\name{{jdta_options}}
\alias{{jdta_options}}
\title{{Options of a fit}}
\description{{
\link{{jdta_fit}}, \link{{jdta_submit}}, \link{{jdta_validate}} and \link{{jdta_program}} take these by name.
\code{{NULL}} is the same as leaving one out. \code{{set.seed()}} has no effect on a fit.
}}
"""
    for title, members in options.GROUPS.items():
        items = "".join(
            f"\\item{{\\code{{{option.name}}}}}{{{values(option)[1]}: {option.meaning}.}}\n"
            for option in members
        )
        page += f"\\section{{{title.capitalize()}}}{{\\describe{{\n{items}}}}}\n".replace("%", r"\%")
    return page


def manual() -> str:
    page = f"""<!-- {NOTICE} -->
# Options

These are the flags of [`fit`, `check` and `stan`](cli.md#what-to-fit), and the keywords in
[Python](python.md#options) and [R](r.md#options-and-results). Each keyword is a field of the
[API](api.md), which [Node](node.md) takes in camel case.
"""
    for title, members in options.GROUPS.items():
        page += f"\n## {title.capitalize()}\n\n| Flag | Keyword | Meaning |\n|---|---|---|\n"
        for option in members:
            for flag, meaning, settings in flags(option):
                value = r"\|".join(option.choices) or settings.get("metavar", "")
                page += f"| `{f'{flag} {value}'.strip()}` | `{option.name}` | {meaning} |\n"
    return page


def r_data(name: str, csv: bytes) -> bytes:
    """A script for an R package's data/ folder, which `R CMD build` runs and saves as a data set."""
    header = f"# Written by scripts/sync_clients.py from examples/{name}.csv.\n"
    return f'{header}{name} <- utils::read.csv(text = r"---('.encode() + csv + b')---")\n'


def copies(root: Path) -> dict[Path, bytes]:
    source = root / "proto/jointdta"
    wanted = {
        folder / file.relative_to(source): file.read_bytes()
        for folder in PROTO_COPIES
        for file in source.rglob("*.proto")
    }
    for name in ("ultrasound", "strep"):
        csv = (root / "examples" / f"{name}.csv").read_bytes()
        wanted[R / "inst/extdata" / f"{name}.csv"] = csv
        wanted[R / "data" / f"{name}.R"] = r_data(name, csv)
    wanted[NODE / "examples/ultrasound.csv"] = wanted[R / "inst/extdata/ultrasound.csv"]
    wanted[Path("clients/python/jointdta_client/_keywords.py")] = python_keywords().encode()
    wanted[R / "man/jdta_options.Rd"] = r_help().encode()
    wanted[Path("docs/options.md")] = manual().encode()
    return wanted


def stale(root: Path) -> dict[Path, bytes | None]:
    """Each file that is wrong, with what it should hold, or None if it should not be there."""
    wanted = copies(root)
    present = {file.relative_to(root) for folder in FOLDERS for file in (root / folder).rglob("*.*")}
    return {
        path: wanted.get(path)
        for path in sorted(present | wanted.keys())
        if not (root / path).is_file() or (root / path).read_bytes() != wanted.get(path)
    }


def main(arguments: list[str], root: Path = ROOT) -> int:
    if arguments not in ([], ["--check"]):
        print(__doc__, file=sys.stderr)
        return 2
    found = stale(root)
    for path, content in found.items():
        if arguments:
            print(f"{path} is stale: run `python scripts/sync_clients.py`.", file=sys.stderr)
        elif content is None:
            (root / path).unlink()
        else:
            (root / path).parent.mkdir(parents=True, exist_ok=True)
            (root / path).write_bytes(content)
    return int(bool(arguments and found))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
