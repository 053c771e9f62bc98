"""The child process as its parent sees it: how it is started and how it is ended."""

import contextlib
import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from jointdta.running.frames import Channel

# The chains use the processors. Thread pools in numerical libraries would only compete with them.
SINGLE_THREADED = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class ChildProcess:
    """A fresh interpreter that leads its own process group, which compilers and CmdStan chains then join."""

    def __init__(self, cache_dir: Path | None, threads: int | None) -> None:
        environment = {**os.environ, **SINGLE_THREADED, "PYTHONPATH": os.pathsep.join(_import_path())}
        # Killed processes leave their temporary files, so they get a folder that can be removed whole.
        self._scratch = ""
        with contextlib.suppress(OSError):
            self._scratch = environment["TMPDIR"] = tempfile.mkdtemp(prefix="jointdta-")
        its_input, our_output = _pipe()
        our_input, its_output = _pipe()
        self.channel = Channel(our_input, our_output)
        settings = {
            "pipes": [its_input, its_output],
            "scratch": self._scratch,
            "cache_dir": cache_dir and str(cache_dir),
            "threads": threads,
        }
        stray_output = 2 if os.environ.get("JOINTDTA_DEBUG") else subprocess.DEVNULL
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "jointdta.running.child", json.dumps(settings)],
                stdin=subprocess.DEVNULL,
                stdout=stray_output,
                stderr=stray_output,
                pass_fds=(its_input, its_output),
                env=environment,
                process_group=0,
            )
        except BaseException:
            self._release()
            raise
        finally:
            os.close(its_input)
            os.close(its_output)

    @property
    def pid(self) -> int:
        return self._process.pid

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def cause_of_death(self) -> str:
        """Why a child whose pipes have closed is gone, in words."""
        try:
            status = self._process.wait(1)
        except subprocess.TimeoutExpired:
            return "it stopped answering"
        if status == -signal.SIGKILL:
            return "it was killed, perhaps for lack of memory"
        return f"exit status {status}" if status >= 0 else f"signal {-status}, {signal.strsignal(-status)}"

    def end(self) -> None:
        """Kill the whole group, and remove what it left."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        # As the first process of a container, this one inherits the rest of the group and must reap it.
        with contextlib.suppress(ChildProcessError):
            while True:
                os.waitpid(-self._process.pid, 0)
        self._release()

    def _release(self) -> None:
        self.channel.close()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)


def _pipe() -> list[int]:
    """Never on descriptors 0 to 2, which the system would hand out where a standard stream is closed."""
    ends = os.pipe()
    try:
        return [fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 3) for end in ends]
    finally:
        for end in ends:
            os.close(end)


def _import_path() -> list[str]:
    """This process's own, so that both see the same plugins, but never the current directory."""
    entries = [entry for entry in sys.path if isinstance(entry, str)]
    try:
        here = Path.cwd()
    except OSError:
        return [entry for entry in entries if Path(entry).is_absolute()]
    return [entry for entry in entries if Path(entry).resolve() != here]
