"""`jointdta web`: a server for one person, on loopback, with its page opened in their browser."""

import argparse
import os
import socket
import threading
import webbrowser
from pathlib import Path

from jointdta import system
from jointdta.api import settings
from jointdta.cli import service_process

_HOST = "127.0.0.1"
# Whatever the environment says for a shared server. An empty value is the same as none.
_UNSET = ("port", "tls_cert", "tls_key", "database_url", "concurrency", "metrics_port")
_FIXED = {"host": _HOST} | dict.fromkeys(_UNSET, "")
_DEFAULTS = {"retention_days": "0", "drain_seconds": "0", "log_level": "warning", "log_format": "text"}


def run(args: argparse.Namespace) -> int:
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
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    defaults = {name: text for name, text in _DEFAULTS.items() if not settings.from_environment(name)}
    port = _usual_port() if args.port is None else args.port
    flags = argparse.Namespace(**defaults, **_FIXED, data_dir=os.fspath(folder), http_port=str(port))
    return service_process.run("serve", flags, announce)


def _rejoin(address: Path, args: argparse.Namespace) -> int:
    if not address.exists():
        print("The page is being started already, in another window.")
        return 0
    print(f"The page is running already, at {(url := address.read_text())}")
    if not args.no_browser:
        webbrowser.open(url)
    return 0


def _usual_port() -> int:
    try:
        socket.create_server((_HOST, settings.PAGE_PORT)).close()
    except OSError:
        return 0
    return settings.PAGE_PORT
