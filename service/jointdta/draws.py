"""Posterior draws."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jointdta.errors import InvalidInput
from jointdta.v1 import DrawsChunk, FitResult

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Draws:
    """Named quantities, as listed at `DrawsChunk.names`. `values` has the axes chain, draw and name."""

    names: tuple[str, ...]
    values: Floats

    def __getitem__(self, name: str) -> Floats:
        """One quantity, with the axes chain and draw."""
        return self.values[:, :, self.names.index(name)]

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def select(self, names: Sequence[str]) -> "Draws":
        if unknown := [name for name in names if name not in self.names]:
            raise InvalidInput.because(f"The fit has no draws of {', '.join(unknown)}.", "names")
        return Draws(tuple(names), self.values[:, :, [self.names.index(name) for name in names]])

    @classmethod
    def from_chunks(cls, chunks: Iterable[DrawsChunk]) -> "Draws":
        names: tuple[str, ...] = ()
        chains: dict[int, list[Floats]] = {}
        for chunk in chunks:
            names = tuple(chunk.names)
            chains.setdefault(chunk.chain, []).append(np.array(chunk.values).reshape(-1, len(names)))
        return cls(names, np.stack([np.concatenate(pieces) for pieces in chains.values()]))


@dataclass(frozen=True)
class Fitted:
    """A fit's result, with its draws where they are kept."""

    result: FitResult
    draws: Draws | None
