"""The commands for fits that a server keeps."""

import argparse
import csv
import io
import itertools
from datetime import UTC
from typing import TYPE_CHECKING

from jointdta import v1
from jointdta.cli import files, terminal
from jointdta.cli.terminal import Status
from jointdta.enums import enum_word

if TYPE_CHECKING:
    from jointdta.remote.connection import Connection


def connect(args: argparse.Namespace) -> "Connection":
    from jointdta.remote.connection import Connection

    token = None
    if args.token_file:
        try:
            words = args.token_file.read_text(encoding="utf-8-sig", errors="replace").split()
        except OSError as error:
            raise files.refusal(args.token_file, f"cannot be read: {error.strerror}") from None
        if len(words) != 1:
            raise files.refusal(args.token_file, "must hold one token and nothing else")
        token = words[0]
    return Connection(args.server, token, tls_ca=args.tls_ca, insecure=args.insecure)


def list_fits(args: argparse.Namespace) -> Status:
    with connect(args) as server:
        fits = list(itertools.islice(server.list_fits(), args.limit))
    if args.json:
        terminal.show_json(v1.ListFitsResponse(fits=fits))
    elif fits:
        heading = ["ID", "State", "Created", "Model", "Studies", "Tests"]
        terminal.show(terminal.table([heading, *map(_row, fits)], numeric=[4]))
    else:
        terminal.say("There are no fits.")
    return Status.DONE


def cancel(args: argparse.Namespace) -> Status:
    with connect(args) as server:
        fit = server.cancel_fit(args.id)
    if fit.state in (v1.FIT_STATE_SUCCEEDED, v1.FIT_STATE_FAILED):
        terminal.say(f"Fit {fit.id} had already {_state(fit)}.")
    else:
        terminal.say(f"Fit {fit.id} is cancelled.")
    return Status.DONE


def delete(args: argparse.Namespace) -> Status:
    with connect(args) as server:
        server.delete_fit(args.id)
    terminal.say(f"Fit {args.id} is deleted.")
    return Status.DONE


def export(args: argparse.Namespace) -> Status:
    exports = files.plan_exports(args.export)
    with connect(args) as server:
        if exports:
            return files.write_exports(exports, lambda name: server.export_fit(args.id, name))
        fit = server.get_fit(args.id)
    if fit.state != v1.FIT_STATE_SUCCEEDED:
        terminal.say(f"Error: fit {fit.id} has no files, since its state is {_state(fit)}.")
        return Status.FAILED
    from jointdta import publish

    terminal.show("\n".join(publish.export_names(fit.result)))
    return Status.DONE


def draws(args: argparse.Namespace) -> Status:
    with connect(args) as server:
        chunks = server.stream_draws(args.id, args.names)
    for number, chunk in enumerate(chunks):
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        if number == 0:
            writer.writerow(["chain", "draw", *map(terminal.one_line, chunk.names)])
        width = len(chunk.names)
        for draw, first in enumerate(range(0, len(chunk.values), width), start=chunk.first_draw):
            writer.writerow([chunk.chain, draw, *chunk.values[first : first + width]])
        terminal.show(text.getvalue().removesuffix("\n"))
    return Status.DONE


def _row(fit: v1.Fit) -> list[str]:
    created = fit.create_time.ToDatetime(tzinfo=UTC).astimezone().strftime("%Y-%m-%d %H:%M:%S")
    model = enum_word(v1.Model.DESCRIPTOR, fit.model) if len(fit.tests) > 1 else "bivariate"
    return [fit.id, _state(fit), created, model, str(fit.study_count), " v ".join(fit.tests)]


def _state(fit: v1.Fit) -> str:
    return enum_word(v1.FitState.DESCRIPTOR, fit.state)
