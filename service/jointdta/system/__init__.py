"""All that differs between operating systems about processes, signals and locks.

Children are run as `posix` process groups where there are such, and otherwise as `portable` trees.
JOINTDTA_PORTABLE=1 takes Windows's path on any system, which is how it is tested.

psutil and filelock are imported where they are used, since a fit on Linux can start without them.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jointdta.system.child import Child

if TYPE_CHECKING:
    from asyncio import AbstractEventLoop

    from filelock import BaseFileLock as BaseFileLock

EXECUTABLE_SUFFIX = ".exe" if sys.platform == "win32" else ""
_WATCH_SECONDS = 0.02


def _is_portable() -> bool:
    return sys.platform == "win32" or os.environ.get("JOINTDTA_PORTABLE") == "1"


def child_type() -> type[Child]:
    """A child inherits the environment, and so makes the same choice as its parent."""
    if sys.platform != "win32" and not _is_portable():
        from jointdta.system.posix import Group

        return Group
    from jointdta.system.portable import Tree

    return Tree


def describe_exit(status: int) -> str:
    if sys.platform != "win32" and status < 0:
        if status == -signal.SIGKILL:
            return "it was killed, perhaps for lack of memory"
        return f"signal {-status}, {signal.strsignal(-status)}"
    # Windows writes its faults in hexadecimal.
    return f"exit status {status:#x}" if status >= 2**31 else f"exit status {status}"


def bounded_output(
    command: Sequence[str], content: bytes, environment: Mapping[str, str], seconds: float, memory: int
) -> bytes:
    """What a command writes when given `content`, which it must read before it does any work.

    Raises SubprocessError if it fails, or passes `seconds` or `memory` bytes.
    """
    pipe, finished = subprocess.PIPE, threading.Event()
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as process:
        try:
            if not _limit_memory(process.pid, memory):
                threading.Thread(
                    target=_watch_memory, args=(process.pid, memory, finished), daemon=True
                ).start()
            output, _ = process.communicate(content, seconds)
        finally:
            finished.set()
            process.kill()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return output


def _limit_memory(pid: int, memory: int) -> bool:
    """Only Linux will refuse an allocation past a limit."""
    if sys.platform == "linux" and not _is_portable():
        import resource

        with contextlib.suppress(OSError, ValueError):
            resource.prlimit(pid, resource.RLIMIT_CORE, (0, 0))
            resource.prlimit(pid, resource.RLIMIT_DATA, (memory, memory))
            return True
    return False


def _watch_memory(pid: int, memory: int, finished: threading.Event) -> None:
    import psutil

    from jointdta.system.portable import family, kill_family

    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        while not finished.wait(_WATCH_SECONDS):
            if sum(member.memory_info().rss for member in family(process)) > memory:
                kill_family(process)


def resident_bytes() -> int:
    if sys.platform == "linux" and not _is_portable():
        with contextlib.suppress(OSError):
            return int(Path("/proc/self/statm").read_bytes().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    import psutil

    return psutil.Process().memory_info().rss


def lower_priority() -> None:
    if sys.platform == "win32":
        import psutil

        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(5)


def life_of(pid: int) -> Callable[[], bool]:
    """Tells whether the process that has this id now is still running, even once the id is used again."""
    import psutil

    try:
        process = psutil.Process(pid)
    except psutil.NoSuchProcess:
        return lambda: False

    def is_running() -> bool:
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return is_running


def on_stop_signal(loop: "AbstractEventLoop", stop: Callable[[], None]) -> None:
    """Have the loop, which is the main thread's, call `stop` at each Ctrl-C, Ctrl-Break or SIGTERM."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform == "win32":
        numbers.append(signal.SIGBREAK)
    for number in numbers:
        if _is_portable():
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop))
        else:
            loop.add_signal_handler(number, stop)


def file_lock(file: Path, seconds: float = -1) -> "BaseFileLock":
    """Taking it raises TimeoutError after `seconds`. The system frees the lock of a killed process."""
    import filelock

    return filelock.FileLock(file, timeout=seconds, thread_local=False)
