"""The array operations that the texture model is written in, on NumPy.

Training runs the same model through a twin of this module. A grid is (C, rows, columns); a table is (C, cells).
Beyond a grid's edge, its edge repeats.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy import concatenate, exp, log, sqrt, tanh
from numpy.lib.stride_tricks import sliding_window_view

from mottle.texture.windows import HOP, MARGIN, SIZE

__all__ = ["concatenate", "exp", "log", "sqrt", "tanh"]

_CELLS_AT_ONCE = 2048  # keeps a level's tables in the processor's second-level cache

Kernel = Callable[[np.ndarray], np.ndarray]


def constant(array: np.ndarray) -> np.ndarray:
    return array


def relu(values: np.ndarray) -> np.ndarray:
    """Overwrites its argument."""
    return np.maximum(values, np.zeros(values.shape[-1], np.float32), out=values)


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
    matrix = resampling_matrix.__wrapped__(length, ratio, kernel)
    bands, step = [], round(16 * max(ratio, 1))
    for start in range(0, len(matrix), step):
        used = np.flatnonzero(matrix[start : start + step].any(0))
        outputs, inputs = slice(start, min(start + step, len(matrix))), slice(used[0], used[-1] + 1)
        bands.append((outputs, inputs, matrix[outputs, inputs].copy()))
    return bands


def resample(grid: np.ndarray, ratio: float, kernel: Kernel = tent) -> np.ndarray:
    if ratio > 1:
        return _down(across(grid, ratio, kernel), ratio, kernel)
    return across(_down(grid, ratio, kernel), ratio, kernel)


def across(grid: np.ndarray, ratio: float, kernel: Kernel = tent, stride: int = 0) -> np.ndarray:
    """Resamples along rows alone, and pads them with zeros to `stride`."""
    lines = grid.reshape(-1, grid.shape[2])
    result = np.empty((len(lines), max(round(lines.shape[1] * ratio), stride)), np.float32)
    result[:, round(lines.shape[1] * ratio) :] = 0
    for outputs, inputs, weights in _bands(lines.shape[1], ratio, kernel):
        np.matmul(lines[:, inputs], weights.T, out=result[:, outputs])
    return result.reshape(*grid.shape[:2], -1)


def _down(grid: np.ndarray, ratio: float, kernel: Kernel) -> np.ndarray:
    result = np.empty((len(grid), round(grid.shape[1] * ratio), grid.shape[2]), np.float32)
    for outputs, inputs, weights in _bands(grid.shape[1], ratio, kernel):
        np.matmul(weights, grid[:, inputs], out=result[:, outputs])
    return result


def pool(grid: np.ndarray, factor: int) -> np.ndarray:
    """Means of factor x factor cells."""
    return resample(grid, 1 / factor, box) if factor > 1 else grid


def box(distance: np.ndarray) -> np.ndarray:
    return (distance < 0.5).astype(float)


def neighbours(grid: np.ndarray) -> np.ndarray:
    """(9 C, rows, columns): each channel's 3 x 3 surroundings, in reading order."""
    view = sliding_window_view(np.pad(grid, [(0, 0), (1, 1), (1, 1)], "edge"), grid.shape[1:], (1, 2))
    return view.reshape(-1, *grid.shape[1:])


def per_window(work: Callable[..., tuple], planes: np.ndarray, *grids: np.ndarray) -> tuple:
    """Runs `work` on every window of (C, H, W) planes, a few rows of windows at a time.

    `work` takes (C, 64, cells) patches and a table from each of `grids`. It returns patches, which are
    overlapped and added into planes, and a table, which becomes a grid. Either may be None.
    """
    _, height, width = planes.shape
    rows, columns = height // HOP, width // HOP
    padded = np.pad(planes, [(0, 0), (MARGIN, MARGIN), (MARGIN, MARGIN)], "edge")
    step = max(_CELLS_AT_ONCE // columns, 1)
    total = gathered = None
    for top in range(0, rows, step):
        count = min(step, rows - top)
        lines = slice(top * HOP, (top + count + 1) * HOP)
        tables = (grid[:, top : top + count].reshape(len(grid), -1) for grid in grids)
        patches, table = work(_patches(padded[:, lines]), *tables)
        if patches is not None:
            total = np.zeros_like(padded) if total is None else total
            _overlap_add(patches, total[:, lines])
        if table is not None:
            gathered = np.empty((len(table), rows, columns), np.float32) if gathered is None else gathered
            gathered[:, top : top + count] = table.reshape(-1, count, columns)
    return None if total is None else total[:, MARGIN:-MARGIN, MARGIN:-MARGIN], gathered


def _phases(planes: np.ndarray) -> np.ndarray:
    """A (C, HOP, HOP, H / HOP, W / HOP) view."""
    return planes.reshape(len(planes), -1, HOP, planes.shape[2] // HOP, HOP).transpose(0, 2, 4, 1, 3)


def _patches(planes: np.ndarray) -> np.ndarray:
    phases = np.ascontiguousarray(_phases(planes))
    rows, columns = phases.shape[3] - 1, phases.shape[4] - 1
    patches = np.empty((len(planes), 2, HOP, 2, HOP, rows, columns), np.float32)
    for y, x in np.ndindex(2, 2):
        patches[:, y, :, x] = phases[..., y : y + rows, x : x + columns]
    return patches.reshape(len(planes), SIZE * SIZE, -1)


def _overlap_add(patches: np.ndarray, planes: np.ndarray) -> None:
    target = _phases(planes)
    rows, columns = target.shape[3] - 1, target.shape[4] - 1
    quarters = patches.reshape(len(planes), 2, HOP, 2, HOP, rows, columns)
    phases = np.zeros(target.shape, np.float32)
    for y, x in np.ndindex(2, 2):
        phases[..., y : y + rows, x : x + columns] += quarters[:, y, :, x]
    phases[..., 0, :] += target[..., 0, :]  # what the rows before left here
    for x in range(HOP):
        target[:, :, x] = phases[:, :, x]
