"""The texture chunk: what a file tells the texture model, beside the structure."""

import struct
from dataclasses import dataclass

import numpy as np

from mottle.bitstream import adaptive
from mottle.bitstream.binary import Reader
from mottle.bitstream.errors import FormatError
from mottle.texture.geometry import BLOCK, SUPERBLOCK, blocks
from mottle.texture.model import COARSE, FINE, SHIFTS
from mottle.texture.network import SETTING_UNIT

MODELS = {1: "model", 2: "model-2", 3: "model-3"}  # the weights file of each weights id
_SHIFTS_FROM = 3  # the first weights id whose coarse grid has shifts
STRENGTH_UNIT = 32
PLAIN = 4  # the damping of a block that gets no texture
COARSE_LIMIT, FINE_LIMIT = 31, 7  # the largest sizes that the chunk holds
_HEAD = struct.Struct("BbBB")


@dataclass(frozen=True)
class Parameters:
    weights_id: int
    rate_index: int  # the higher, the more bits the encoder was willing to spend; it sets the quantiser step
    fidelity: int  # the quality, 0 to 100, at which the structure was coded; from id 3 on it may have WAVELET_FLAG
    strength: int  # STRENGTH_UNIT draws the texture as fitted
    damping: np.ndarray  # (1, rows, columns) of blocks: 0 draws the detail in full, PLAIN not at all
    coarse: np.ndarray  # (coarse_channels, rows, columns) of superblocks
    fine: np.ndarray  # (FINE, rows, columns) of blocks

    @property
    def fade(self) -> np.ndarray:
        """The share of the detail that each block gets."""
        return 1 - self.damping.astype(np.float32) / PLAIN

    def pack(self) -> bytes:
        _, rows, columns = self.fine.shape
        grids = _grids(self.weights_id, rows * BLOCK, columns * BLOCK)
        layers = zip(grids, (-self.damping, self.coarse, self.fine), strict=True)
        head = _HEAD.pack(self.weights_id, self.rate_index, self.fidelity, self.strength)
        return head + adaptive.encode(list(layers))

    @classmethod
    def unpack(cls, payload: bytes, height: int, width: int) -> "Parameters":
        reader = Reader(payload)
        weights, rate_index, fidelity, strength = _HEAD.unpack(reader.take(_HEAD.size))
        if weights not in MODELS:
            raise FormatError(f"the file needs texture model {weights}, which this mottle lacks: upgrade mottle")
        if not can_have_texture(height, width):
            raise FormatError("damaged file: a picture this thin has no texture layer")
        damping, coarse, fine = adaptive.decode(reader.rest(), _grids(weights, height, width))
        return cls(weights, rate_index, fidelity, strength, (-damping).clip(0, PLAIN), coarse, fine)


def settings_grid(rate_index: float, fidelity: float, grid: tuple[int, ...] = (1, 1)) -> np.ndarray:
    """(2, rows, columns): the chunk's two settings as network inputs of about -2 to 2. This is part of the format."""
    scaled = np.array([rate_index / SETTING_UNIT - 2, fidelity / SETTING_UNIT - 2], np.float32)
    return np.broadcast_to(scaled[:, None, None], (2, *grid))


def coarse_channels(weights_id: int) -> int:
    return COARSE + SHIFTS if weights_id >= _SHIFTS_FROM else COARSE


def can_have_texture(height: int, width: int) -> bool:
    return min(height, width) >= BLOCK


def _grids(weights_id: int, height: int, width: int) -> list[adaptive.Grid]:
    return [
        adaptive.Grid((1, *blocks(height, width)), 2 * PLAIN, smooth=True),
        adaptive.Grid(
            (coarse_channels(weights_id), *blocks(height, width, SUPERBLOCK)), 2 * COARSE_LIMIT + 2, smooth=True
        ),
        adaptive.Grid((FINE, *blocks(height, width)), 2 * FINE_LIMIT + 2, smooth=False),
    ]
