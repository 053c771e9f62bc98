"""A child process as its parent sees it. `child.py` is the other side."""

import contextlib
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from jointdta import system

# The chains use the processors. Thread pools in numerical libraries would only compete with them.
SINGLE_THREADED = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Arrays cross beside their pickle, in pieces, so that neither process holds a second copy of one.
PIECE_BYTES = 2**16
_WATCH_SECONDS = 0.05


class ChildEnded(Exception):
    """The child gave no reply. The text says how it ended, as a clause."""


class ChildProcess:
    """A fresh interpreter that answers one request at a time, and dies with its parent.

    It imports `module` and calls its `warm_up()`, and then its `answer(request, emit)` for each request.
    That must return and not raise. Whatever the child starts is killed with it.
    """

    def __init__(self, module: str) -> None:
        environment = {**os.environ, **SINGLE_THREADED, "PYTHONPATH": os.pathsep.join(_import_path())}
        # Killed processes leave their temporary files, so they get a folder that can be removed whole.
        self._scratch = ""
        with contextlib.suppress(OSError):
            self._scratch = tempfile.mkdtemp(prefix="jointdta-")
            environment |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self._scratch)
        command = sys.executable, "-P", "-m", "jointdta.running.child", module, self._scratch
        stray_output = 2 if os.environ.get("JOINTDTA_DEBUG") else subprocess.DEVNULL
        try:
            self._child = system.child_type()(command, environment, stray_output)
        except BaseException:
            shutil.rmtree(self._scratch, ignore_errors=True)
            raise
        self.pid = self._child.process.pid

    def ask(self, request: object, on_event: Callable[[Any], None], give_up: Callable[[], object]) -> Any:
        """Wait for the reply, passing on what the child emits. All of these cross as pickles.

        Another thread calls `give_up` every 50 ms, and kills the child if it is true, as it must then stay.
        Raises ChildEnded if that happens or the child dies. After any exception, call `end`.
        """
        finished = threading.Event()

        def watch() -> None:
            while not finished.wait(_WATCH_SECONDS):
                if give_up():
                    self._child.kill()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            with self._noticing_death():
                self._child.connection().send_bytes(pickle.dumps(request))
            while True:
                is_reply, message = self._receive()
                if is_reply:
                    break
                on_event(message)
        finally:
            finished.set()
            watcher.join()
        if give_up():
            raise ChildEnded("it was stopped")
        return message

    def has_ended(self) -> bool:
        return self._child.process.poll() is not None

    def end(self) -> None:
        """Kill the child and all that it started, and remove what they left. Not during `ask`."""
        self._child.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _receive(self) -> Any:
        with self._noticing_death():
            connection = self._child.connection()
            pickled, sizes = connection.recv()
            arrays = [bytearray(size) for size in sizes]
            for array in arrays:
                for start in range(0, len(array), PIECE_BYTES):
                    connection.recv_bytes_into(array, start)
        return pickle.loads(pickled, buffers=arrays)

    @contextlib.contextmanager
    def _noticing_death(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError):
            try:
                cause = system.describe_exit(self._child.process.wait(1))
            except subprocess.TimeoutExpired:
                cause = "it stopped answering"
            raise ChildEnded(cause) from None


def _import_path() -> list[str]:
    """This process's own, so that both see the same plugins, but never the current directory."""
    entries = [entry for entry in sys.path if isinstance(entry, str)]
    try:
        here = Path.cwd()
    except OSError:
        return [entry for entry in entries if Path(entry).is_absolute()]
    return [entry for entry in entries if Path(entry).resolve() != here]
