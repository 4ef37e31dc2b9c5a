"""Texton noise, by Galerne, Leclaire and Moisan: spot noise on the real plane, to be read at any scale and angle.

The spot is the bilinear interpolation of a small texton. The plane is cut into cells as wide as the spot, and a cell's
impacts follow from its coordinates alone, so a point has one value whatever else is asked for with it.
"""

import math

import numpy as np
from scipy import special

from mottle.bitstream.errors import MottleError
from mottle.fields._checks import check_kernel
from mottle.fields.fourier import (
    covariance_of,
    frequencies,
    from_fourier,
    hermitian_power,
    pixel_covariance,
    to_fourier,
)
from mottle.fields.textons import synthesis_texton
from mottle.splitmix import GAMMA, mix

__all__ = ["interpolated_texton", "texton_noise"]

_SPLINE = np.array([1, 4, 1]) / 6  # the autocorrelation of linear interpolation, at lags -1, 0 and 1
_MOST_IMPACTS = 1000.0
_MOST_COORDINATE = 2.0**31  # cells are numbered in 32 bits
_PAIRS_A_BATCH = 1 << 16  # (point, impact) pairs worked on at once, which bounds the memory


def interpolated_texton(kernel: np.ndarray, radius: int = 15, *, seed: int = 0) -> np.ndarray:
    """(2 radius + 1, 2 radius + 1, C, 1): the synthesis-oriented texton, sharpened to make up for interpolation."""
    check_kernel(kernel)
    shape = kernel.shape[0], kernel.shape[1]
    down, across = ((2 + np.cos(2 * np.pi * f)) / 3 for f in frequencies(shape))  # the DFT of the spline
    target = from_fourier(to_fourier(kernel, shape) / np.sqrt(down * across)[..., None, None], shape)
    texton = synthesis_texton(target, radius, seed=seed, colour_correction=False)
    near = covariance_of(np.pad(texton, ((1, 1), (1, 1), (0, 0), (0, 0))), reach=(1, 1))
    drawn = np.einsum("y,x,yxcd->cd", _SPLINE, _SPLINE, near)  # the covariance of the noise's channels at a point
    return hermitian_power(pixel_covariance(kernel), 0.5) @ hermitian_power(drawn, -0.5) @ texton


def texton_noise(
    texton: np.ndarray, y: np.ndarray | float, x: np.ndarray | float, *, impacts: float = 30.0, seed: int = 0
) -> np.ndarray:
    """(..., C) of mean zero: the noise at real coordinates, in the texton's pixels. `y` and `x` broadcast.

    On average `impacts` copies of the texton's square cover a point. Nothing is filtered: points more than a pixel
    apart alias.
    """
    check_kernel(texton)
    if texton.shape[3] != 1:
        raise MottleError(f"texton noise needs a kernel of one noise, (h, w, C, 1), not {texton.shape}")
    if not 0 < impacts <= _MOST_IMPACTS:
        raise MottleError(f"the number of impacts is above 0 and at most {_MOST_IMPACTS:g}, not {impacts}")
    points = np.stack(np.broadcast_arrays(y, x), axis=-1).astype(np.float64)
    if not (np.abs(points) < _MOST_COORDINATE).all():
        raise MottleError("coordinates are finite, and under 2^31 in size")
    spot = np.pad(texton[..., 0], ((1, 1), (1, 1), (0, 0)))  # interpolation runs down to 0 one pixel further out
    cell = np.array(spot.shape[:2]) - 1
    flat, values = points.reshape(-1, 2), np.zeros((points.size // 2, spot.shape[2]))
    step = max(int(_PAIRS_A_BATCH / impacts), 1)
    for start in range(0, len(flat), step):
        own, within = np.divmod(flat[start : start + step], cell)
        # An impact is the top left corner of a spot, so it lies in the point's own cell, or above or before it.
        for back in np.array([(0, 0), (0, 1), (1, 0), (1, 1)]):
            corners = _impacts(own.astype(np.int64) - back, impacts, seed)
            values[start : start + step] += _summed(spot, within + back * cell, corners * cell)
    density = impacts / cell.prod()
    return ((values - density * spot.sum(axis=(0, 1))) / math.sqrt(density)).reshape(*points.shape[:-1], spot.shape[2])


def _impacts(cells: np.ndarray, mean: float, seed: int) -> np.ndarray:
    """(N, most, 2): the Poisson points of each of the cells (N, 2), from 0 to 1; NaN where a cell has fewer."""
    numbers, cell_of = np.unique((cells[:, 0] << 32) + cells[:, 1], return_inverse=True)
    keys = mix(mix(np.array([seed % 2**64], np.uint64) + GAMMA) + numbers.view(np.uint64) * GAMMA)
    # The key, read as a probability, picks the count from Poisson's law. Each further word gives one point's y and x.
    counts = np.searchsorted(special.pdtr(np.arange(2 * mean + 30), mean), keys / 2.0**64)
    words = mix(keys[:, None] + np.arange(1, counts.max() + 1, dtype=np.uint64) * GAMMA)
    places = np.stack([words >> np.uint64(32), words & np.uint64(0xFFFFFFFF)], axis=-1) / 2.0**32
    places[np.arange(words.shape[1]) >= counts[:, None]] = np.nan
    return places[cell_of]


def _summed(spot: np.ndarray, points: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """(N, C): at each of the points (N, 2), the sum of the spots that start at its corners (N, most, 2)."""
    height, width, _ = spot.shape
    down, across = points[:, :1] - corners[..., 0], points[:, 1:] - corners[..., 1]
    covered = (down >= 0) & (down < height - 1) & (across >= 0) & (across < width - 1)
    (down, row), (across, column) = np.modf(down[covered]), np.modf(across[covered])
    first, point = (row * width + column).astype(np.intp), np.nonzero(covered)[0]
    sums = []
    for taps in spot.reshape(height * width, -1).T:
        upper, lower = ((1 - across) * taps[start] + across * taps[start + 1] for start in (first, first + width))
        sums.append(np.bincount(point, (1 - down) * upper + down * lower, len(points)))
    return np.stack(sums, axis=-1)
