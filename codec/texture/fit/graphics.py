"""Finds flat colour, text and drawings, which get no texture."""

import numpy as np
from scipy import ndimage

from mottle.parallel import in_parallel
from mottle.progress import unreported
from mottle.texture.colour import sample_scale
from mottle.texture.geometry import BLOCK, blocks
from mottle.texture.tiles import Tile, tiles

_STEPS = 2 * BLOCK * (BLOCK - 1)  # between neighbouring pixels of a block
# Set by judgement, not fitted. A step is the difference between two neighbouring pixels.
_FAINT = 1  # 8-bit levels: a step that may be dither
_BUSY = 0.4  # the least share of larger steps in a block of a photograph
_REPEATS = 0.35  # the least share of a drawn block's steps that are exactly zero
_SHARP = 12  # 8-bit levels: a step that is an outline rather than grain
_OUTLINES = 0.5  # the least share of its other steps that are sharp
_MOSTLY = 0.5  # the share of plain blocks above which a picture counts as graphics


def plain_blocks(pixels: np.ndarray) -> np.ndarray:
    """(1, rows, columns) of bool for (H, W, C) pixels."""
    plain, busy = np.empty((2, 1, *blocks(*pixels.shape[:2])), bool)

    def work(tile: Tile) -> None:
        part = np.ascontiguousarray(np.moveaxis(tile.pixels(pixels), 2, 0))
        cut = part.reshape(len(part), -1, BLOCK, part.shape[2] // BLOCK, BLOCK)
        counts = np.zeros((3, cut.shape[1], cut.shape[3]), int)
        for a, b in ((cut[:, :, 1:], cut[:, :, :-1]), (cut[..., 1:], cut[..., :-1])):
            steps = (np.maximum(a, b) - np.minimum(a, b)).max(0)
            for count, least in zip(counts, (0, _FAINT, _SHARP), strict=True):
                count += (steps > least * sample_scale(pixels.dtype)).sum(1, np.int16).sum(2)
        moved, visible, sharp = counts
        tile.store((moved <= (1 - _REPEATS) * _STEPS) & (sharp >= _OUTLINES * moved), plain)
        tile.store(visible >= _BUSY * _STEPS, busy)

    with unreported():
        in_parallel(work, tiles(pixels.shape, halo=0))
    if is_graphics(plain):
        # In a screenshot, only photographs get texture: busy areas of at least 4 x 4 blocks, and what joins them.
        return ~ndimage.binary_propagation(ndimage.binary_opening(busy, np.ones((1, 4, 4))), mask=~plain)
    return plain


def is_graphics(plain: np.ndarray) -> bool:
    return bool(plain.mean() > _MOSTLY)
