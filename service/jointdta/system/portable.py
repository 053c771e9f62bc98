"""A child as a tree of processes, which calls its parent back. It needs no groups and inherits no handle.

On Windows a virtual environment's python.exe only launches the interpreter, so even a lone child is a tree.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, wait
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Listener, _ConnectionBase

import psutil

from jointdta.system.child import Child

# The key and the address. Other users can read a command line, but not an environment.
_PARENT = "JOINTDTA_PARENT"
_POLL_SECONDS = 0.05
if sys.platform == "win32":
    _APART = subprocess.CREATE_NEW_PROCESS_GROUP
else:
    _APART = 0


class Tree(Child):
    def __init__(self, command: Sequence[str], environment: Mapping[str, str], output: int) -> None:
        key = os.urandom(32)
        listener = Listener(authkey=key)  # a named pipe on Windows, and elsewhere a Unix socket
        self._address = str(listener.address)
        try:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={**environment, _PARENT: f"{key.hex()} {self._address}"},
                creationflags=_APART,
                start_new_session=True,
            )
        except BaseException:
            listener.close()
            raise
        self._root: psutil.Process | None = None
        with contextlib.suppress(psutil.NoSuchProcess):
            self._root = psutil.Process(self.process.pid)
        self._accepted: Future[_ConnectionBase] = Future()
        threading.Thread(target=self._accept, args=[listener], daemon=True).start()

    def _accept(self, listener: Listener) -> None:
        try:
            with listener:
                connection = listener.accept()
        except (EOFError, OSError, AuthenticationError):
            self._accepted.set_exception(EOFError())
        else:
            self._accepted.set_result(connection)

    def connection(self) -> _ConnectionBase:
        while not wait([self._accepted], _POLL_SECONDS).done:
            if self.process.poll() is not None:
                with contextlib.suppress(OSError):  # Only a caller can end the wait for one.
                    Client(self._address).close()
        return self._accepted.result()

    def kill(self) -> None:
        if self._root is not None:
            kill_family(self._root)

    def close(self) -> None:
        self.kill()
        self.process.wait()
        with contextlib.suppress(EOFError):
            self.connection().close()

    @staticmethod
    def connect_to_parent() -> _ConnectionBase:
        key, address = os.environ.pop(_PARENT).split(" ", 1)
        return Client(address, authkey=bytes.fromhex(key))

    @staticmethod
    def leave(scratch: str) -> None:
        kill_family(psutil.Process())  # First, since Windows will not remove a file that is open.
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)


def family(root: psutil.Process) -> list[psutil.Process]:
    """It and its descendants, as far as their parents are alive."""
    try:
        return [root, *root.children(recursive=True)]
    except psutil.Error:
        return []


def kill_family(root: psutil.Process) -> None:
    """All but this process. Each is suspended first, so that none can start another unseen."""
    found: list[psutil.Process] = []
    while new := [each for each in family(root) if each not in found and each.pid != os.getpid()]:
        found += new
        for process in new:
            with contextlib.suppress(psutil.Error):
                process.suspend()
    for process in reversed(found):
        with contextlib.suppress(psutil.Error):
            process.kill()
    if sys.platform == "win32":  # where a process keeps its files open for a moment after it is killed
        psutil.wait_procs(found, timeout=1)
