"""Posterior draws."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jointdta.domain.text import listed
from jointdta.errors import InvalidInput
from jointdta.v1 import DrawsChunk, FitResult

Floats = NDArray[np.float64]


def columns_of(known: Sequence[str], names: Sequence[str]) -> list[int]:
    """The places in `known` of these names, each once, or of all if none is given."""
    places = {name: place for place, name in enumerate(known)}
    wanted = dict.fromkeys(names or known)
    if unknown := [name for name in wanted if name not in places]:
        named = listed((name[:80] for name in unknown), most=10, conjunction="or")
        raise InvalidInput.because(f"The fit has no draws of {named}.", "names")
    return [places[name] for name in wanted]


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
        columns = columns_of(self.names, names)
        return Draws(tuple(self.names[column] for column in columns), self.values[:, :, columns])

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
