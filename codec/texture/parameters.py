"""The texture chunk."""

import struct
from dataclasses import dataclass

import numpy as np

from mottle.bitstream import adaptive
from mottle.bitstream.binary import Reader
from mottle.bitstream.errors import FormatError
from mottle.texture.model import COARSE, FINE
from mottle.texture.tiles import BLOCK, SUPERBLOCK, blocks

WEIGHTS_ID = 1
STRENGTH_UNIT = 32
PLAIN = 4
COARSE_LIMIT, FINE_LIMIT = 31, 7  # the largest sizes that the chunk holds
_HEAD = struct.Struct("BbBB")


@dataclass(frozen=True)
class Parameters:
    level: int  # as in tradeoff.Point
    fidelity: int
    strength: int  # STRENGTH_UNIT draws the texture as fitted
    damping: np.ndarray  # (1, rows, columns) of blocks: 0 draws the detail in full, PLAIN not at all
    coarse: np.ndarray  # (COARSE, rows, columns) of superblocks
    fine: np.ndarray  # (FINE, rows, columns) of blocks

    @property
    def fade(self) -> np.ndarray:
        """The share of the detail that each block gets."""
        return 1 - self.damping.astype(np.float32) / PLAIN

    def pack(self) -> bytes:
        _, rows, columns = self.fine.shape
        layers = zip(_grids(rows * BLOCK, columns * BLOCK), (-self.damping, self.coarse, self.fine), strict=True)
        return _HEAD.pack(WEIGHTS_ID, self.level, self.fidelity, self.strength) + adaptive.encode(list(layers))

    @classmethod
    def unpack(cls, payload: bytes, height: int, width: int) -> "Parameters":
        reader = Reader(payload)
        weights, level, fidelity, strength = _HEAD.unpack(reader.take(_HEAD.size))
        if weights != WEIGHTS_ID:
            raise FormatError(f"the file needs texture model {weights}, which this mottle lacks: upgrade mottle")
        if not can_have_texture(height, width):
            raise FormatError("damaged file: a picture this thin has no texture layer")
        damping, coarse, fine = adaptive.decode(reader.rest(), _grids(height, width))
        return cls(level, fidelity, strength, (-damping).clip(0, PLAIN), coarse, fine)


def can_have_texture(height: int, width: int) -> bool:
    return min(height, width) >= BLOCK


def _grids(height: int, width: int) -> list[adaptive.Grid]:
    return [
        adaptive.Grid((1, *blocks(height, width)), 2 * PLAIN, smooth=True),
        adaptive.Grid((COARSE, *blocks(height, width, SUPERBLOCK)), 2 * COARSE_LIMIT + 2, smooth=True),
        adaptive.Grid((FINE, *blocks(height, width)), 2 * FINE_LIMIT + 2, smooth=False),
    ]
