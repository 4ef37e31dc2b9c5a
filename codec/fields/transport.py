"""The optimal-transport (Wasserstein-2) distance between Gaussian models, and the straight path from one to another.

Mixing follows Xia, Ferradans, Peyré and Aujol. A model is a kernel; the two may differ in size and number of noises.
"""

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.fields._checks import check_kernel
from mottle.fields.fourier import Shape, frequencies, from_fourier, grid_mean, pixel_covariance, to_fourier

__all__ = ["distance", "mix", "relative_error"]

_DISTANCE_PADDING = 4  # a grid this many kernels wide gives the infinite plane's distance within about 1%
_MIX_PADDING = 2  # room for the mixed kernel, which is wider than either
_MOST_PADDED_SIDE = 512


def distance(
    first: np.ndarray,
    second: np.ndarray,
    *,
    mean_difference: np.ndarray | float = 0.0,
    shape: Shape | None = None,
    emphasis: float = 0.0,
) -> float:
    """The least root-mean-square difference a pixel, summed over channels, between draws of the two models.

    `shape` is the periodic grid on which they are compared; the default stands for the infinite plane.
    `emphasis` weights amplitudes by that power of the frequency; 0.9 is closer to what the eye sees.
    """
    shape = _common_grid(first, second, shape, _DISTANCE_PADDING)
    wide, narrow = (to_fourier(kernel, shape) for kernel in sorted((first, second), key=lambda k: -k.shape[3]))
    squares = np.sum(np.abs(wide - nearest_transfer(narrow, wide)) ** 2, axis=(2, 3))
    down, across = frequencies(shape)
    weights = (2 * down**2 + 2 * across**2) ** emphasis
    return float(np.sqrt(grid_mean(weights * squares, shape) + np.sum(np.square(mean_difference))))


def relative_error(kernel: np.ndarray, reference: np.ndarray, *, emphasis: float = 0.0) -> float:
    """The distance over the reference's own size, on the reference's grid.

    Against the spot of a sample, the true grey model scores 0.48: that much is sampling noise.
    """
    check_kernel(reference)
    shape = reference.shape[0], reference.shape[1]
    if not pixel_covariance(reference).any():
        raise MottleError("the reference has no variance to measure an error against")
    size = distance(np.zeros_like(reference[:1, :1]), reference, shape=shape, emphasis=emphasis)
    return distance(kernel, reference, shape=shape, emphasis=emphasis) / size


def mix(first: np.ndarray, second: np.ndarray, share: float, *, shape: Shape | None = None) -> np.ndarray:
    """The kernel `share` of the way from the first model to the second, on a grid of `shape`. Means mix linearly."""
    if not 0 <= share <= 1:
        raise MottleError(f"the share of a mix is between 0 and 1, not {share}")
    shape = _common_grid(first, second, shape, _MIX_PADDING)
    if first.shape[3] < second.shape[3]:
        first, second, share = second, first, 1 - share
    start = to_fourier(first, shape)
    return from_fourier((1 - share) * start + share * nearest_transfer(to_fourier(second, shape), start), shape)


def nearest_transfer(model: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Of the transfers with `model`'s spectrum, the one nearest to `target`, which has at least as many noises."""
    overlap = np.einsum("...cm,...cn->...mn", model.conj(), target)
    if model.shape[3] > 1:
        left, _, right = np.linalg.svd(overlap, full_matrices=False)
        return model @ left @ right
    norm = np.linalg.norm(overlap, axis=3, keepdims=True)
    unturned = np.zeros_like(overlap)
    unturned[..., 0] = 1
    return model * np.divide(overlap, norm, out=unturned, where=norm > 0)


def _common_grid(first: np.ndarray, second: np.ndarray, shape: Shape | None, padding: int) -> Shape:
    check_kernel(first)
    check_kernel(second)
    if first.shape[2] != second.shape[2]:
        raise MottleError(f"the models have {first.shape[2]} and {second.shape[2]} channels")
    sides = map(max, first.shape[:2], second.shape[:2])
    height, width = (max(side, min(padding * side, _MOST_PADDED_SIDE)) for side in sides)
    return shape or (height, width)
