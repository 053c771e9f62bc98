"""The commands that run the service: web, serve, worker, health and store."""

import argparse
import functools
import os
import sys
from pathlib import Path

from jointdta.api import settings
from jointdta.cli import service_process, web

_EPILOG = "Each setting can also be given in the environment: --max-studies as JOINTDTA_MAX_STUDIES."


def add_commands(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    web.add_command(subparsers)
    for command, summary in (
        ("serve", "run the service, over gRPC and HTTP"),
        ("worker", "run fits for servers that share a PostgreSQL database"),
    ):
        parser = subparsers.add_parser(command, help=summary, description=summary, epilog=_EPILOG)
        settings.add_flags(parser, command)
        parser.set_defaults(run=functools.partial(_run, command))

    summary = "ask a server or worker whether it is healthy"
    parser = subparsers.add_parser("health", help=summary, description=summary)
    parser.add_argument(
        "--server",
        metavar="HOST:PORT",
        help="the default is JOINTDTA_SERVER, then JOINTDTA_PORT on this machine",
    )
    parser.add_argument(
        "--tls-ca", metavar="FILE", help="certificates to trust; the default is JOINTDTA_TLS_CA"
    )
    parser.add_argument(
        "--tls-name",
        metavar="NAME",
        help="the name on the certificate, where it is not HOST; the default is JOINTDTA_TLS_NAME",
    )
    parser.set_defaults(run=_health)

    summary = "check, back up or restore a server's store"
    actions = subparsers.add_parser("store", help=summary, description=summary).add_subparsers(
        metavar="ACTION", required=True
    )
    for action, summary in (
        ("check", "read everything back, and say what is damaged"),
        ("backup", "write the store, which may be in use, to one new file"),
        ("restore", "fill a new store from a backup"),
    ):
        parser = actions.add_parser(action, help=summary, description=summary)
        if action != "check":
            parser.add_argument("file", type=Path, metavar="FILE", help="the backup")
        settings.add_flags(parser, "store")
        parser.set_defaults(run=functools.partial(_store, action))


def _store(action: str, flags: argparse.Namespace) -> int:
    from jointdta.cli import store_commands

    return int(getattr(store_commands, action)(flags))


def _run(command: str, flags: argparse.Namespace) -> int:
    def announce(address: str, url: str) -> None:
        ready = f"listening on {address}" if address else "worker ready"
        print(ready + (url and f"\nthe page and HTTP are at {url}"), flush=True)

    return service_process.run(
        command, flags, announce, settings.DEFAULT_PORT if command == "serve" else None
    )


def _health(flags: argparse.Namespace) -> int:
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from jointdta.remote import probe

    def given(name: str) -> str | None:
        return getattr(flags, name, None) or settings.from_environment(name)

    address = given("server") or f"127.0.0.1:{given('port') or settings.DEFAULT_PORT}"
    tls_ca = given("tls_ca")
    is_well, words = probe.ask(address, Path(tls_ca) if tls_ca else None, given("tls_name"))
    print(words, file=sys.stdout if is_well else sys.stderr)
    return 0 if is_well else 1
