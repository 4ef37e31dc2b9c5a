"""The array operations that the texture layer's formulas are written in, on NumPy. This is their definition.

`draw.graph` is its twin for the compiled kernel, and training has one for PyTorch. A grid is (C, rows, columns).
Beyond a grid's edge, its edge repeats. Formulas may also use + - * /, and slices of channels.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy import clip, concatenate, exp, log, rint, sqrt, tanh
from numpy.lib.stride_tricks import sliding_window_view

from mottle.texture.windows import HOP, MARGIN, SIZE

__all__ = ["clip", "concatenate", "exp", "log", "rint", "sqrt", "tanh"]

Kernel = Callable[[np.ndarray], np.ndarray]


def constant(array: np.ndarray) -> np.ndarray:
    """A fixed matrix, in the form that can be multiplied with weights."""
    return array


def linear(matrix: np.ndarray, grid: np.ndarray, bias: np.ndarray | None = None) -> np.ndarray:
    """The matrix times each cell's channels, plus the column `bias`."""
    result = matrix @ grid.reshape(len(grid), -1)
    if bias is not None:
        result += bias
    return result.reshape(-1, *grid.shape[1:])


def around(matrix: np.ndarray, grid: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """A 3 x 3 convolution."""
    return linear(matrix, patches(grid, 3, 1), bias)


def scale(column: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Each channel times its own factor."""
    return column[..., None] * grid


def total(grid: np.ndarray) -> np.ndarray:
    """The sum of the channels, as one channel."""
    return grid.sum(0, keepdims=True)


def split(grid: np.ndarray, sizes: Sequence[int]) -> list[np.ndarray]:
    return np.split(grid, np.cumsum(sizes)[:-1])


def relu(grid: np.ndarray) -> np.ndarray:
    return np.maximum(grid, 0)


def parity(like: np.ndarray) -> np.ndarray:
    """Two channels, for rows and for columns: -1/2 on the even ones and 1/2 on the odd."""
    return np.indices(like.shape[1:], np.float32) % 2 - np.float32(0.5)


def patches(grid: np.ndarray, side: int, hop: int) -> np.ndarray:
    """(C side side, rows / hop, columns / hop): each channel's square about every hop x hop cells, in reading order."""
    overhang = (side - hop) // 2
    padded = np.pad(grid, [(0, 0), (overhang, overhang), (overhang, overhang)], "edge")
    squares = sliding_window_view(padded, (side, side), (1, 2))[:, ::hop, ::hop]
    return squares.transpose(0, 3, 4, 1, 2).reshape(-1, *squares.shape[1:3])


def windows(planes: np.ndarray) -> np.ndarray:
    return patches(planes, SIZE, HOP)


def overlap(windowed: np.ndarray) -> np.ndarray:
    """The planes that result from adding each window's patches where it lies. What falls outside is dropped."""
    _, rows, columns = windowed.shape
    quarters = windowed.reshape(-1, 2, HOP, 2, HOP, rows, columns)
    phases = np.zeros((len(quarters), HOP, HOP, rows + 1, columns + 1), np.float32)
    for y, x in np.ndindex(2, 2):
        phases[..., y : y + rows, x : x + columns] += quarters[:, y, :, x]
    planes = phases.transpose(0, 3, 1, 4, 2).reshape(len(phases), (rows + 1) * HOP, -1)
    return planes[:, MARGIN:-MARGIN, MARGIN:-MARGIN]


def box(distance: np.ndarray) -> np.ndarray:
    return (distance < 0.5).astype(float)


def tent(distance: np.ndarray) -> np.ndarray:
    return np.maximum(1 - distance, 0)


def cubic(distance: np.ndarray) -> np.ndarray:
    """Catmull-Rom."""
    near = (1.5 * distance - 2.5) * distance**2 + 1
    return np.where(distance < 1, near, -0.5 * (distance - 1) * np.minimum(distance - 2, 0) ** 2)


@cache
def resampling_matrix(length: int, ratio: float, kernel: Kernel) -> np.ndarray:
    """(length * ratio, length) weights that keep sample centres aligned; the kernel is as wide as the coarser grid."""
    reach = 8
    centres = (np.arange(round(length * ratio)) + 0.5) / ratio - 0.5
    weights = kernel(np.abs(centres[:, None] - np.arange(-reach, length + reach)) * min(ratio, 1))
    weights[:, reach] += weights[:, :reach].sum(1)
    weights[:, -reach - 1] += weights[:, -reach:].sum(1)
    return (weights[:, reach:-reach] * min(ratio, 1)).astype(np.float32)


@cache
def _bands(length: int, ratio: float, kernel: Kernel) -> list[tuple[slice, slice, np.ndarray]]:
    """The resampling matrix without its zeros: (outputs, inputs, weights) along its diagonal."""
    bands, count, step = [], round(length * ratio), round(16 * max(ratio, 1))
    margin = round(2 / min(ratio, 1))  # inputs: two cells of the coarser grid, which is as far as a kernel reaches
    for start in range(0, count, step):
        # Each band is cut from the small matrix of its surroundings: the whole one grows with the length squared.
        stop = min(start + step, count)
        first, last = max(round(start / ratio) - margin, 0), min(round(stop / ratio) + margin, length)
        rows = resampling_matrix(last - first, ratio, kernel)[start - round(first * ratio) :][: stop - start]
        used = np.flatnonzero(rows.any(0))
        inputs = slice(first + used[0], first + used[-1] + 1)
        bands.append((slice(start, stop), inputs, rows[:, used[0] : used[-1] + 1].copy()))
    return bands


def resample(grid: np.ndarray, ratio: float, kernel: Kernel = tent) -> np.ndarray:
    if ratio == 1:
        return grid
    if ratio > 1:
        return _down(_across(grid, ratio, kernel), ratio, kernel)
    return _across(_down(grid, ratio, kernel), ratio, kernel)


def pool(grid: np.ndarray, factor: int) -> np.ndarray:
    """Means of factor x factor cells."""
    return resample(grid, 1 / factor, box)


def _across(grid: np.ndarray, ratio: float, kernel: Kernel) -> np.ndarray:
    lines = grid.reshape(-1, grid.shape[2])
    result = np.empty((len(lines), round(lines.shape[1] * ratio)), np.float32)
    for outputs, inputs, weights in _bands(lines.shape[1], ratio, kernel):
        np.matmul(lines[:, inputs], weights.T, out=result[:, outputs])
    return result.reshape(*grid.shape[:2], -1)


def _down(grid: np.ndarray, ratio: float, kernel: Kernel) -> np.ndarray:
    result = np.empty((len(grid), round(grid.shape[1] * ratio), grid.shape[2]), np.float32)
    for outputs, inputs, weights in _bands(grid.shape[1], ratio, kernel):
        np.matmul(weights, grid[:, inputs], out=result[:, outputs])
    return result
