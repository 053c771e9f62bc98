"""Every setting, declared once. Each is a flag, `--max-studies`, and a variable, JOINTDTA_MAX_STUDIES.

`jointdta --help` imports this, so it uses only the standard library.
"""

# ruff: noqa: RUF009 (`_setting` makes a dataclass field)

import argparse
import dataclasses
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

_Value = TypeVar("_Value")
_Group = TypeVar("_Group", "Settings", "Limits")

DEFAULT_PORT = 50051
# Of `jointdta web`. The browser keeps a draft by its page's address, so that should be the same each time.
PAGE_PORT = 8451

_LARGEST = 2**30 - 1
_LARGEST_TOTAL = 2**53  # which a Limit holds exactly


class BadSetting(Exception):
    """The process cannot start as it is configured. The text says what to change."""


def _number(kind: Callable[[str], _Value], least: float, most: float) -> Callable[[str], _Value]:
    def parse(text: str) -> _Value:
        try:
            value: Any = kind(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            noun = "a whole number" if kind is int else "a number"
            raise ValueError(f"must be {noun} from {least:,} to {most:,}, not {text!r}")
        return kind(text)

    return parse


def _one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}, not {text!r}")
        return text.lower()

    return parse


def _switch(text: str) -> bool:
    return _one_of("1", "true", "yes", "0", "false", "no")(text) in ("1", "true", "yes")


def _path(text: str) -> Path:
    return Path(text).expanduser().absolute()


def _origins(text: str) -> tuple[str, ...]:
    """As a browser writes them: in lower case, with no path and no default port."""
    origins = []
    for word in text.lower().replace(",", " ").split():
        if not (found := re.fullmatch(r"(https?)://([a-z0-9._-]+|\[[0-9a-f:]+\])(:\d+)?/?", word)):
            raise ValueError(f"must be origins such as https://example.org:8443, not {word!r}")
        scheme, host, port = found.groups("")
        origins.append(f"{scheme}://{host}{'' if port == (':80', ':443')[scheme == 'https'] else port}")
    return tuple(origins)


def default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "jointdta"


def _setting(
    default: _Value, parse: Callable[[str], _Value], value: str, help: str, commands: str = "serve worker"
) -> _Value:
    return dataclasses.field(
        default=default, metadata={"parse": parse, "value": value, "help": help, "commands": commands.split()}
    )


def _limit(default: int, help: str, commands: str = "serve", most: int = _LARGEST) -> int:
    return _setting(default, _number(int, 1, most), "N", help, commands)


def _port(help: str, commands: str = "serve worker") -> int | None:
    return _setting(None, _number(int, 0, 65535), "PORT", help, commands)


@dataclass(frozen=True)
class Limits:
    """GetServerInfo lists these, with their help."""

    max_message_bytes: int = _limit(16 * 2**20, "Bytes in one request.")
    max_studies: int = _limit(2_000, "Studies in a data set.")
    max_count: int = _limit(10_000_000, "People with one pattern of results in one study.")
    max_name_length: int = _limit(300, "Characters in a name or an id.")
    max_text_length: int = _limit(10_000, "Characters in a covariate's value or an import warning.")
    max_import_warnings: int = _limit(20_000, "Import warnings that a data set carries.")
    max_list_length: int = _limit(500, "Entries in any other list, such as a study's covariates.")
    max_chains: int = _limit(16, "Chains in a fit.")
    max_draws: int = _limit(100_000, "Warm-up iterations, and kept draws, in one chain.")
    max_total_draws: int = _limit(200_000, "Chains times draws, which sets a small fit's memory and size.")
    max_study_draws: int = _limit(40_000_000, "Studies times chains times draws, which sets a large fit's.")
    max_kept_study_draws: int = _limit(8_000_000, "The same product where keep_study_draws is set.")
    max_parts: int = _limit(500, "Fits in one request: the main one and those of its analyses.")
    max_work: int = _limit(
        2_000_000_000,
        "Fits times studies times chains times iterations, in one request.",
        most=_LARGEST_TOTAL,
    )
    max_run_seconds: int = _limit(3_600, "Seconds to compile and sample one part of a fit.", "serve worker")
    max_request_seconds: int = _limit(36_000, "The same for all of a request's parts.", "serve worker")
    max_call_seconds: int = _limit(300, "Seconds to read a file, check a data set or make an export.")
    max_queued_fits: int = _limit(1_000, "Fits that one owner has queued or running.")
    max_stored_bytes: int = _limit(
        10 * 2**30, "Bytes that one owner's fits take.", "serve worker", _LARGEST_TOTAL
    )
    max_open_calls: int = _limit(1_000, "Calls that one owner has open on one server.")
    max_page_size: int = _limit(1_000, "Fits on one page of a list. A larger page size is lowered to it.")


