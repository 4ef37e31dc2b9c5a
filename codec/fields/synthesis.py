"""Drawing a field from a kernel: spot noise, its Gaussian limit (ADSN), and random phase noise.

The models are those of van Wijk, and of Galerne, Gousseau and Morel. Draws are (H, W, C) float32 of mean zero.
"""

from itertools import product

import numpy as np
from scipy import fft

from mottle.bitstream.arithmetic import ceil_div
from mottle.fields._checks import check_kernel, check_shape
from mottle.fields.fourier import Shape, fast_shape, to_fourier, unit_phase
from mottle.fields.noise import GAUSSIAN, Impulses, white_noise

__all__ = ["adsn", "random_phase_noise", "spot_noise"]

_BLOCK_SIDE = 512  # pixels filtered at once, at least: fits the cache, and wastes little on the overlap


def adsn(kernel: np.ndarray, shape: Shape, *, seed: int = 0, origin: Shape = (0, 0), tile: bool = False) -> np.ndarray:
    """Asymptotic discrete spot noise: the Gaussian field whose covariance is the kernel's autocorrelation."""
    return spot_noise(kernel, shape, GAUSSIAN, seed=seed, origin=origin, tile=tile)


def spot_noise(
    kernel: np.ndarray, shape: Shape, law: Impulses, *, seed: int = 0, origin: Shape = (0, 0), tile: bool = False
) -> np.ndarray:
    """Copies of the kernel at Poisson points. The covariance is that of `adsn` whatever the law.

    The result is the window at `origin` (y, x) of one infinite field, so windows drawn apart agree where they
    meet, to float32 rounding. With `tile` it wraps round instead. The kernel's noise n is `white_noise`'s stream n.
    """
    _check(kernel, shape)
    streams = range(kernel.shape[3])

    def noise_spectra(size: Shape, corner: Shape) -> list[np.ndarray]:
        return [fft.rfft2(white_noise(size, seed=seed, stream=n, origin=corner, law=law)) for n in streams]

    if tile:
        return _filter_circularly(kernel, noise_spectra(shape, origin), shape)

    height, width, channels, _ = kernel.shape
    grid = fast_shape(_block_side(shape[0], height), _block_side(shape[1], width))
    transfers = [[_transfer(kernel[:, :, c, n], grid) for n in streams] for c in range(channels)]
    above, before = (height - 1) // 2, (width - 1) // 2
    rows, columns = grid[0] - height + 1, grid[1] - width + 1
    field = np.empty((*shape, channels), np.float32)
    for top, left in product(range(0, shape[0], rows), range(0, shape[1], columns)):
        spectra = noise_spectra(grid, (origin[0] + top - above, origin[1] + left - before))
        block = field[top : top + rows, left : left + columns]
        for channel, row in enumerate(transfers):
            filtered = fft.irfft2(sum(t * s for t, s in zip(row, spectra, strict=True)), grid, overwrite_x=True)
            block[..., channel] = filtered[above : above + block.shape[0], before : before + block.shape[1]]
    return field


def random_phase_noise(kernel: np.ndarray, shape: Shape, *, seed: int = 0) -> np.ndarray:
    """The kernel's Fourier modulus exactly, under a random phase that all channels share. It always tiles."""
    _check(kernel, shape)
    spectra = []
    for stream in range(kernel.shape[3]):
        spectrum = unit_phase(fft.rfft2(white_noise(shape, seed=seed, stream=stream)))
        spectrum *= (shape[0] * shape[1]) ** 0.5
        spectrum[0, 0] = 0
        spectra.append(spectrum)
    return _filter_circularly(kernel, spectra, shape)


def _check(kernel: np.ndarray, shape: Shape) -> None:
    check_kernel(kernel)
    check_shape(shape)


def _block_side(side: int, taps: int) -> int:
    """The FFT length that covers `side` pixels in equal blocks."""
    blocks = ceil_div(side, max(_BLOCK_SIDE, taps))
    return ceil_div(side, blocks) + taps - 1


def _transfer(taps: np.ndarray, shape: Shape) -> np.ndarray:
    return to_fourier(taps.astype(np.float32), shape)


def _filter_circularly(kernel: np.ndarray, spectra: list[np.ndarray], shape: Shape) -> np.ndarray:
    """The noises' spectra filtered by the kernel. Transfers are as large as the output, so only one is held."""
    field = np.empty((*shape, kernel.shape[2]), np.float32)
    for channel in range(kernel.shape[2]):
        total = np.zeros_like(spectra[0])
        for stream, spectrum in enumerate(spectra):
            total += _transfer(kernel[:, :, channel, stream], shape) * spectrum
        field[..., channel] = fft.irfft2(total, shape, overwrite_x=True)
    return field
