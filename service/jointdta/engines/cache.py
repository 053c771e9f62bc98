"""Compiled models, kept on disk and shared between processes.

An entry is one file: a checksum, then the content. It appears by an atomic rename and is read whole into
memory, so nobody sees half of one, and evicting one cannot harm a fit that is using it.
"""

import contextlib
import hashlib
import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from jointdta import system

_DEFAULT_MEGABYTES = 512
_CHECKSUM_BYTES = 32
_ENTRY = re.compile(r"[0-9a-f]{64}\.(model|partial)")
_UNSTORED_ENTRIES = 16


def default_directory() -> Path:
    if chosen := os.environ.get("JOINTDTA_CACHE_DIR"):
        return Path(chosen)
    # Unlike Path.home, this does not raise for a user who has no home, as in many containers.
    home = os.path.expanduser("~")  # noqa: PTH111
    caches = os.environ.get("XDG_CACHE_HOME") or (f"{home}/.cache" if home != "~" else os.devnull)
    return Path(caches, "jointdta")


class ModelCache:
    """Drops the entries used longest ago to stay within `max_bytes`. It uses memory if it cannot write."""

    def __init__(self, directory: Path | None = None, max_bytes: int | None = None) -> None:
        self.directory = (directory or default_directory()).absolute()
        megabytes = os.environ.get("JOINTDTA_CACHE_MB", "")
        default_bytes = (int(megabytes) if megabytes.isdecimal() else _DEFAULT_MEGABYTES) * 2**20
        self._max_bytes = default_bytes if max_bytes is None else max_bytes
        self._unstored: dict[str, bytes] = {}

    def get(
        self, identity: Sequence[str], build: Callable[[], bytes], on_start: Callable[[bool], None]
    ) -> bytes:
        """The entry for `identity`, built if it is missing or damaged. First calls `on_start(cached)`."""
        key = _key(identity)
        content = self._read(key)
        on_start(content is not None)
        if content is None:
            with self._lock(key[:2]):
                content = self._read(key)
                if content is None:
                    content = build()
                    self._store(key, content)
        return content

    def _read(self, key: str) -> bytes | None:
        if key in self._unstored:
            return self._unstored[key]
        path = self.directory / f"{key}.model"
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        content = stored[_CHECKSUM_BYTES:]
        if stored[:_CHECKSUM_BYTES] != _checksum(key, content):
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        return content

    def _store(self, key: str, content: bytes) -> None:
        if _CHECKSUM_BYTES + len(content) <= self._max_bytes:
            partial = self.directory / f"{key}.partial"
            with self._lock("store"):
                try:
                    self._make_room(_CHECKSUM_BYTES + len(content))
                    partial.write_bytes(_checksum(key, content) + content)
                    partial.replace(partial.with_suffix(".model"))
                    return
                except OSError:
                    with contextlib.suppress(OSError):
                        partial.unlink()
        if len(self._unstored) == _UNSTORED_ENTRIES:
            del self._unstored[next(iter(self._unstored))]
        self._unstored[key] = content

    def _make_room(self, size: int) -> None:
        files = [(path, path.stat()) for path in self.directory.iterdir() if _ENTRY.fullmatch(path.name)]
        for path, status in sorted(files, key=lambda file: -file[1].st_mtime_ns):
            # Writers take turns, so a partial file was left by one that died.
            if path.suffix == ".partial" or (size := size + status.st_size) > self._max_bytes:
                path.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _lock(self, name: str) -> Iterator[None]:
        """Wait for other holders, where locks can be had.

        Lock files cannot be removed safely, so entries share a fixed number of them.
        """
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(system.file_lock(self.directory / "locks" / name))
            yield


def _key(identity: Sequence[str]) -> str:
    return hashlib.sha256(json.dumps(list(identity)).encode()).hexdigest()


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