@dataclass(frozen=True)
class Settings:
    host: str = _setting("127.0.0.1", str, "HOST", "The address to listen on.")
    port: int | None = _port(
        "The port to listen on; 0 picks a free one. The default for serve is 50051. "
        "A worker listens only if given one, and only for health checks."
    )
    http_port: int | None = _port("Serve the page and HTTP on this port; 0 picks a free one.", "serve")
    allow_origins: tuple[str, ...] = _setting(
        (), _origins, "URL[,URL]", "Other origins whose web pages may call the HTTP port.", "serve"
    )
    data_dir: Path | None = _setting(
        None, _path, "DIR", "Holds the SQLite store. The default is ~/.local/share/jointdta.", "serve store"
    )
    database_url: str = _setting(
        "",
        str,
        "URL",
        "postgresql://USER:PASSWORD@HOST/DATABASE, to share the work among processes.",
        "serve worker store",
    )
    store_wait_seconds: float = _setting(
        300.0, _number(float, 0, 86_400), "SECONDS", "How long to wait at the start for PostgreSQL to be up."
    )
    cache_dir: Path | None = _setting(
        None, _path, "DIR", "Holds compiled models. The default is ~/.cache/jointdta."
    )
    concurrency: int | None = _setting(
        None,
        _number(int, 0, 256),
        "N",
        "Fits to run at once; 0 leaves them all to workers. The default is one for every four processors, "
        "and if that is one, a spare for a second owner.",
    )
    threads: int | None = _setting(
        None,
        _number(int, 1, 256),
        "N",
        "Chains of one fit to run at once. The default shares out the processors.",
    )
    helpers: int = _setting(
        4,
        _number(int, 2, 256),
        "N",
        "Processes for plots and large inputs, with as many again for tables and small files. "
        "One owner gets half.",
        "serve",
    )
    retention_days: float = _setting(
        30.0, _number(float, 0, 36_500), "DAYS", "How long to keep a fit after it ends; 0 is for ever."
    )
    max_tries: int = _setting(3, _number(int, 1, 100), "N", "Crashes after which a fit fails.")
    worker_timeout: float = _setting(
        15.0, _number(float, 0.5, 3_600), "SECONDS", "The silence after which this process is taken for dead."
    )
    drain_seconds: float = _setting(
        25.0, _number(float, 0, 86_400), "SECONDS", "How long running fits may go on after SIGTERM."
    )
    token_file: Path | None = _setting(
        None,
        _path,
        "FILE",
        'Bearer tokens, each on a line as "NAME: TOKEN". JOINTDTA_TOKENS may list more.',
        "serve",
    )
    private_to: int | None = _setting(
        None,
        _number(int, 1, 2**31 - 1),
        "PID",
        "Serve one program: print a new token, accept no other, and end when this process does. "
        "Such servers can share a data directory.",
        "serve",
    )
    allow_unauthenticated: bool = _setting(
        False, _switch, "", "Listen beyond loopback although there are no tokens.", "serve"
    )
    tls_cert: Path | None = _setting(None, _path, "FILE", "The server's certificate chain, in PEM form.")
    tls_key: Path | None = _setting(None, _path, "FILE", "Its private key, in PEM form.")
    metrics_host: str = _setting("127.0.0.1", str, "HOST", "The address on which to serve metrics.")
    metrics_port: int | None = _port("Serve Prometheus metrics on this port; 0 picks a free one.")
    log_level: str = _setting(
        "info", _one_of("debug", "info", "warning", "error"), "LEVEL", "debug, info, warning or error."
    )
    log_format: str = _setting("json", _one_of("json", "text"), "FORMAT", "json or text.")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def variable(name: str) -> str:
    return "JOINTDTA_" + name.upper()


def from_environment(name: str, environment: Mapping[str, str] = os.environ) -> str | None:
    """Kubernetes sets JOINTDTA_PORT=tcp://... for a Service named jointdta. That is no setting of ours."""
    text = environment.get(variable(name))
    return None if name.endswith("port") and re.match("(tcp|udp|sctp)://", text or "") else text


def add_flags(parser: argparse.ArgumentParser, command: str) -> None:
    for group in (Settings, Limits):
        section = parser.add_argument_group(group.__name__.lower())
        for field in _fields(group, command):
            help = field.metadata["help"]
            if not field.metadata["value"]:
                section.add_argument(flag(field.name), action="store_const", const="1", help=help)
                continue
            if field.default not in (None, "", ()):
                help += f" The default is {field.default}."
            section.add_argument(flag(field.name), metavar=field.metadata["value"], help=help)


def read(
    group: type[_Group], command: str, flags: argparse.Namespace, environment: Mapping[str, str] = os.environ
) -> _Group:
    """A flag wins over its variable. An empty value is the same as none."""
    values = {}
    for field in _fields(group, command):
        source, text = flag(field.name), getattr(flags, field.name, None)
        if text is None:
            source, text = variable(field.name), from_environment(field.name, environment)
        try:
            if text:
                values[field.name] = field.metadata["parse"](text)
        except ValueError as error:
            raise BadSetting(f"{source} {error}.") from None
    return group(**values)


def read_file(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise BadSetting(f"{file} cannot be read: {error.strerror}.") from None


def _fields(group: type[Settings | Limits], command: str) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(group) if command in field.metadata["commands"]]
