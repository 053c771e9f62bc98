"""Runs the service in this process, for `serve`, `worker` and `web`, and asks after its `health`."""

import argparse
import dataclasses
import os
import sys
from collections.abc import Callable
from pathlib import Path

from jointdta.api import settings


def serve(flags: argparse.Namespace) -> int:
    return run("serve", flags, _announce, settings.DEFAULT_PORT)


def worker(flags: argparse.Namespace) -> int:
    return run("worker", flags, _announce)


def _announce(address: str, url: str) -> None:
    ready = f"listening on {address}" if address else "worker ready"
    print(ready + (url and f"\nthe page and HTTP are at {url}"), flush=True)


def run(
    command: str, flags: argparse.Namespace, announce: Callable[[str, str], None], port: int | None = None
) -> int:
    """Returns only if it cannot start. `announce` is as at `server.process.run`; `port` is gRPC's default."""
    try:
        chosen = settings.read(settings.Settings, command, flags)
        if chosen.port is None:
            chosen = dataclasses.replace(chosen, port=port)
        limits = settings.read(settings.Limits, command, flags)
        # gRPC's own lines are not structured, and no child here is a fork.
        os.environ.setdefault("GRPC_VERBOSITY", "NONE")
        os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        import asyncio

        from jointdta.api import logs
        from jointdta.jobs.errors import StoreError
        from jointdta.server import process

        logs.configure(chosen.log_level, chosen.log_format)
        try:
            serving = process.run(chosen, limits, command == "serve", announce)
            asyncio.new_event_loop().run_until_complete(serving)
        except (StoreError, OSError) as error:
            print(error, file=sys.stderr)
            return 1
    except settings.BadSetting as error:
        print(error, file=sys.stderr)
        return 2
    # Python would wait for DBOS's threads, which never give up on a store that is down.
    os._exit(0)


def health(flags: argparse.Namespace) -> int:
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from jointdta.remote import probe

    def given(name: str) -> str | None:
        return getattr(flags, name, None) or settings.from_environment(name)

    address = given("server") or f"127.0.0.1:{given('port') or settings.DEFAULT_PORT}"
    tls_ca = given("tls_ca")
    is_well, words = probe.ask(address, Path(tls_ca) if tls_ca else None, given("tls_name"))
    print(words, file=sys.stdout if is_well else sys.stderr)
    return 0 if is_well else 1
