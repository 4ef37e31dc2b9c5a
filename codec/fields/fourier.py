"""Between kernels, covariances and their Fourier transforms."""

import numpy as np
from scipy import fft

from mottle.fields._checks import check_kernel

__all__ = ["covariance_of", "from_fourier", "pixel_covariance", "spectrum_of", "to_fourier"]

Shape = tuple[int, int]


def to_fourier(kernel: np.ndarray, shape: Shape) -> np.ndarray:
    """A kernel's transfer, or a covariance's spectrum, on a grid of `shape`. What overhangs the grid wraps round."""
    for axis, side in enumerate(shape):
        taps = np.moveaxis(kernel, axis, 0)
        wrapped = np.zeros((side, *taps.shape[1:]), np.result_type(taps, np.float32))
        places = (np.arange(len(taps)) - len(taps) // 2) % side
        for start in range(0, len(taps), side):
            wrapped[places[start : start + side]] += taps[start : start + side]
        kernel = np.moveaxis(wrapped, 0, axis)
    return fft.rfft2(kernel, axes=(0, 1))


def from_fourier(transfer: np.ndarray, shape: Shape) -> np.ndarray:
    """The centred kernel of a transfer, or covariance of a spectrum, as large as its grid."""
    return fft.fftshift(fft.irfft2(transfer, shape, axes=(0, 1)), axes=(0, 1))


def spectrum_of(kernel: np.ndarray, shape: Shape) -> np.ndarray:
    """The spectrum, on a grid of `shape`, of white noise filtered by `kernel`."""
    check_kernel(kernel)
    transfer = to_fourier(kernel, shape)
    return np.einsum("...cn,...dn->...cd", transfer, transfer.conj())


def covariance_of(kernel: np.ndarray, *, reach: Shape | None = None) -> np.ndarray:
    """The covariance of white noise filtered by `kernel`, at lags up to `reach` (default: all that are not zero)."""
    height, width = kernel.shape[:2]
    down, across = (height - 1, width - 1) if reach is None else (min(reach[0], height - 1), min(reach[1], width - 1))
    grid = fast_shape(height + down, width + across)
    return middle(from_fourier(spectrum_of(kernel, grid), grid), (down, across))


def pixel_covariance(kernel: np.ndarray) -> np.ndarray:
    """(C, C): the covariance of one pixel's channels."""
    return np.tensordot(kernel, kernel, axes=((0, 1, 3), (0, 1, 3)))


def fast_shape(height: int, width: int) -> Shape:
    """The smallest grid of at least this size on which FFTs are quick."""
    return fft.next_fast_len(height, real=True), fft.next_fast_len(width, real=True)


def middle(kernel: np.ndarray, reach: Shape) -> np.ndarray:
    """The taps within `reach` (rows, columns) of the origin, as far as there are any."""
    rows, columns = (
        slice(max(side // 2 - most, 0), side // 2 + most + 1) for side, most in zip(kernel.shape, reach, strict=False)
    )
    return kernel[rows, columns]


def lags(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """(h, 1) and (1, w): each tap's offset from the origin."""
    return np.arange(shape[0])[:, None] - shape[0] // 2, np.arange(shape[1])[None, :] - shape[1] // 2


def smoothed(covariance: np.ndarray, reach: Shape) -> np.ndarray:
    """The covariance faded to zero at `reach` by Bohman's window, which blurs the spectrum and keeps it positive."""
    covariance = middle(covariance, reach)
    for lag, most in zip(lags(covariance.shape), reach, strict=True):
        x = np.abs(lag) / most
        covariance = covariance * ((1 - x) * np.cos(np.pi * x) + np.sin(np.pi * x) / np.pi)[..., None, None]
    return covariance


def frequencies(shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """(H, 1) and (1, W // 2 + 1), in cycles a pixel."""
    return fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])[None, :]


def grid_mean(values: np.ndarray, shape: Shape) -> float:
    """The mean over all frequencies of an even function given on the half grid, (H, W // 2 + 1)."""
    mirrored = values[:, 1 : (shape[1] + 1) // 2]
    return float(values.sum() + mirrored.sum()) / (shape[0] * shape[1])


def adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def hermitian_power(matrices: np.ndarray, exponent: float) -> np.ndarray:
    """(..., C, C) to a power. Eigenvalues that are zero but for rounding stay zero, as in a pseudo-inverse."""
    values, vectors = np.linalg.eigh(matrices)
    kept = values > np.maximum(values[..., -1:], 0) * 100 * np.finfo(values.dtype).eps
    powers = np.where(kept, np.where(kept, values, 1) ** exponent, 0)
    return (vectors * powers[..., None, :]) @ adjoint(vectors)


def unit_phase(values: np.ndarray) -> np.ndarray:
    """values / |values|, and 1 where they are zero."""
    modulus = np.abs(values)
    return np.divide(values, modulus, out=np.ones_like(values), where=modulus > np.finfo(modulus.dtype).tiny)
