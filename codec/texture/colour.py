"""Between stored pixels and the planes that the texture layer works on."""

import numpy as np

# Rows: brightness, red against blue, green against magenta. Orthogonal, and scaled so that the first is the grey level.
OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [-1, 2, -1]]) / np.sqrt([[9], [6], [18]])).astype(np.float32)
TO_RGB = 3 * OPPONENT.T


def level(dtype: np.dtype) -> int:
    """Stored units in one 8-bit level."""
    return int(np.iinfo(dtype).max) // 255


def to_planes(pixels: np.ndarray) -> np.ndarray:
    """(H, W, 1 or 3) integers as (3, H, W) float32 opponent colour in 8-bit levels. Grey has zero chroma."""
    height, width, channels = pixels.shape
    matrix = OPPONENT if channels == 3 else np.eye(3, 1, dtype=np.float32)
    samples = pixels.astype(np.float32).reshape(-1, channels)
    return (matrix / level(pixels.dtype) @ samples.T).reshape(3, height, width)


def add_planes(pixels: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """(H, W, C) `pixels` plus (3, H, W) opponent `planes`, rounded and clipped."""
    matrix = TO_RGB if pixels.shape[2] == 3 else np.eye(1, 3, dtype=np.float32)
    total = (planes.reshape(3, -1).T @ (matrix.T * level(pixels.dtype))).reshape(pixels.shape)
    total += pixels
    np.rint(total, out=total)
    return total.clip(0, np.iinfo(pixels.dtype).max, out=total).astype(pixels.dtype)
