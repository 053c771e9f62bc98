"""Finds CmdStan and tells whether it can build a model, without importing cmdstanpy, which is slow."""

import functools
import os
import platform
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from jointdta.system import EXECUTABLE_SUFFIX

_OLDEST = (2, 35)
_OLDEST_FOR_CMDSTANPY_2 = (2, 37)
_SOURCES = (
    "makefile",
    "make/program",
    "src/cmdstan/main.cpp",
    "stan/src/stan/model/model_header.hpp",
    "stan/lib/stan_math/make/compiler_flags",
)
_STANC = f"bin/stanc{EXECUTABLE_SUFFIX}"
_BUILT_TOOLS = (_STANC, f"bin/stansummary{EXECUTABLE_SUFFIX}")
_BUILD_VARIABLES = re.compile(r"CXX|O|(CXX|CPP|LD|STANC)FLAGS\w*|LDLIBS\w*|(STAN|TBB)_(?!NUM_THREADS)\w+")


@dataclass(frozen=True)
class Installation:
    """A CmdStan that has been built, and has the tools that it needs."""

    home: Path
    version: str
    flags: tuple[str, ...]
    """Everything but the program and the version that shapes an executable."""


class CmdStanUnusable(Exception):
    """Why there is no CmdStan to use, as a clause."""


def find_cmdstan() -> Installation:
    """The one named by CMDSTAN, or else the newest that works in ~/.cmdstan. Raises CmdStanUnusable."""
    user_home = os.environ.get("USERPROFILE" if sys.platform == "win32" else "HOME", "")
    found = _search(os.environ.get("CMDSTAN", ""), user_home, os.environ.get("PATH", ""))
    if isinstance(found, str):
        raise CmdStanUnusable(found)
    return found


@functools.cache
def _search(named: str, user_home: str, path: str) -> Installation | str:
    homes = [Path(named)] if named else list(Path(user_home or "/", ".cmdstan").glob("cmdstan-*"))
    reasons = []
    for home in sorted(homes, key=lambda home: _numbers(home.name), reverse=True):
        try:
            return _inspect(home.resolve(), path)
        except CmdStanUnusable as reason:
            reasons.append(str(reason))
        except (OSError, subprocess.SubprocessError):
            reasons.append("its files cannot be read, or its stanc does not run")
    return (
        reasons[0] if reasons else "it is not installed (run install_cmdstan, or set CMDSTAN to its folder)"
    )


def _inspect(home: Path, path: str) -> Installation:
    if missing := [name for name in _SOURCES if not (home / name).is_file()]:
        raise CmdStanUnusable(f"its folder has no {missing[0]}")
    if not all(os.access(home / name, os.X_OK) for name in _BUILT_TOOLS):
        raise CmdStanUnusable("it has not been built (run `make build` in its folder)")

    version = _setting((home / "makefile").read_text(errors="replace"), "CMDSTAN_VERSION")
    if _numbers(version) < _OLDEST_FOR_CMDSTANPY_2:
        from importlib.metadata import version as version_of

        oldest = _OLDEST if _numbers(version_of("cmdstanpy")) < (2,) else _OLDEST_FOR_CMDSTANPY_2
        if _numbers(version) < oldest:
            raise CmdStanUnusable(f"version {version or 'unknown'} is older than {oldest[0]}.{oldest[1]}")

    local = (home / "make/local").read_text(errors="replace") if (home / "make/local").is_file() else ""
    default_compiler = "clang++" if platform.system() == "Darwin" else "g++"
    compiler = _setting(local, "CXX") or os.environ.get("CXX") or default_compiler
    make = "mingw32-make" if sys.platform == "win32" and shutil.which("mingw32-make", path=path) else "make"
    for tool in (os.environ.get("MAKE") or make, compiler.split()[0]):
        if "$" not in tool and not shutil.which(tool, path=path):
            raise CmdStanUnusable(f"it needs {tool}, which is not on the PATH")

    stanc = subprocess.run(
        [home / _STANC, "--version"],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=10,
        check=True,
    )
    variables = sorted(f"{k}={v}" for k, v in os.environ.items() if _BUILD_VARIABLES.fullmatch(k))
    # The folder counts because an executable loads TBB from it.
    flags = (str(home), platform.machine(), stanc.stdout.decode(errors="replace"), local, *variables)
    return Installation(home, version, flags)


def _setting(makefile: str, name: str) -> str:
    values = re.findall(rf"^[ \t]*{name}[ \t]*:?=([^#\n]*)", makefile, re.MULTILINE)
    return values[-1].strip() if values else ""


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", version)[:3])
