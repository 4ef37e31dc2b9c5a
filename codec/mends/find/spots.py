"""Fits points to those outliers that are small round spots."""

import numpy as np

from mottle.mends import cells
from mottle.mends.points import LARGEST_VALUE, REACH, SHAPES, Points, amplitudes, cell_numbers

_SIDE = 2 * REACH + 1
_ENERGIES = np.square(SHAPES).sum((1, 2))
# Chosen on synthetic skies, and on the training pictures.
_NEAR = 2  # pixels about a point, in which it must explain the error
_LEFT = 0.55  # of the peak error: the most that a point may leave near it. A line leaves all of it
_TINTED = 0.25  # of the brightness: less colour than this is not coded


def fitted(original: np.ndarray, mean: np.ndarray, places: np.ndarray, limits: np.ndarray, step: float) -> Points:
    """Points for those (n, 2) pixels where a spot explains the error of `mean`. Errors under `limits` are noise."""
    wanted, drawn = (cells.squares(each, places - REACH, _SIDE) for each in (original, mean))
    error = cells.as_planes(wanted.astype(np.float32) - drawn, original.dtype)
    products = np.einsum("nyxc,syx->nsc", error, SHAPES, optimize=True)
    shapes = (np.square(products).sum(2) / _ENERGIES).argmax(1)
    heights = products[np.arange(len(places)), shapes] / _ENERGIES[shapes, None]
    heights[:, 1:] *= np.abs(heights[:, 1:]) > _TINTED * np.abs(heights[:, :1])
    values = _nearest_values(heights, step)

    sizes = np.linalg.norm(error, axis=3)
    left = np.linalg.norm(error - SHAPES[shapes, :, :, None] * amplitudes(values, step)[:, None, None], axis=3)
    near = np.s_[:, REACH - _NEAR : REACH + _NEAR + 1, REACH - _NEAR : REACH + _NEAR + 1]
    peak = sizes[:, REACH, REACH]
    # A spot that lies across two cells is found from both. Only its first highest pixel stands for it.
    is_centre = sizes[near].reshape(len(places), (2 * _NEAR + 1) ** 2).argmax(1) == 2 * _NEAR * (_NEAR + 1)
    explained = left[near].max((1, 2)) < np.maximum(_LEFT * peak, _LEFT * limits)
    inside = (places < original.shape[:2]).all(1)
    points = Points(places, shapes, values)[is_centre & explained & inside & values.any(1)]
    return points[np.argsort(cell_numbers(points.places, original.shape[1]), kind="stable")]


def added(picture: np.ndarray, points: Points, step: float, sign: int = 1) -> np.ndarray:
    """A copy of an (H, W, C) picture with the points added, or taken away. Without points it is the picture itself."""
    if not len(points):
        return picture
    rows, columns, amounts = points.spread(step, *picture.shape[:2])
    pixels, index = np.unique(rows * picture.shape[1] + columns, return_inverse=True)
    totals = np.zeros((len(pixels), picture.shape[2]), np.float32)
    np.add.at(totals, index, sign * amounts)
    result, at = picture.copy(), np.divmod(pixels, picture.shape[1])
    result[at] = cells.rounded(picture[at] + cells.as_samples(totals, picture.dtype), picture.dtype)
    return result


def _nearest_values(heights: np.ndarray, step: float) -> np.ndarray:
    """The inverse of `amplitudes`, rounded."""
    sizes = (np.sqrt(9 + 16 * np.abs(heights) / step) - 3) / 2
    return (np.sign(heights) * np.minimum(np.rint(sizes), LARGEST_VALUE)).astype(np.int64)
