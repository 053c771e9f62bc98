"""The engines that run Stan programs. Nothing heavy is imported until one is created."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from jointdta import v1
from jointdta.engines.cache import ModelCache
from jointdta.engines.cpus import cpu_limit
from jointdta.engines.installation import CmdStanUnusable, find_cmdstan
from jointdta.errors import FitFailed, InvalidInput

if TYPE_CHECKING:
    from jointdta.engines.interface import Engine

__all__ = ["available", "cpu_limit", "create", "resolve"]

_NAMES = {"auto": v1.ENGINE_AUTO, "embedded": v1.ENGINE_EMBEDDED, "cmdstan": v1.ENGINE_CMDSTAN}


def available() -> "list[v1.Engine.ValueType]":
    """The engines that work here, best first. With no CmdStan it is the embedded one, which is not tried."""
    if _cmdstan_problem():
        return [v1.ENGINE_EMBEDDED]
    try:
        create(v1.ENGINE_EMBEDDED)
    except FitFailed:
        return [v1.ENGINE_CMDSTAN]
    return [v1.ENGINE_EMBEDDED, v1.ENGINE_CMDSTAN]


def resolve(kind: "v1.Engine.ValueType") -> "v1.Engine.ValueType":
    """The engine that a request for `kind` is accepted with. Raises InvalidInput if it is not there.

    ENGINE_AUTO stays so where there is a CmdStan to fall back on. The choice is then made beside the fit,
    since only loading the program shows whether the embedded engine can run it.
    """
    source = ""
    if kind == v1.ENGINE_UNSPECIFIED:
        name = os.environ.get("JOINTDTA_ENGINE", "").strip() or "auto"
        source = f'JOINTDTA_ENGINE is "{name}", but '
        if name.lower() not in _NAMES:
            raise InvalidInput.because(f"{source}it must be auto, embedded or cmdstan.", "engine")
        kind = _NAMES[name.lower()]
    if kind not in _NAMES.values():
        raise InvalidInput.because(f"There is no engine with the number {kind}.", "engine")
    if kind == v1.ENGINE_EMBEDDED or not (problem := _cmdstan_problem()):
        return kind
    if kind == v1.ENGINE_AUTO:
        return v1.ENGINE_EMBEDDED
    message = f"{source}CmdStan cannot be used: {problem}. The embedded engine needs no installation."
    raise InvalidInput.because(message, "engine")


def create(
    kind: "v1.Engine.ValueType", cache_dir: Path | None = None, threads: int | None = None
) -> "Engine":
    """An engine that runs up to `threads` chains at once, by default one for each processor.

    ENGINE_AUTO gives the first that loads. Raises InvalidInput as `resolve` does, or FitFailed.
    """
    cache = ModelCache(cache_dir)
    threads = threads or cpu_limit()
    if (kind := resolve(kind)) == v1.ENGINE_AUTO:
        kind = available()[0]
    if kind == v1.ENGINE_CMDSTAN:
        from jointdta.engines.cmdstan import CmdStanEngine

        return CmdStanEngine(find_cmdstan(), cache, threads)
    try:
        from jointdta.engines.embedded import EmbeddedEngine
    except (ImportError, OSError) as error:
        message = f"The embedded engine does not load ({error}). Reinstall stanli, or use CmdStan."
        raise FitFailed("system_error", message) from None
    return EmbeddedEngine(cache, threads)


def _cmdstan_problem() -> str:
    try:
        find_cmdstan()
    except CmdStanUnusable as reason:
        return str(reason)
    return ""
