"""Finds sets of superblocks that hold one homogeneous texture."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import fft, ndimage

from mottle.bitstream.arithmetic import ceil_div
from mottle.fields.fourier import frequencies
from mottle.parallel import in_parallel
from mottle.texture import grids
from mottle.texture.colour import to_planes
from mottle.texture.geometry import BLOCK, SUPERBLOCK, blocks
from mottle.texture.tiles import Tile, tiles

_OCTAVES, _DIRECTIONS = 3, 4
# Set by judgement, not fitted. They only propose groups: the search keeps one if it pays.
_LEAST_CONTRAST = 2.0  # 8-bit levels, root mean square between neighbouring pixels
_MOST_UNEVEN = 0.7  # deviation of the logarithm of that energy among a superblock's blocks
_ALIKE = 0.45  # root mean square distance between the log spectra of a member and of the group
_CONTRAST_WEIGHT = 0.3  # a difference of overall contrast counts less, since the envelope follows it
_FEWEST = 4  # superblocks
_SEEDS = 128  # the most superblocks that are tried as the centre of a group

_SINE = np.sin(np.pi * (np.arange(SUPERBLOCK) + 0.5) / SUPERBLOCK)
TAPER = np.outer(_SINE, _SINE).astype(np.float32) * 2  # mean square 1


def squares(plane: np.ndarray) -> np.ndarray:
    """(H, W) as (rows, columns, SUPERBLOCK, SUPERBLOCK)."""
    return plane.reshape(-1, SUPERBLOCK, plane.shape[1] // SUPERBLOCK, SUPERBLOCK).swapaxes(1, 2)


def periodograms(samples: np.ndarray) -> np.ndarray:
    """(..., 64, 33) power spectra of (..., 64, 64) superblocks. White noise of variance 1 gives about 1."""
    spectrum = fft.rfft2((samples - samples.mean((-2, -1), keepdims=True)) * TAPER, norm="ortho")
    return spectrum.real**2 + spectrum.imag**2


def groups(pixels: np.ndarray, mean: np.ndarray) -> Iterator[np.ndarray]:
    """Disjoint (rows, columns) masks of superblocks that lie wholly in the picture, the largest first.

    Within a group, the original less the conditional mean has about the same spectrum. Both are (H, W, C) pixels.
    """
    grid = blocks(pixels.shape[0], pixels.shape[1], SUPERBLOCK)
    spectra, free = np.empty((_OCTAVES * _DIRECTIONS, *grid), np.float32), np.empty(grid, bool)

    def work(tile: Tile) -> None:
        plane = to_planes(tile.pixels(pixels))[0] - to_planes(tile.pixels(mean))[0]
        power = periodograms(squares(plane))
        tile.store(np.moveaxis(np.log(power.reshape(*power.shape[:2], -1) @ _bands() + 0.1), 2, 0), spectra, SUPERBLOCK)
        down, across = (np.diff(plane, axis=axis, append=plane.take([-1], axis)) for axis in (0, 1))
        energy = np.log(grids.pool((down * down + across * across)[None] / 2, BLOCK) + 0.1)
        average, square = (grids.pool(values, SUPERBLOCK // BLOCK)[0] for values in (energy, energy**2))
        tile.store((square - average**2 < _MOST_UNEVEN**2) & (average > 2 * np.log(_LEAST_CONTRAST)), free, SUPERBLOCK)

    in_parallel(work, tiles(pixels.shape, halo=0))
    free[pixels.shape[0] // SUPERBLOCK :] = free[:, pixels.shape[1] // SUPERBLOCK :] = False
    features = np.moveaxis(spectra - (1 - _CONTRAST_WEIGHT) * spectra.mean(0), 0, 2)

    def alike(centre: np.ndarray) -> np.ndarray:
        return free & (((features - centre) ** 2).mean(2) < _ALIKE**2)

    while free.sum() >= _FEWEST:
        seeds = features[free][:: ceil_div(free.sum(), _SEEDS)]
        members = alike(features[max(map(alike, seeds), key=np.sum)].mean(0))
        group = ndimage.binary_opening(members, np.ones((2, 2)))
        if not group.any():
            return
        free &= ~members
        yield group


@cache
def _bands() -> np.ndarray:
    """(frequencies, bands): averages by octave and direction."""
    down, across = frequencies((SUPERBLOCK, SUPERBLOCK))
    octave = np.floor(-np.log2(np.maximum(2 * np.hypot(down, across), 1e-3))).clip(0)
    direction = np.rint(np.arctan2(down, across) / np.pi * _DIRECTIONS) % _DIRECTIONS
    members = (octave * _DIRECTIONS + direction).reshape(-1, 1) == np.arange(_OCTAVES * _DIRECTIONS)
    return (members / members.sum(0)).astype(np.float32)
