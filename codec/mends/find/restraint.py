"""Turns the texture layer down where it adds what the original does not have.

the noise   where it is far stronger than all the original's fine detail, as on a flat label amid gravel;
the mean    where the structure is much nearer to the original without it, as on a weave that it overshoots.
"""

from types import ModuleType

import numpy as np
from scipy import ndimage

from mottle.mends import cells
from mottle.mends.cells import CELL
from mottle.mends.chunk import WHOLE
from mottle.mends.drawing import Layers
from mottle.texture.colour import sample_scale
from mottle.texture.draw.evaluation import Cells, Pixels, evaluate
from mottle.texture.grids import box
from mottle.texture.network import Array

# Chosen on the training pictures. The first two are ratios of energy.
_TOO_NOISY = 10.0
_TOO_FAR = 2.5
_UNSEEN = 1.0  # 8-bit levels squared
_UNSEEN_DEEP = 1 / 64  # the same for 16 bits, which people go on to brighten
_FINE = 4  # pixels: fine detail is what differs from the mean of a square of this side


def shares(original: np.ndarray, layers: Layers) -> tuple[np.ndarray, np.ndarray]:
    """Two grids of cells: the quarters of the mean and of the noise that stay. Each is none, half or all."""
    energies = np.empty((5, *cells.grid_of(*original.shape[:2])), np.float32)
    pictures = original, layers.structure, layers.mean, layers.drawn
    evaluate(_energies, [Pixels(each) for each in pictures], [Cells(energies, CELL)])
    detail, noise, *of_mean = energies
    unseen = _UNSEEN if sample_scale(original.dtype) == 1 else _UNSEEN_DEEP

    too_noisy = noise > _TOO_NOISY * detail + unseen
    noise_share = np.where(too_noisy, np.sqrt(detail / np.maximum(noise, unseen)), 1)

    # A cell is judged together with its neighbours, or chance would pick many. Each counts alike, whatever its size.
    missing, shared, added = of_mean
    error = missing - 2 * shared + added
    too_far = ndimage.uniform_filter((error > _TOO_FAR * missing + unseen).astype(np.float32), 3, mode="nearest") > 0.5
    shared, added = (ndimage.uniform_filter(each / (added + unseen), 3, mode="nearest") for each in (shared, added))
    mean_share = np.where(too_far, (shared / np.maximum(added, 1e-6)).clip(0, 0.5), 1)
    return _quarters(mean_share), _quarters(noise_share)


def _quarters(share: np.ndarray) -> np.ndarray:
    return (np.rint(2 * share) * (WHOLE // 2)).astype(np.uint8)


def _energies(ops: ModuleType, original: Array, structure: Array, mean: Array, drawn: Array) -> list[Array]:
    detail, noise = (each - ops.resample(ops.pool(each, _FINE), _FINE, box) for each in (original, drawn - mean))
    missing, added = original - structure, mean - structure
    pairs = (detail, detail), (noise, noise), (missing, missing), (missing, added), (added, added)
    return [ops.pool(ops.concatenate([ops.total(a * b) for a, b in pairs]), CELL)]
