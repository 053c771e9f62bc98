"""How many processors this process may keep busy."""

import math
import os
from collections.abc import Iterator
from pathlib import Path


def cpu_limit() -> int:
    """The processors that affinity allows, cut to a container's CPU quota (rounded up) if it has one."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([cpus, *map(math.ceil, cgroup_quotas(Path("/")))]))


def cgroup_quotas(root: Path) -> Iterator[float]:
    """The quota, in processors, of each control group (v1 or v2) from this process's own up to the top."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        # A container often sees its own group at the top of the mount, whatever its path on the host.
        for mount in {controllers, "cpu"} if controllers else {""}:
            for level in (group, *group.parents):
                folder = root / "sys/fs/cgroup" / mount / level
                names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
                words = " ".join(_read(folder / name) for name in names).split()
                if len(words) == 2 and all(word.isdigit() and int(word) > 0 for word in words):
                    yield int(words[0]) / int(words[1])


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
