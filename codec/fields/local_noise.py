"""Leclaire's local spot noise, which redraws a picture whose texture changes from place to place.

Each spot is a disc of the picture less its mean, put down near where it was cut. Their sum lies over the local mean.
"""

import math

import numpy as np
from scipy import fft

from mottle import progress
from mottle.bitstream.errors import MottleError
from mottle.fields._checks import centred
from mottle.fields._patches import windows
from mottle.fields.fourier import fast_shape, lags, to_fourier

__all__ = ["local_mean", "local_spot_noise"]


def local_mean(values: np.ndarray, mask: np.ndarray | None = None, *, radius: int = 20) -> np.ndarray:
    """(H, W, C) float32: the mean over a disc, as far as it lies in the picture and the mask."""
    field, mean, mask = centred(values, mask)
    return _disc_means(field.astype(np.float32), mask, radius) + mean.astype(np.float32)


def local_spot_noise(
    values: np.ndarray,
    mask: np.ndarray | None = None,
    *,
    radius: int = 20,
    reach: int = 20,
    impacts: float = 100.0,
    seed: int = 0,
) -> np.ndarray:
    """(H, W, C) float32: a new draw of the picture, whose expectation is `local_mean`. The defaults are as published.

    Spots have this `radius`, move by up to `reach` pixels, and lie `impacts` deep. Each has a random sign, which
    keeps the published covariance and leaves no mean to take off. Pixels off the mask are neither used nor changed.
    """
    if radius < 1 or reach < 0 or not 0 < impacts < math.inf:
        raise MottleError("the radius is at least 1, the reach at least 0, and the number of impacts above 0")
    field, mean, mask = centred(values, mask)
    height, width, channels = field.shape
    margin, side = 2 * radius + reach, 2 * radius + 1  # spots are centred up to `radius` outside, and cut `reach` away
    inner = slice(margin, margin + height), slice(margin, margin + width)
    field, known = np.pad(field.astype(np.float32), ((margin,) * 2, (margin,) * 2, (0, 0))), np.pad(mask, margin)
    means = _disc_means(field, known, radius)

    disc, moves = _disc(radius), np.argwhere(_disc(reach)) - reach
    squares, known_squares = windows(field, side), windows(np.repeat(known[..., None], channels, axis=2), side)
    total = np.zeros_like(field)
    random = np.random.default_rng(seed)
    tops = range(reach, height + margin)
    report = progress.counter(len(tops))
    for done, top in enumerate(tops, 1):
        count = random.poisson(impacts / disc.sum() * (width + 2 * radius))
        lefts, (down, across) = random.integers(reach, width + margin, count), random.choice(moves, count).T
        y, x = top + down, lefts + across
        spots = squares[y, x]  # (count, side, side C)
        spots -= np.tile(means[y + radius, x + radius], side)[:, None]
        spots *= known_squares[y, x]
        spots *= np.repeat(disc, channels, axis=1)
        spots *= random.choice(np.array([-1, 1], np.float32), (count, 1, 1))
        for left, spot in zip(lefts.tolist(), spots.reshape(count, side, side, channels), strict=True):
            total[top : top + side, left : left + side] += spot
        report(done)

    # Spots that were cut outside the mask add nothing, so near its edge fewer than `impacts` count.
    depth = impacts * _disc_sums(known.astype(np.float32), reach)[inner] / len(moves)
    drawn = total[inner] / np.sqrt(np.where(mask, depth, 1))[..., None]
    drawn += means[inner] + mean.astype(np.float32)
    drawn[~mask] = np.reshape(values, (height, width, channels))[~mask]
    return drawn


def _disc(radius: int) -> np.ndarray:
    return (np.hypot(*lags((2 * radius + 1, 2 * radius + 1))) <= radius + 0.5).astype(np.float32)


def _disc_sums(plane: np.ndarray, radius: int) -> np.ndarray:
    height, width = plane.shape
    grid = fast_shape(height + radius, width + radius)
    return fft.irfft2(fft.rfft2(plane, grid) * to_fourier(_disc(radius), grid), grid)[:height, :width]


def _disc_means(field: np.ndarray, mask: np.ndarray, radius: int) -> np.ndarray:
    """Of a field that is zero off the mask."""
    counts = np.maximum(np.rint(_disc_sums(mask.astype(np.float32), radius)), 1)
    return np.dstack([_disc_sums(field[..., channel], radius) / counts for channel in range(field.shape[2])])
