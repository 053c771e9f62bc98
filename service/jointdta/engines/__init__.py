"""The engines that run Stan programs. Nothing heavy is imported until one is created."""

from pathlib import Path
from typing import TYPE_CHECKING

from jointdta import v1
from jointdta.engines.cache import ModelCache
from jointdta.engines.cpus import cpu_limit
from jointdta.engines.installation import CmdStanUnusable, find_cmdstan
from jointdta.errors import InvalidInput

if TYPE_CHECKING:
    from jointdta.engines.interface import Engine

__all__ = ["available", "cpu_limit", "create", "resolve"]


def available() -> "list[v1.Engine.ValueType]":
    """The engines that work here, best first."""
    try:
        find_cmdstan()
    except CmdStanUnusable:
        return [v1.ENGINE_EMBEDDED]
    return [v1.ENGINE_CMDSTAN, v1.ENGINE_EMBEDDED]


def resolve(kind: "v1.Engine.ValueType") -> "v1.Engine.ValueType":
    """The engine that a request for `kind` gets. Raises InvalidInput if it is not there."""
    if kind in (v1.ENGINE_UNSPECIFIED, v1.ENGINE_AUTO):
        return available()[0]
    if kind == v1.ENGINE_CMDSTAN:
        try:
            find_cmdstan()
        except CmdStanUnusable as reason:
            message = f"CmdStan cannot be used: {reason}. The embedded engine needs no installation."
            raise InvalidInput.because(message, "engine") from None
    elif kind != v1.ENGINE_EMBEDDED:
        raise InvalidInput.because(f"There is no engine with the number {kind}.", "engine")
    return kind


def create(
    kind: "v1.Engine.ValueType", cache_dir: Path | None = None, threads: int | None = None
) -> "Engine":
    """An engine that runs up to `threads` chains at once, by default one for each processor."""
    cache = ModelCache(cache_dir)
    threads = threads or cpu_limit()
    if resolve(kind) == v1.ENGINE_CMDSTAN:
        from jointdta.engines.cmdstan import CmdStanEngine

        return CmdStanEngine(find_cmdstan(), cache, threads)
    from jointdta.engines.embedded import EmbeddedEngine

    return EmbeddedEngine(cache, threads)
