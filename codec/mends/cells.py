"""The grid of 8 x 8 pixel cells on which mends lie."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mottle.texture.colour import OPPONENT, TO_RGB, sample_scale
from mottle.texture.geometry import blocks

CELL = 8  # pixels
_BASIS = np.cos(np.pi / CELL * np.outer(np.arange(CELL), np.arange(CELL) + 0.5))
_DCT = (_BASIS / np.linalg.norm(_BASIS, axis=1, keepdims=True)).astype(np.float32)  # frequencies x samples


def grid_of(height: int, width: int) -> tuple[int, int]:
    return blocks(height, width, CELL)


def squares(pixels: np.ndarray, corners: np.ndarray, side: int) -> np.ndarray:
    """(n, side, side, ...): the parts of a picture that have these (n, 2) top left corners. Its edge repeats."""
    last = np.subtract(pixels.shape[:2], side)
    overhangs = ((corners < 0) | (corners > last)).any(1)
    if overhangs.all():
        result = np.empty((len(corners), side, side, *pixels.shape[2:]), pixels.dtype)
    else:  # copying whole rows is several times faster than picking each pixel
        every = np.moveaxis(sliding_window_view(pixels, (side, side), (0, 1)), (-2, -1), (2, 3))
        result = every[*corners.clip(0, last).T]
    rows = (corners[overhangs, :1] + np.arange(side)).clip(0, pixels.shape[0] - 1)
    columns = (corners[overhangs, 1:] + np.arange(side)).clip(0, pixels.shape[1] - 1)
    result[overhangs] = pixels[rows[:, :, None], columns[:, None, :]]
    return result


def cut(pixels: np.ndarray, places: np.ndarray, margin: int = 0) -> np.ndarray:
    """The cells at (n, 2) rows and columns of the grid, each with `margin` pixels all round."""
    return squares(pixels, places * CELL - margin, CELL + 2 * margin)


def paste(pixels: np.ndarray, places: np.ndarray, cells: np.ndarray) -> None:
    """The reverse of `cut`. What overhangs the picture is dropped."""
    rows, columns = np.broadcast_arrays(
        places[:, 0, None, None] * CELL + np.arange(CELL)[:, None], places[:, 1, None, None] * CELL + np.arange(CELL)
    )
    inside = (rows < pixels.shape[0]) & (columns < pixels.shape[1])
    pixels[rows[inside], columns[inside]] = cells[inside]


def as_planes(samples: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """(..., 1 or 3) samples of a picture of `dtype`, as float32 opponent colour in 8-bit levels."""
    levels = samples.astype(np.float32) / sample_scale(dtype)
    return levels @ OPPONENT.T if samples.shape[-1] == 3 else levels


def as_samples(planes: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The reverse of `as_planes`, not rounded."""
    return (planes @ TO_RGB.T if planes.shape[-1] == 3 else planes) * np.float32(sample_scale(dtype))


def rounded(samples: np.ndarray, dtype: np.dtype) -> np.ndarray:
    return np.rint(samples).clip(0, np.iinfo(dtype).max).astype(dtype)


def transformed(planes: np.ndarray) -> np.ndarray:
    """(n, C, 8, 8) coefficients of the orthonormal DCT, from (n, 8, 8, C) cells."""
    return _DCT @ np.moveaxis(planes, 3, 1) @ _DCT.T


def untransformed(coefficients: np.ndarray) -> np.ndarray:
    return np.moveaxis(_DCT.T @ coefficients @ _DCT, 1, 3)
