"""Finds flat colour, text and drawings, which get no texture."""

import numpy as np
from scipy import ndimage

from mottle.texture.colour import level
from mottle.texture.tiles import BLOCK, blocks, tiles

_REPEATS = 0.35  # the least share of a drawn block's steps between neighbouring pixels that are exactly zero
_SHARP = 12  # 8-bit levels: a step that is an outline rather than grain
_OUTLINES = 0.5  # the least share of its other steps that are sharp
_MOSTLY = 0.5  # of a picture's blocks


def plain_blocks(pixels: np.ndarray) -> np.ndarray:
    """(1, rows, columns) of bool for (H, W, C) pixels."""
    plain = np.empty((1, *blocks(*pixels.shape[:2])), bool)
    for tile in tiles(*pixels.shape[:2], halo=0):
        part = np.ascontiguousarray(np.moveaxis(tile.pixels(pixels), 2, 0))
        cut = part.reshape(len(part), -1, BLOCK, part.shape[2] // BLOCK, BLOCK)
        moved, sharp = 0, 0
        for a, b in ((cut[:, :, 1:], cut[:, :, :-1]), (cut[..., 1:], cut[..., :-1])):
            steps = (np.maximum(a, b) - np.minimum(a, b)).max(0)
            moved += (steps > 0).sum(1, np.int16).sum(2)
            sharp += (steps > _SHARP * level(pixels.dtype)).sum(1, np.int16).sum(2)
        tile.store((moved <= (1 - _REPEATS) * 2 * BLOCK * (BLOCK - 1)) & (sharp >= _OUTLINES * moved), plain)
    if is_graphics(plain):  # what is left in small pieces is dense text and icons
        return ~ndimage.binary_opening(~plain, np.ones((1, 4, 4)))
    return plain


def is_graphics(plain: np.ndarray) -> bool:
    return bool(plain.mean() > _MOSTLY)
