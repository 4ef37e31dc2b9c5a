"""How the texture layer fades between blocks. Take-out follows the same rule as drawing."""

from types import ModuleType

import numpy as np

from mottle.texture.geometry import BLOCK
from mottle.texture.grids import box
from mottle.texture.network import Array


def fade_grid(shares: np.ndarray) -> np.ndarray:
    """The two channels that `fade_by_pixel` takes, from each block's (1, rows, columns) share of the layer."""
    return np.concatenate([shares, shares > 0], dtype=np.float32)


def fade_by_pixel(ops: ModuleType, grid: Array) -> Array:
    """One plane: 0 all over the blocks that get nothing, and rising within a quarter of a block of them."""
    share, drawn = ops.split(ops.resample(grid, BLOCK), [1, 1])
    return share * ops.clip(drawn * 4 - 2, 0, 1) * ops.resample(grid[1:], BLOCK, box)
