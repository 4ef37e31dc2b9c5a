"""The encoder's check on the model: where the mean would have more contrast than the original, it is turned down."""

import numpy as np
from scipy import ndimage

from mottle.parallel import in_parallel
from mottle.texture import grids
from mottle.texture.colour import to_planes
from mottle.texture.geometry import BLOCK, blocks
from mottle.texture.parameters import PLAIN
from mottle.texture.tiles import Tile, tiles

# The model expects the structure coder to have weakened detail, so pure weaves came back up to a third too strong.
# Set by judgement, not fitted.
_TOLERATED = 1.2  # times the original's energy of fine detail: 10% more contrast
_UNSEEN = 1.0  # 8-bit levels squared: an excess of energy too small to see


def damping(original: np.ndarray, structure: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """(1, rows, columns) of 0 to PLAIN, from three (H, W, C) pictures."""
    moments = np.empty((4, *blocks(*original.shape[:2])), np.float32)

    def work(tile: Tile) -> None:
        wanted, coded, drawn = (_detail(to_planes(tile.pixels(pixels))) for pixels in (original, structure, mean))
        drawn -= coded
        pairs = (wanted, wanted), (coded, coded), (coded, drawn), (drawn, drawn)
        tile.store(np.array([grids.pool(a * b, BLOCK).sum(0) for a, b in pairs]), moments)

    in_parallel(work, tiles(original.shape, halo=0))
    wanted, coded, shared, added = ndimage.uniform_filter(moments, (1, 3, 3), mode="nearest")
    # The energy of detail at each step of damping, which is quadratic in the share of the mean that is drawn.
    shares = 1 - np.arange(PLAIN + 1)[:, None, None] / PLAIN
    energies = coded + 2 * shares * shared + shares**2 * added
    nearest = np.abs(energies - wanted).argmin(0)
    return np.where(energies[0] > _TOLERATED * wanted + _UNSEEN, nearest, 0)[None]


def _detail(planes: np.ndarray) -> np.ndarray:
    planes -= grids.resample(grids.pool(planes, 4), 4)
    return planes
