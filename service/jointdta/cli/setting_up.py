"""The commands that come before a first fit: `template`, `examples` and `compile`."""

import argparse
from pathlib import Path

from jointdta import resources, v1
from jointdta.cli import files, terminal
from jointdta.cli.terminal import Status
from jointdta.enums import enum_number
from jointdta.errors import JointDtaError


def template(args: argparse.Namespace) -> Status:
    from jointdta import readers

    workbook = readers.template()
    path = _destination(args.output or Path(), workbook.name)
    if path.suffix.lower() != ".xlsx":
        raise files.refusal(path, "would be a workbook, so its name must end with .xlsx")
    files.check_writable(path, replace=args.force)
    files.write(path, workbook.content)
    return Status.DONE


def examples(args: argparse.Namespace) -> Status:
    known = sorted(resources.EXAMPLES.glob("*.csv"))
    chosen = [path for path in known if args.name in (None, path.stem, path.name)]
    if not chosen:
        raise files.refusal(
            args.name, f"is not an example. They are: {', '.join(path.stem for path in known)}"
        )
    if args.output is not None:
        if args.name is None:
            args.output.mkdir(parents=True, exist_ok=True)
        copies = {path: _destination(args.output, path.name) for path in chosen}
        for copy in copies.values():
            files.check_writable(copy, replace=args.force)
        for path, copy in copies.items():
            files.write(copy, path.read_bytes())
    elif args.name is not None:
        terminal.show(chosen[0].read_text(encoding="utf-8").removesuffix("\n"))
    else:
        from jointdta import readers

        rows = [["Name", "Studies", "Tests"]]
        for path in known:
            dataset = readers.read_file(path).dataset
            rows.append([path.stem, str(len(dataset.studies)), " v ".join(dataset.tests)])
        terminal.show(terminal.table(rows, numeric=[1]))
    return Status.DONE


def compile_ahead(args: argparse.Namespace) -> Status:
    from jointdta import analysis, engines

    kind = enum_number(v1.Engine.DESCRIPTOR, args.engine or "unspecified")
    engine = engines.create(kind, args.cache_dir)
    programs = analysis.standard_programs()

    def insist(cached: bool) -> None:
        if not cached:
            raise JointDtaError("The models could not be kept: the cache is too small, full or not writable.")

    for number, program in enumerate(programs, start=1):

        def announce(cached: bool, number: int = number) -> None:
            terminal.say(
                f"Model {number} of {len(programs)}: {'compiled already' if cached else 'compiling'}"
            )

        engine.compile(program, announce)
        # A new engine has nothing in memory, so it finds only what another process would.
        for kept in programs[:number]:
            engines.create(kind, args.cache_dir).compile(kept, insist)
    terminal.show(f"The usual models are compiled for {engine.version}.")
    return Status.DONE


def _destination(path: Path, name: str) -> Path:
    return path / name if path.is_dir() else path
