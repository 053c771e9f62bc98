"""Runs the service in this process, for `serve`, `worker` and `web`."""

import argparse
import dataclasses
import os
import sys
from collections.abc import Callable

from jointdta.api import settings


def run(
    command: str, flags: argparse.Namespace, announce: Callable[[str, str], None], default_port: int | None
) -> int:
    """Returns only if it cannot start. `announce` is as at `server.process.run`, and the port is gRPC's."""
    try:
        chosen = settings.read(settings.Settings, command, flags)
        if chosen.port is None:
            chosen = dataclasses.replace(chosen, port=default_port)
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
            asyncio.new_event_loop().run_until_complete(
                process.run(chosen, limits, command == "serve", announce)
            )
        except (StoreError, OSError) as error:
            print(error, file=sys.stderr)
            return 1
    except settings.BadSetting as error:
        print(error, file=sys.stderr)
        return 2
    # Python would wait for DBOS's threads, which never give up on a store that is down.
    os._exit(0)
