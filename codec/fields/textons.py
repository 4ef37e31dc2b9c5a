"""Kernels that carry a sample's Gaussian model, and small ones that come close to it.

Textons are due to Desolneux, Moisan and Ronsin; the synthesis-oriented texton to Galerne, Leclaire and Moisan.
"""

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.fields._checks import centred, check_kernel
from mottle.fields.fourier import (
    Shape,
    fast_shape,
    from_fourier,
    hermitian_power,
    lags,
    middle,
    pixel_covariance,
    smoothed,
    to_fourier,
    unit_phase,
)
from mottle.fields.noise import white_noise
from mottle.fields.periodic import periodic_plus_smooth
from mottle.fields.transport import nearest_transfer

__all__ = [
    "canonical_texton",
    "compact_kernel",
    "correct_colour",
    "crop",
    "luminance_texton",
    "spot",
    "synthesis_texton",
]

LUMINANCE = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601
_RIM = 0.25  # the share of a tapered crop's radius over which it fades out
_MOST_ENERGY_LOST = 0.02  # to cropping, before a spectrum's peaks are widened to fit the kernel


def spot(sample: np.ndarray, mask: np.ndarray | None = None, *, periodic: bool = True) -> np.ndarray:
    """(H, W, C, 1): the sample as its own kernel, less its mean, zero off the mask, over the root of the pixel count.

    With `periodic`, a sample that has no masked pixel is replaced by its periodic component first.
    """
    field, _, mask = centred(sample, mask)
    if periodic and mask.all():
        field, _ = periodic_plus_smooth(field)
    return field[..., None] / np.sqrt(mask.sum())


def canonical_texton(kernel: np.ndarray) -> np.ndarray:
    """The zero-phase kernel of the same model: (h, w, C, C), the Hermitian root of the spectrum.

    In grey it is even and the most concentrated of all. In colour it takes C noises; `luminance_texton` takes one.
    """
    check_kernel(kernel)
    shape = kernel.shape[0], kernel.shape[1]
    transfer = to_fourier(kernel, shape)
    spectrum = np.einsum("...cn,...dn->...cd", transfer, transfer.conj())
    if kernel.shape[3] > 1:
        return from_fourier(hermitian_power(spectrum, 0.5), shape)
    norm = np.linalg.norm(transfer, axis=2, keepdims=True)
    return from_fourier(spectrum / np.where(norm > 0, norm, 1), shape)


def luminance_texton(kernel: np.ndarray, *, weights: np.ndarray | None = None) -> np.ndarray:
    """The one-noise kernel of the same model whose luminance, or other sum of channels by `weights`, has zero phase."""
    _check_one_noise(kernel)
    shape = kernel.shape[0], kernel.shape[1]
    transfer = to_fourier(kernel, shape)
    luminance = transfer[..., 0] @ (luminance_weights(kernel.shape[2]) if weights is None else weights)
    return from_fourier(transfer * unit_phase(luminance).conj()[..., None, None], shape)


def luminance_weights(channels: int) -> np.ndarray:
    return LUMINANCE if channels == len(LUMINANCE) else np.full(channels, 1 / channels)


def crop(kernel: np.ndarray, radius: int, *, taper: bool = False) -> np.ndarray:
    """The kernel within a disc, with its pixel covariance restored. `taper` fades the rim, whose step adds grain."""
    check_kernel(kernel)
    return correct_colour(_within_disc(kernel, radius, taper), pixel_covariance(kernel))


def correct_colour(kernel: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The kernel with its channels mixed to give this (C, C) pixel covariance, as far as its rank allows."""
    return hermitian_power(covariance, 0.5) @ hermitian_power(pixel_covariance(kernel), -0.5) @ kernel


def fade_edges(kernel: np.ndarray) -> np.ndarray:
    """The kernel faded out towards its four sides, so that it can be padded, with its pixel covariance restored."""
    down, across = (_fade(np.abs(lag) / (lag.size / 2 + 0.5)) for lag in lags(kernel.shape))
    return correct_colour(kernel * (down * across)[..., None, None], pixel_covariance(kernel))


def compact_kernel(spectrum: np.ndarray, shape: Shape, radius: int) -> np.ndarray:
    """(2 radius + 1, 2 radius + 1, C, C): a zero-phase kernel for a spectrum given on a larger grid of `shape`.

    Peaks too sharp for the radius are widened and keep their energy, which plain cropping would lose.
    """
    covariance = from_fourier(spectrum, shape)
    wanted = covariance[shape[0] // 2, shape[1] // 2]
    kernel = _within_disc(from_fourier(hermitian_power(spectrum, 0.5), shape), radius, taper=True)
    if np.sum(kernel**2) < (1 - _MOST_ENERGY_LOST) * np.trace(wanted):
        down, across = (max(min(2 * radius, side // 2), 1) for side in shape)
        blurred = to_fourier(smoothed(covariance, (down, across)), shape)
        kernel = _within_disc(from_fourier(hermitian_power(blurred, 0.5), shape), radius, taper=True)
    return correct_colour(kernel, wanted)


def synthesis_texton(
    kernel: np.ndarray, radius: int = 15, *, iterations: int = 50, seed: int = 0, colour_correction: bool = True
) -> np.ndarray:
    """(2 radius + 1, 2 radius + 1, C, 1): a kernel without spikes for sparse spot noise, close to `kernel`'s model.

    From a random phase, it alternates between the nearest kernel of the model and cropping to a disc. For a masked
    sample pass `spot(sample, mask)`. An iteration costs two FFTs a channel, of the size of `kernel`.
    """
    _check_one_noise(kernel)
    side = 2 * radius + 1
    least = fast_shape(side, side)
    shape = max(kernel.shape[0], least[0]), max(kernel.shape[1], least[1])
    model = to_fourier(kernel, shape)
    phase = unit_phase(to_fourier(white_noise(shape, seed=seed), shape))
    texton = _within_disc(from_fourier(model * phase[..., None, None], shape), radius, taper=False)
    for _ in range(iterations):
        nearest = nearest_transfer(model, to_fourier(texton, shape))
        texton = _within_disc(from_fourier(nearest, shape), radius, taper=False)
    return correct_colour(texton, pixel_covariance(kernel)) if colour_correction else texton


def _check_one_noise(kernel: np.ndarray) -> None:
    check_kernel(kernel)
    if kernel.shape[3] != 1:
        raise MottleError(f"this texton needs a kernel of one noise, (h, w, C, 1), not {kernel.shape}")


def _within_disc(kernel: np.ndarray, radius: int, taper: bool) -> np.ndarray:
    """(2 radius + 1, 2 radius + 1, C, N): the taps no further than radius + 1/2 from the origin."""
    if radius < 0:
        raise MottleError(f"a radius cannot be negative: {radius}")
    kernel = middle(kernel, (radius, radius))
    padding = [(radius - side // 2, radius - (side - 1) // 2) for side in kernel.shape[:2]]
    kernel = np.pad(kernel, [*padding, (0, 0), (0, 0)])
    distance = np.hypot(*lags(kernel.shape)) / (radius + 0.5)
    return kernel * (_fade(distance) if taper else distance <= 1)[..., None, None]


def _fade(distance: np.ndarray) -> np.ndarray:
    """1 inside the rim, falling smoothly to 0 at distance 1."""
    return np.sin(np.pi / 2 * np.clip((1 - distance) / _RIM, 0, 1)) ** 2
