"""Between stored pixels and the planes that the texture layer works on."""

import numpy as np

# Rows: brightness, red against blue, green against magenta. Orthogonal, and scaled so that the first is the grey level.
OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [-1, 2, -1]]) / np.sqrt([[9], [6], [18]])).astype(np.float32)
TO_RGB = 3 * OPPONENT.T
_ROWS_AT_ONCE = 64  # of a tile: they stay in the cache


def sample_scale(dtype: np.dtype) -> int:
    """Stored units in one 8-bit level: 1 for uint8, and 257 for uint16."""
    return int(np.iinfo(dtype).max) // 255


def to_planes(pixels: np.ndarray) -> np.ndarray:
    """(H, W, 1 or 3) integers as (3, H, W) float32 opponent colour in 8-bit levels. Grey has zero chroma."""
    height, width, channels = pixels.shape
    matrix = OPPONENT if channels == 3 else np.eye(3, 1, dtype=np.float32)
    samples = pixels.astype(np.float32).reshape(-1, channels)
    return (matrix / sample_scale(pixels.dtype) @ samples.T).reshape(3, height, width)


def add_planes(pixels: np.ndarray, planes: np.ndarray, out: np.ndarray) -> None:
    """Stores (H, W, C) `pixels` plus (3, H, W) opponent `planes`, rounded and clipped."""
    matrix = (TO_RGB.T if pixels.shape[2] == 3 else np.eye(3, 1, dtype=np.float32)) * sample_scale(pixels.dtype)
    for top in range(0, len(pixels), _ROWS_AT_ONCE):
        rows = slice(top, top + _ROWS_AT_ONCE)
        total = (planes[:, rows].reshape(3, -1).T @ matrix).reshape(pixels[rows].shape)
        total += pixels[rows]
        out[rows] = np.rint(total, out=total).clip(0, np.iinfo(pixels.dtype).max, out=total)
