"""A folder that passes for CmdStan. It has only the files that are looked at, and builds nothing."""

from jointdta.engines import installation


def install(home, version="2.37.0"):
    for name in (*installation._SOURCES, *installation._BUILT_TOOLS):
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text("#!/bin/sh\necho stanc3\n")
        (home / name).chmod(0o755)
    (home / "makefile").write_text(f"CMDSTAN_VERSION := {version}\n")
    (home / "make/local").write_text("CXX = sh\n")
    return home
