"""The flags of the commands that run the service: web, serve, worker, health and store."""

import argparse
from collections.abc import Callable
from pathlib import Path

from jointdta.api import settings

_EPILOG = "Each setting can also be given in the environment: --max-studies as JOINTDTA_MAX_STUDIES."


def add_commands(command: Callable[[str, str, str], argparse.ArgumentParser]) -> None:
    web = command("web", "web.run", "open the page in your browser")
    web.add_argument(
        "--port",
        type=_port,
        metavar="N",
        help=f"0 picks a free one (default: {settings.PAGE_PORT}, if it is free)",
    )
    web.add_argument("--no-browser", action="store_true", help="only print the page's address")
    web.add_argument(
        "--data-dir",
        metavar="DIR",
        help="where fits are kept (default: JOINTDTA_DATA_DIR, then ~/.local/share/jointdta/web)",
    )

    for name, summary in (
        ("serve", "run the service, over gRPC and HTTP"),
        ("worker", "run fits for servers that share a PostgreSQL database"),
    ):
        parser = command(name, f"service_process.{name}", summary)
        parser.epilog, parser.allow_abbrev = _EPILOG, True  # as in the first release
        settings.add_flags(parser, name)

    health = command("health", "service_process.health", "ask a server or worker whether it is healthy")
    health.allow_abbrev = True
    health.add_argument(
        "--server",
        metavar="HOST:PORT",
        help="the default is JOINTDTA_SERVER, then JOINTDTA_PORT on this machine",
    )
    health.add_argument(
        "--tls-ca", metavar="FILE", help="certificates to trust; the default is JOINTDTA_TLS_CA"
    )
    health.add_argument(
        "--tls-name",
        metavar="NAME",
        help="the name on the certificate, where it is not HOST; the default is JOINTDTA_TLS_NAME",
    )

    store = command("store", "store_commands.run", "check, back up or restore a server's store")
    actions = store.add_subparsers(dest="action", metavar="ACTION", required=True)
    for action, summary in (
        ("check", "read everything back, and say what is damaged"),
        ("backup", "write the store, which may be in use, to one new file"),
        ("restore", "fill a new store from a backup"),
    ):
        parser = actions.add_parser(action, help=summary, description=summary)
        if action != "check":
            parser.add_argument("file", type=Path, metavar="FILE", help="the backup")
        settings.add_flags(parser, "store")


def _port(word: str) -> int:
    if not (word.isdecimal() and int(word) <= 65535):
        raise argparse.ArgumentTypeError(f"{word!r} is not a port, from 0 to 65535")
    return int(word)
