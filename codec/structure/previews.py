"""A preview of pixels that were decoded at full size."""

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.structure.wavelet.tiles import tiles

_TILE_SIDE = 512  # a multiple of every scale


def block_means(pixels: np.ndarray, scale: int) -> np.ndarray:
    height, width, channels = pixels.shape
    means = np.empty((ceil_div(height, scale), ceil_div(width, scale), channels), pixels.dtype)
    for rows, columns in tiles(height, width, _TILE_SIDE):
        sums, counts = pixels[rows, columns].astype(np.uint32), np.ones((1, 1, 1), np.uint32)
        for axis in (0, 1):
            starts = np.arange(0, sums.shape[axis], scale)
            counts = counts * np.expand_dims(np.diff(starts, append=sums.shape[axis]), (1 - axis, 2))
            sums = np.add.reduceat(sums, starts, axis)
        target = means[rows.start // scale :, columns.start // scale :]
        target[: sums.shape[0], : sums.shape[1]] = (sums + counts // 2) // counts
    return means
