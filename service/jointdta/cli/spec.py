"""Makes a FitSpec from a file and the flags of `spec_flags.py`."""

import argparse
import itertools
import json
import sys
from dataclasses import dataclass
from pathlib import Path

from jointdta import v1
from jointdta.cli import files

_LARGEST_INPUT = 256 * 2**20


@dataclass(frozen=True)
class Request:
    spec: v1.FitSpec
    layout: str
    repeats: v1.Provenance | None = None
    """Where the file is a saved result: what made it."""


def read_request(args: argparse.Namespace) -> Request:
    request = _saved(args) if args.file.lower().endswith(".json") else _imported(args)
    _set_model(request.spec, args)
    _set_analyses(request.spec, args)
    _set_sampler(request.spec, args)
    return request


def _imported(args: argparse.Namespace) -> Request:
    from jointdta import readers

    if args.file == "-":
        file = v1.File(
            name="standard input", content=sys.stdin.buffer.read(_LARGEST_INPUT) if sys.stdin else b""
        )
        read = readers.import_dataset(
            v1.ImportDatasetRequest(file=file, tests=args.tests, sheet=args.sheet, encoding=args.encoding)
        )
    else:
        read = readers.read_file(args.file, args.tests, args.sheet, args.encoding)
    return Request(v1.FitSpec(dataset=read.dataset), read.layout)


def _saved(args: argparse.Namespace) -> Request:
    from google.protobuf import json_format

    if args.tests or args.sheet or args.encoding:
        raise files.refusal(
            args.file, "is a saved fit, to which --tests, --sheet and --encoding do not apply"
        )
    try:
        with Path(args.file).open("rb") as file:
            saved = json.loads(file.read(_LARGEST_INPUT))
    except OSError as error:
        raise files.refusal(args.file, f"cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise files.refusal(args.file, f"is not JSON: {error}") from None
    try:
        # A field that this version does not know is refused: ignoring it would fit something else.
        if isinstance(saved, dict) and "dataset" in saved:
            return Request(json_format.ParseDict(saved, v1.FitSpec()), "a saved request")
        if isinstance(saved, dict) and isinstance(saved.get("provenance"), dict):
            spec = json_format.ParseDict(saved["provenance"].pop("spec", {}), v1.FitSpec())
            origin = json_format.ParseDict(saved["provenance"], v1.Provenance(), ignore_unknown_fields=True)
            return Request(spec, "a saved result", origin)
    except (json_format.ParseError, TypeError) as error:
        cause = str(error).splitlines()[0].rstrip(".")
        raise files.refusal(args.file, f"is not a fit that this version can repeat: {cause}") from None
    raise files.refusal(args.file, "is neither a result saved with --json nor an exported spec.json")


def _set_model(spec: v1.FitSpec, args: argparse.Namespace) -> None:
    if args.model:
        spec.model = v1.Model.Value(f"MODEL_{args.model.upper()}")
    if args.prior:
        from jointdta.analysis.priors import parse_prior

        spec.priors.extend(map(parse_prior, args.prior))
    spec.prior_only |= args.prior_only
    spec.prevalences.extend(p for p in dict.fromkeys(args.prevalence) if p not in spec.prevalences)
    for fields in args.covariates:
        term = next((term for term in spec.covariates if term.name == fields["name"]), None)
        (spec.covariates.add() if term is None else term).MergeFrom(v1.CovariateTerm(**fields))


def _set_analyses(spec: v1.FitSpec, args: argparse.Namespace) -> None:
    analyses = v1.Analyses(
        compare_models=args.compare,
        subgroups=[name for name in dict.fromkeys(args.subgroup) if name not in spec.analyses.subgroups],
        comparative_only=args.comparative_only,
        leave_one_out=args.leave_one_out,
        prior_sensitivity=args.prior_sensitivity,
        model_checks=args.model_checks,
    )
    for is_separator, entries in itertools.groupby(args.exclusions, lambda entry: entry is None):
        if is_separator:
            continue
        exclusion = analyses.exclusions.add()
        for kind, name, rating in entries:
            if kind == "judgement":
                exclusion.judgements.add(domain=name, rating=v1.Rating.Value(f"RATING_{rating.upper()}"))
            else:
                (exclusion.studies if kind == "study" else exclusion.designs).append(name)
    if analyses.ListFields():
        spec.analyses.MergeFrom(analyses)


def _set_sampler(spec: v1.FitSpec, args: argparse.Namespace) -> None:
    if args.seed is not None:
        spec.seed = args.seed
    if args.engine:
        spec.engine = v1.Engine.Value(f"ENGINE_{args.engine.upper()}")
    if args.preset:
        spec.sampler.preset = v1.Preset.Value(f"PRESET_{args.preset.upper()}")
    for setting in ("chains", "warmup", "draws", "max_draws", "adapt_delta", "max_treedepth"):
        if (value := getattr(args, setting)) is not None:
            setattr(spec.sampler, setting, value)
    spec.keep_study_draws |= args.study_draws
