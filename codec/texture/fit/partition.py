"""Where, and at which scales, a picture is Gaussian: the kurtosis test of Ballé (2012)."""

import numpy as np
from scipy import ndimage

from mottle.texture.fit.kurtosis import kurtosis

# The pass mark is Ballé's. The others were set by judgement.
_PASS = 1.1  # excess kurtosis up to which a block is Gaussian
_PASS_IF_SURROUNDED = 1.7  # the same for a block of which at least 7 neighbours pass
PERIODIC = -0.9  # below this a band is a regular wave (a sinusoid has -1.5), which noise cannot stand in for


def partition(pixels: np.ndarray) -> np.ndarray:
    """For each block of (H, W, C) pixels, how many of the finest octaves are Gaussian texture: 0, 2, 3 or 4."""
    colour = np.atleast_3d(pixels)
    return texture_octaves(kurtosis(colour[..., : 1 if colour.shape[2] < 3 else 3]))


def texture_octaves(extremes: np.ndarray) -> np.ndarray:
    """The partition, (rows, columns), from the result of `kurtosis`."""
    octaves = np.zeros(extremes.shape[2:], int)
    alive = np.ones(octaves.shape, bool)
    for scale, (highest, lowest) in enumerate(zip(*extremes, strict=True), start=1):
        alive &= lowest >= PERIODIC
        passed = alive & (highest <= _PASS)
        around = ndimage.correlate(passed.astype(int), np.ones((3, 3), int), mode="nearest") - passed
        alive = passed & (around > 0) | alive & (around >= 7) & (highest <= _PASS_IF_SURROUNDED)
        octaves[alive] = scale + 1
    return octaves
