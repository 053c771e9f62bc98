"""Posterior draws in the store, as pieces of raw doubles that can be sent on one at a time.

A piece is little-endian doubles, draw after draw, and then their CRC-32, since neither database need notice
that numbers have been overwritten. Pieces stored in format 1 have none.
"""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from jointdta import v1
from jointdta.draws import Draws, Floats
from jointdta.jobs.database import Database
from jointdta.jobs.errors import FitNotFound, StoreDamaged
from jointdta.jobs.schema import draw_layouts, draw_pieces

_DOUBLE = np.dtype("<f8")
_VALUES_PER_PIECE = 16_384
# Each chunk repeats the names, which are longer than one draw.
_LEAST_DRAWS_PER_PIECE = 8
_PACKED_VALUES_TAG = bytes([v1.DrawsChunk.VALUES_FIELD_NUMBER << 3 | 2])


def save_draws(connection: sa.Connection, fit_id: str, draws: Draws) -> int:
    """Returns the bytes stored."""
    chains, length, width = draws.values.shape
    step = max(_LEAST_DRAWS_PER_PIECE, _VALUES_PER_PIECE // width)
    layout = {"names": json.dumps(draws.names), "chains": chains, "draws": length, "draws_per_piece": step}
    connection.execute(draw_layouts.insert(), {"fit_id": fit_id, **layout})
    size = 0
    for chain, rows in enumerate(draws.values, start=1):
        doubles = rows.astype(_DOUBLE, copy=False)
        pieces: list[dict[str, Any]] = [
            {"first_draw": first + 1, "doubles": _with_checksum(doubles[first : first + step].tobytes())}
            for first in range(0, length, step)
        ]
        connection.execute(draw_pieces.insert().values(fit_id=fit_id, chain=chain), pieces)
        size += sum(len(piece["doubles"]) for piece in pieces)
    return size


@dataclass(frozen=True)
class StoredDraws:
    """A fit's draws, still in the store. No connection is held between reads."""

    database: Database
    fit_id: str
    names: tuple[str, ...]
    chains: int
    draws: int
    draws_per_piece: int

    @classmethod
    def open(cls, database: Database, fit_id: str) -> "StoredDraws":
        with database.read() as connection:
            row = connection.execute(draw_layouts.select().where(draw_layouts.c.fit_id == fit_id)).first()
        if row is None:
            raise FitNotFound
        return cls(database, fit_id, tuple(json.loads(row.names)), row.chains, row.draws, row.draws_per_piece)

    def pieces(self) -> list[tuple[int, int]]:
        """Each piece's chain and first draw."""
        firsts = range(1, self.draws + 1, self.draws_per_piece)
        return [(chain, first) for chain in range(1, self.chains + 1) for first in firsts]

    def chunk(self, chain: int, first_draw: int, columns: Sequence[int]) -> v1.DrawsChunk:
        doubles = self.read(chain, first_draw)[:, columns].tobytes()
        chunk = v1.DrawsChunk(names=[self.names[i] for i in columns], chain=chain, first_draw=first_draw)
        # Packed doubles are these very bytes on the wire, so no Python float need be made.
        chunk.MergeFromString(_PACKED_VALUES_TAG + _varint(len(doubles)) + doubles)
        return chunk

    def load(self) -> Draws:
        values = np.empty((self.chains, self.draws, len(self.names)))
        for chain, first in self.pieces():
            values[chain - 1, first - 1 : first - 1 + self.draws_per_piece] = self.read(chain, first)
        return Draws(self.names, values)

    def read(self, chain: int, first_draw: int) -> Floats:
        query = sa.select(draw_pieces.c.doubles).filter_by(
            fit_id=self.fit_id, chain=chain, first_draw=first_draw
        )
        with self.database.read() as connection:
            doubles = connection.scalar(query)
        if doubles is None:
            raise FitNotFound
        size = min(self.draws_per_piece, self.draws - first_draw + 1) * len(self.names) * _DOUBLE.itemsize
        if len(doubles) != size and doubles != _with_checksum(doubles[:size]):
            damage = StoreDamaged.because("stored draws do not match their checksum")
            self.database.note(damage)
            raise damage
        return np.frombuffer(doubles[:size], _DOUBLE).reshape(-1, len(self.names))


def _with_checksum(doubles: bytes) -> bytes:
    return doubles + zlib.crc32(doubles).to_bytes(4, "little")


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
