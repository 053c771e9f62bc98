"""What each system must be able to do with a child process."""

import subprocess
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from multiprocessing.connection import _ConnectionBase  # Windows's pipes are another subclass.


class Child(Protocol):
    """A process and all that it starts, out of reach of the terminal's Ctrl-C, with a connection to it.

    The static methods are the child's own side.
    """

    process: "subprocess.Popen[bytes]"

    def __init__(self, command: Sequence[str], environment: Mapping[str, str], output: int) -> None:
        """Start it, without waiting for it."""

    def connection(self) -> "_ConnectionBase":
        """Raises EOFError or OSError if the child ends before it has connected."""

    def kill(self) -> None:
        """From any thread."""

    def close(self) -> None:
        """Kill them all, wait for them, and close the connection."""

    @staticmethod
    def connect_to_parent() -> "_ConnectionBase":
        """Call it once, first of all. It closes however the parent dies. Raises EOFError or OSError."""

    @staticmethod
    def leave(scratch: str) -> None:
        """Remove a folder, and end at once with all that this process started."""
