"""Every call about processes that only a POSIX system has."""

import contextlib
import os
import resource
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from multiprocessing.connection import Connection, Pipe
from pathlib import Path


def start_group(
    command: Sequence[str], environment: Mapping[str, str], output: int
) -> tuple["subprocess.Popen[bytes]", Connection]:
    """Start a process that leads a group of its own. Its standard input is the connection's other end."""
    # Fill the places of closed standard streams, or the connection would take one and get their output.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(spare)
    ours, theirs = Pipe()
    with theirs:
        return subprocess.Popen(
            command, stdin=theirs.fileno(), stdout=output, stderr=output, env=environment, process_group=0
        ), ours


def connection_to_parent() -> Connection:
    """Taken away from standard input, so that nothing else reads it and no descendant inherits it."""
    connection = Connection(os.dup(0))
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return connection


def kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def reap_group(leader: int) -> None:
    """The first process of a container inherits the rest of a killed group, and must wait for them."""
    with contextlib.suppress(ChildProcessError):
        while True:
            os.waitpid(-leader, 0)


def describe_exit(status: int) -> str:
    if status == -signal.SIGKILL:
        return "it was killed, perhaps for lack of memory"
    return f"exit status {status}" if status >= 0 else f"signal {-status}, {signal.strsignal(-status)}"


def lower_priority() -> None:
    os.nice(5)


def resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
