"""Conditions a region's draw on what surrounds it.

A draw given its border is a free draw plus the field's mean given the misfit on that border. Here that mean is a
first-order GMRF's, in which a pixel follows from its four neighbours. Sweeps of Jacobi's method solve for it.
"""

import numpy as np
from scipy import fft, ndimage

from mottle.regions.model import GRID

# These are part of the format.
SWEEPS = 8  # so a border's influence ends this many pixels inside
_RIDGE = 1.01


def neighbour_weights(power: np.ndarray) -> np.ndarray:
    """For a field of this spectrum, the best guess of a pixel from each neighbour down and each across."""
    lag = fft.irfft2(power + 1e-12, GRID)
    shared = lag[1, 1] + lag[1, -1]
    among = [[_RIDGE * lag[0, 0] + lag[2, 0], shared], [shared, _RIDGE * lag[0, 0] + lag[0, 2]]]
    weights = np.linalg.solve(among, [lag[1, 0], lag[0, 1]])
    return (weights / max(2 * np.abs(weights).sum(), 1)).astype(np.float32)  # larger weights would not settle


def carried_inwards(misfit: np.ndarray, inside: np.ndarray, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """(C, H, W) corrections for the pixels `inside`, from the misfit on the others. The weights are (H, W)."""
    result, width = np.where(inside, 0, misfit), inside.shape[1]
    # Only pixels that the border reaches, and that have four neighbours, change. They are few, so they are picked out.
    near = inside & ndimage.maximum_filter(~inside, 2 * SWEEPS + 1)
    near[[0, -1]] = near[:, [0, -1]] = False
    at, down, across = np.flatnonzero(near), down[near], across[near]
    neighbours = at + np.array([[-width], [width], [-1], [1]])
    for plane in result:
        for _ in range(SWEEPS):
            above, below, left, right = plane.take(neighbours)
            plane.put(at, down * (above + below) + across * (left + right))
    return result
