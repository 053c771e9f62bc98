"""Makes a FitSpec from a file and the flags of `spec_flags.py`."""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jointdta import options, v1
from jointdta.cli import files
from jointdta.cli.spec_flags import flags

_LARGEST_INPUT = 256 * 2**20


@dataclass(frozen=True)
class Request:
    spec: v1.FitSpec
    read: v1.ImportDatasetResponse
    """How the file was read."""
    repeats: v1.Provenance | None = None
    """Where the file is a saved result: what made it."""


def read_request(args: argparse.Namespace, return_problems: bool = False) -> Request:
    """With `return_problems`, a sheet that is refused gives its `read.problems`, and no error."""
    request = _saved(args) if args.file.lower().endswith(".json") else _imported(args, return_problems)
    for option in options.FITTING:
        if (value := getattr(args, option.name)) is not None:
            _apply(request.spec, option, value)
    return request


def _imported(args: argparse.Namespace, return_problems: bool) -> Request:
    from jointdta import readers

    name = "standard input" if args.file == "-" else args.file.encode(errors="replace").decode()
    given = {option.name: getattr(args, option.name) for option in options.READING}
    file = v1.File(name=name, content=_content(args.file))
    read = readers.import_dataset(
        v1.ImportDatasetRequest(file=file, return_problems=return_problems, **given)
    )
    return Request(v1.FitSpec(dataset=read.dataset), read)


def _content(path: str) -> bytes:
    if path == "-":
        return sys.stdin.buffer.read(_LARGEST_INPUT) if sys.stdin else b""
    try:
        with Path(path).open("rb") as file:
            return file.read(_LARGEST_INPUT)
    except OSError as error:
        raise files.refusal(path, f"cannot be read: {error.strerror}") from None


def _saved(args: argparse.Namespace) -> Request:
    from jointdta.readers.saved import read_saved_fit

    for option in options.READING:
        if getattr(args, option.name):
            raise files.refusal(args.file, f"is a saved fit, to which {flags(option)[0][0]} does not apply")
    spec, origin = read_saved_fit(args.file, _content(args.file))
    layout = "a saved request" if origin is None else "a saved result"
    return Request(spec, v1.ImportDatasetResponse(layout=layout), origin)


def _apply(spec: v1.FitSpec, option: options.Option, value: Any) -> None:
    """A flag replaces a saved setting, and a repeatable one adds to it."""
    held = getattr(options.holder(spec, option.name), option.name)
    if option.kind in ("texts", "numbers"):
        held.extend(each for each in dict.fromkeys(value) if each not in held)
    elif option.kind == "thresholds":
        held.extend(v1.Threshold(**fields) for fields in value)
    elif option.kind == "priors":
        from jointdta.analysis.priors import parse_prior

        held.extend(map(parse_prior, value))
    elif option.kind == "covariates":
        for fields in value:
            term = next((term for term in held if term.name == fields["name"]), None)
            (held.add() if term is None else term).MergeFrom(v1.CovariateTerm(**fields))
    elif option.kind == "exclusions":
        for before, fields in zip([None, *value], value, strict=False):  # None is --next-exclusion.
            if fields is not None:
                (held.add() if before is None else held[-1]).MergeFrom(v1.Exclusion(**fields))
    else:
        options.assign(spec, option, value)
