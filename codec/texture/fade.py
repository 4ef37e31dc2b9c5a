"""How the texture layer fades between blocks. Take-out follows the same rule as drawing."""

import numpy as np

from mottle.texture import grids
from mottle.texture.geometry import BLOCK


def fade_by_pixel(fade: np.ndarray) -> np.ndarray:
    """(1, H, W) from a grid of blocks: 0 all over those that are 0, and rising within a quarter of a block of them."""
    drawn = (fade > 0).astype(np.float32)
    ramp = (4 * grids.resample(drawn, BLOCK) - 2).clip(0, 1)
    return grids.resample(fade, BLOCK) * ramp * drawn.repeat(BLOCK, 1).repeat(BLOCK, 2)
