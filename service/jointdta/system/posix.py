"""A child as a process group, which one call kills whole, even after its leader has died."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

from jointdta.system.child import Child

assert sys.platform != "win32"


class Group(Child):
    def __init__(self, command: Sequence[str], environment: Mapping[str, str], output: int) -> None:
        # Fill the places of closed standard streams, or the connection would take one and get their output.
        while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
            pass
        os.close(spare)
        self._connection, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                command, stdin=theirs.fileno(), stdout=output, stderr=output, env=environment, process_group=0
            )

    def connection(self) -> Connection:
        return self._connection

    def kill(self) -> None:
        _kill_group(self.process.pid)

    def close(self) -> None:
        self.kill()
        self.process.wait()
        # The first process of a container inherits the rest of a killed group, and must wait for them.
        with contextlib.suppress(ChildProcessError):
            while True:
                os.waitpid(-self.process.pid, 0)
        self._connection.close()

    @staticmethod
    def connect_to_parent() -> Connection:
        """Taken away from standard input, so that nothing else reads it and no descendant inherits it."""
        connection = Connection(os.dup(0))
        with Path(os.devnull).open("rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        return connection

    @staticmethod
    def leave(scratch: str) -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        _kill_group(os.getpid())


def _kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS refuses for a group of zombies.
        os.killpg(leader, signal.SIGKILL)
