"""The two grades of Ballé (2012): both pictures are split by the original's partition, and each part is scored."""

import math

import numpy as np
from scipy import fft

from mottle.texture.fit.partition import partition
from mottle.texture.geometry import BLOCK
from mottle.tools.metrics import subbands
from mottle.tools.metrics.pixelwise import decibels
from mottle.tools.metrics.planes import tiles


def texture_octaves(pixels: np.ndarray) -> np.ndarray:
    """For each pixel of (H, W, C) uint8 or uint16, how many of the finest octaves are texture: (H, W) uint8."""
    blocks = partition(pixels).astype(np.uint8)
    return blocks.repeat(BLOCK, axis=0).repeat(BLOCK, axis=1)[: pixels.shape[0], : pixels.shape[1]]


def structure(values: np.ndarray, octaves: np.ndarray) -> np.ndarray:
    """(H, W, C) without the finest `octaves` (H, W) at each pixel. Borders are mirrored."""
    fy, fx = (np.arange(side, dtype=np.float32) / (2 * side) for side in octaves.shape)
    radius = np.hypot(fy[:, None], fx)
    cosines = fft.dctn(values, axes=(0, 1))
    result = values.copy()
    for count in np.unique(octaves[octaves > 0]):
        smooth = fft.idctn(cosines * subbands.low_pass(radius, int(count))[..., None], axes=(0, 1), overwrite_x=True)
        np.copyto(result, smooth, where=(octaves == count)[..., None])
    return result


def structure_psnr(a: np.ndarray, b: np.ndarray, octaves: np.ndarray) -> float:
    return decibels(structure(a - b, octaves))


def texture_sstsim(a: np.ndarray, b: np.ndarray, octaves: np.ndarray) -> float:
    """SSTSIM of what the structure leaves; a tile counts by its area of texture. NaN if there is none."""
    area = np.array([np.count_nonzero(octaves[where]) for where in tiles(a.shape)])
    if not area.any():
        return math.nan
    bands_a, bands_b = (subbands.bands(values - structure(values, octaves)) for values in (a, b))
    return subbands.sstsim(bands_a, bands_b, area)
