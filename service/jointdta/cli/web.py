"""`jointdta web`: a server for one person, on loopback, with its page opened in their browser."""

import argparse
import os
import socket
import threading
from pathlib import Path

from jointdta import system
from jointdta.api import settings
from jointdta.cli import service_process

# The browser keeps a draft by its page's address, so the address should be the same each time.
_PORT = 8451
_HOST = "127.0.0.1"
# Whatever the environment says for a shared server. An empty value is the same as none.
_UNSET = ("port", "tls_cert", "tls_key", "database_url", "concurrency", "metrics_port")
_FIXED = {"host": _HOST} | dict.fromkeys(_UNSET, "")
_DEFAULTS = {"retention_days": "0", "drain_seconds": "0", "log_level": "warning", "log_format": "text"}


def add_command(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    summary = "open the page in your browser"
    parser = subparsers.add_parser("web", help=summary, description=summary, allow_abbrev=False)
    parser.add_argument(
        "--port", type=_port, metavar="N", help=f"0 picks a free one (default: {_PORT}, if it is free)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    parser.add_argument(
        "--data-dir",
        metavar="DIR",
        help="where fits are kept (default: JOINTDTA_DATA_DIR, then ~/.local/share/jointdta/web)",
    )
    parser.set_defaults(run=_run)


def _port(word: str) -> int:
    if not (word.isdecimal() and int(word) <= 65535):
        raise argparse.ArgumentTypeError(f"{word!r} is not a port, from 0 to 65535")
    return int(word)


def _run(args: argparse.Namespace) -> int:
    given = args.data_dir or settings.from_environment("data_dir")
    folder = Path(given).expanduser() if given else settings.default_data_dir() / "web"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    address, lock = folder / "page.txt", system.file_lock(folder / "page.lock", 0)
    try:
        lock.acquire()
    except TimeoutError:
        return _rejoin(address, args)
    address.unlink(missing_ok=True)

    def announce(_: str, url: str) -> None:
        address.write_text(url)
        print(f"The page is at {url}\nLeave this running while you use it. Ctrl-C stops it.", flush=True)
        if not args.no_browser:
            # A browser that runs in the terminal would hold up the server until it was closed.
            threading.Thread(target=_open, args=[url], daemon=True).start()

    defaults = {name: text for name, text in _DEFAULTS.items() if not settings.from_environment(name)}
    port = _usual_port() if args.port is None else args.port
    flags = argparse.Namespace(**defaults, **_FIXED, data_dir=os.fspath(folder), http_port=str(port))
    return service_process.run("serve", flags, announce, default_port=None)


def _rejoin(address: Path, args: argparse.Namespace) -> int:
    if not address.exists():
        print("The page is being started already, in another window.")
        return 0
    print(f"The page is running already, at {(url := address.read_text())}")
    if not args.no_browser:
        _open(url)
    return 0


def _usual_port() -> int:
    try:
        socket.create_server((_HOST, _PORT)).close()
    except OSError:
        return 0
    return _PORT


def _open(url: str) -> None:
    import webbrowser

    webbrowser.open(url)
