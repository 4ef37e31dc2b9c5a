"""The encoder's check on the model: where the mean would have more contrast than the original, it is turned down."""

from types import ModuleType

import numpy as np
from scipy import ndimage

from mottle.texture.draw.evaluation import Cells, Pixels, evaluate
from mottle.texture.geometry import BLOCK, blocks
from mottle.texture.network import Array
from mottle.texture.parameters import PLAIN

# The model expects the structure coder to have weakened detail, so pure weaves came back up to a third too strong.
# Set by judgement, not fitted.
_TOLERATED = 1.2  # times the original's energy of fine detail: 10% more contrast
_UNSEEN = 1.0  # 8-bit levels squared: an excess of energy too small to see


def damping(original: np.ndarray, structure: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """(1, rows, columns) of 0 to PLAIN, from three (H, W, C) pictures."""
    moments = np.empty((4, *blocks(*original.shape[:2])), np.float32)
    evaluate(_moments, [Pixels(original), Pixels(structure), Pixels(mean)], [Cells(moments, BLOCK)])
    wanted, coded, shared, added = ndimage.uniform_filter(moments, (1, 3, 3), mode="nearest")
    # The energy of detail at each step of damping, which is quadratic in the share of the mean that is drawn.
    shares = 1 - np.arange(PLAIN + 1)[:, None, None] / PLAIN
    energies = coded + 2 * shares * shared + shares**2 * added
    nearest = np.abs(energies - wanted).argmin(0)
    return np.where(energies[0] > _TOLERATED * wanted + _UNSEEN, nearest, 0)[None]


def _moments(ops: ModuleType, *pictures: Array) -> list[Array]:
    """By block, the products of the pictures' fine detail."""
    wanted, coded, drawn = (planes - ops.resample(ops.pool(planes, 4), 4) for planes in pictures)
    added = drawn - coded
    pairs = (wanted, wanted), (coded, coded), (coded, added), (added, added)
    return [ops.pool(ops.concatenate([ops.total(a * b) for a, b in pairs]), BLOCK)]
