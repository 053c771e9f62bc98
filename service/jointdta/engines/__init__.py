"""The engines that run Stan programs. Nothing heavy is imported until one is created."""

from pathlib import Path
from typing import TYPE_CHECKING

from jointdta import v1
from jointdta.engines.cpus import cpu_limit
from jointdta.errors import InvalidInput

if TYPE_CHECKING:
    from jointdta.engines.interface import Engine

__all__ = ["available", "cpu_limit", "create", "resolve"]


def available() -> "list[v1.Engine.ValueType]":
    """The engines that work here, best first."""
    return [v1.ENGINE_EMBEDDED]


def resolve(kind: "v1.Engine.ValueType") -> "v1.Engine.ValueType":
    """The engine that a request for `kind` gets."""
    if kind in (v1.ENGINE_UNSPECIFIED, v1.ENGINE_AUTO):
        return available()[0]
    if kind not in available():
        raise InvalidInput.because("That engine is not installed.", "engine")
    return kind


def create(
    kind: "v1.Engine.ValueType", cache_dir: Path | None = None, threads: int | None = None
) -> "Engine":
    """An engine that runs up to `threads` chains at once, by default one for each processor."""
    resolve(kind)
    from jointdta.engines.embedded import EmbeddedEngine

    return EmbeddedEngine(threads or cpu_limit())
