"""Gaussian super-resolution: a draw of a fine field, given the means of its blocks.

After Leclaire, and Pierret and Galerne. The draw is z + L(y - shrink(z)), for a free draw z and the kriging
interpolator L, which is a convolution. All channels share one L: an L that mixed them would turn any colour that the
model lacks into false ones.
"""

from itertools import product

import numpy as np
from scipy import fft

from mottle import progress
from mottle.bitstream.errors import MottleError
from mottle.fields._checks import as_field, check_kernel
from mottle.fields.fourier import Shape, covariance_of, frequencies, smoothed, to_fourier
from mottle.fields.synthesis import adsn

__all__ = ["krige_blocks", "shrink", "super_resolve"]

_MARGIN = 16  # coarse pixels round a tile, over which L dies out
_TILE = 96  # coarse pixels a side, worked on at once
_COVARIANCE_REACH = 12  # coarse pixels of covariance that L is made from: further lags are mostly sampling noise
_LEAST_SMOOTH_SHARE = 1e-3  # of the picture's detail always counts as smooth, or shading would come out in steps


def shrink(field: np.ndarray, factor: int) -> np.ndarray:
    """(H // factor, W // factor, C): the means of the whole blocks of factor x factor pixels."""
    field = np.atleast_3d(field)
    height, width = len(field) // factor, field.shape[1] // factor
    blocks = field[: height * factor, : width * factor].reshape(height, factor, width, factor, -1)
    return blocks.mean(axis=1).mean(axis=2)


def krige_blocks(coarse: np.ndarray, power: np.ndarray, factor: int) -> np.ndarray:
    """(factor H, factor W, C): the expectation of a periodic field of mean 0, given that it shrinks to `coarse`.

    `power` is the spectrum of a channel on the fine grid, (factor H, factor W // 2 + 1).
    """
    coarse = as_field(coarse)
    return _spread(coarse, _interpolator(power, (coarse.shape[0], coarse.shape[1]), factor), factor)


def super_resolve(
    coarse: np.ndarray,
    factor: int,
    kernel: np.ndarray | None = None,
    *,
    contrast: np.ndarray | None = None,
    seed: int = 0,
) -> np.ndarray:
    """(factor H, factor W, C) float32 that shrinks to `coarse`, with the grain of the kernel's model, if there is one.

    What the kernel cannot account for in the picture, such as shading and outlines, is interpolated smoothly.
    `contrast` (H, W) scales the grain from place to place. Nothing wraps round.
    """
    coarse = as_field(coarse).astype(np.float32)
    height, width, channels = coarse.shape
    if factor < 2:
        raise MottleError(f"the factor is at least 2, not {factor}")
    kernel = np.zeros((1, 1, channels, 1)) if kernel is None else kernel
    check_kernel(kernel)
    if kernel.shape[2] != channels:
        raise MottleError(f"the model has {kernel.shape[2]} channels, and the field {channels}")

    fine = adsn(kernel, (factor * height, factor * width), seed=seed)
    if contrast is not None:
        with progress.stage(0.2):
            fine *= super_resolve(contrast, factor).clip(0)
        # One L serves the whole picture. The grain's L would draw steps along outlines that have no grain to hide
        # them, so it is made for a smooth field alone.
        kernel = 0 * kernel
    tile = min(_TILE, height), min(_TILE, width)
    grid = tile[0] + 2 * _MARGIN, tile[1] + 2 * _MARGIN
    interpolator = _interpolator(_power(coarse, kernel, grid, factor), grid, factor).astype(np.complex64)
    padding = (_MARGIN, _MARGIN + tile[0]), (_MARGIN, _MARGIN + tile[1]), (0, 0)
    missing = np.pad(coarse - shrink(fine, factor), padding, "symmetric")
    corners = list(product(range(0, height, tile[0]), range(0, width, tile[1])))
    report = progress.counter(len(corners))
    for done, (top, left) in enumerate(corners, 1):
        spread = _spread(missing[top : top + grid[0], left : left + grid[1]], interpolator, factor)
        part = fine[factor * top : factor * (top + tile[0]), factor * left : factor * (left + tile[1])]
        part += spread[factor * _MARGIN :, factor * _MARGIN :][: part.shape[0], : part.shape[1]]
        report(done)
    return fine


def _block_transfer(shape: Shape, factor: int) -> np.ndarray:
    """(H, W // 2 + 1) on the fine grid: the filter that gives each pixel the mean of the block that starts at it."""
    down, across = (np.exp(2j * np.pi * f[..., None] * np.arange(factor)).mean(axis=2) for f in frequencies(shape))
    return down * across


def coarse_power(power: np.ndarray, shape: Shape, factor: int) -> np.ndarray:
    """(H, W), the whole grid of `shape`: the spectrum that is left of a fine field's `power` by `shrink`."""
    fine = factor * shape[0], factor * shape[1]
    kept = power * np.abs(_block_transfer(fine, factor)) ** 2
    mirrored = np.roll(kept[::-1, (fine[1] - 1) // 2 : 0 : -1], 1, axis=0)  # a spectrum is even
    return np.hstack([kept, mirrored]).reshape(factor, shape[0], factor, shape[1]).mean(axis=(0, 2))


def _interpolator(power: np.ndarray, shape: Shape, factor: int) -> np.ndarray:
    """L's transfer, for a coarse grid of `shape`. It is 0 where the model has no power."""
    aliased = np.tile(coarse_power(power, shape, factor), (factor, factor))[:, : power.shape[1]]
    ratio = np.divide(power, aliased, out=np.zeros_like(aliased), where=aliased > 0)
    return ratio * _block_transfer((factor * shape[0], factor * shape[1]), factor).conj()


def _spread(coarse: np.ndarray, interpolator: np.ndarray, factor: int) -> np.ndarray:
    shape = factor * coarse.shape[0], factor * coarse.shape[1]
    planes = []
    for channel in range(coarse.shape[2]):
        repeated = np.tile(fft.fft2(coarse[..., channel]), (factor, factor // 2 + 1))[:, : interpolator.shape[1]]
        planes.append(fft.irfft2(repeated * interpolator, shape))
    return np.dstack(planes)


def _power(coarse: np.ndarray, kernel: np.ndarray, grid: Shape, factor: int) -> np.ndarray:
    """The spectrum that L is made for: the grain's, plus that of a thin plate for whatever else the picture holds."""
    fine = factor * grid[0], factor * grid[1]
    reach = factor * _COVARIANCE_REACH, factor * _COVARIANCE_REACH
    covariance = smoothed(covariance_of(kernel, reach=reach), reach)
    grain = to_fourier(np.trace(covariance, axis1=2, axis2=3), fine).real.clip(0)
    down, across = frequencies(fine)
    plate = 1 / (down**2 + across**2 + 0.01 / max(fine) ** 2) ** 2

    # The plate gets the share of the differences between neighbours that the grain leaves unexplained.
    steps = [4 * np.sin(np.pi * fft.fftfreq(side)) ** 2 for side in grid]
    of_grain, of_plate = (np.mean(coarse_power(part, grid, factor) * np.add.outer(*steps)) for part in (grain, plate))
    of_picture = sum(np.sum(np.diff(coarse, axis=axis) ** 2, dtype=float) for axis in (0, 1)) / coarse[..., 0].size
    share = max(of_picture - of_grain, _LEAST_SMOOTH_SHARE * max(of_picture, of_grain)) or 1
    return grain + share / of_plate * plate
