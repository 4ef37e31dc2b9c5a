"""Distances between local power spectra: log-spectral, Itakura (both weighted as in Ballé 2012), and transport.

Spectra are Welch estimates. Raw periodograms would not do: those of two draws of one texture differ
about as much as those of two textures.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from mottle.fields.fourier import adjoint, hermitian_power
from mottle.fields.transport import nearest_transfer
from mottle.tools.metrics.planes import LUMA, spans, tiles
from mottle.tools.metrics.subbands import ROUNDING_POWER

SEGMENT = 16  # pixels; half overlapping, a tile holds 225 segments


@dataclass(frozen=True)
class Spectra:
    mean: np.ndarray  # (tiles, C)
    cross: np.ndarray  # (tiles, SEGMENT, SEGMENT, C, C), Hermitian; its mean over frequency is the covariance

    def luma(self) -> np.ndarray:
        """(tiles, SEGMENT, SEGMENT), never under the power of rounding."""
        mix = LUMA if self.mean.shape[1] == 3 else np.ones(1)
        return self.cross.real @ mix @ mix + ROUNDING_POWER


def spectra(values: np.ndarray) -> Spectra:
    """The local spectra of (H, W, C), tile by tile."""
    taper = np.sin(np.pi * (np.arange(SEGMENT) + 0.5) / SEGMENT) ** 2
    window = np.outer(taper, taper)[..., None] / np.sum(taper**2)
    means, crosses = [], []
    for where in tiles(values.shape):
        means.append(values[where].mean(axis=(0, 1), dtype=np.float64))
        tile = values[where] - means[-1]
        rows, columns = (spans(side, SEGMENT, SEGMENT // 2) for side in tile.shape[:2])
        segments = np.stack([tile[y, x] * window for y in rows for x in columns], axis=-1)
        transformed = fft.fft2(segments, axes=(0, 1))
        crosses.append(transformed @ adjoint(transformed) / segments.shape[-1])
    return Spectra(np.array(means), np.array(crosses))


def frequency_weights() -> np.ndarray:
    """1 / frequency squared, which gives every octave the same say: (SEGMENT, SEGMENT), summing to one."""
    squared = fft.fftfreq(SEGMENT)[:, None] ** 2 + fft.fftfreq(SEGMENT) ** 2
    squared[0, 0] = np.inf
    return 1 / squared / np.sum(1 / squared)


def log_spectral(a: Spectra, b: Spectra) -> float:
    gap = 10 * np.log10(a.luma() / b.luma())
    return float(np.sqrt(np.mean(np.sum(frequency_weights() * gap**2, axis=(1, 2)))))


def itakura(a: Spectra, b: Spectra) -> float:
    ratio = a.luma() / b.luma()
    # By Kolmogorov's formula, a spectrum's geometric mean is its prediction error.
    ratio /= np.exp(np.log(ratio).mean(axis=(1, 2), keepdims=True))
    return float(np.mean(np.abs(np.log(np.sum(frequency_weights() * ratio, axis=(1, 2))))))


def transport(a: Spectra, b: Spectra) -> float:
    """The Wasserstein-2 distance between the Gaussian fields of these means and spectra, per sample."""
    root_a, root_b = hermitian_power(a.cross, 0.5), hermitian_power(b.cross, 0.5)
    spectral = np.sum(np.abs(root_a - nearest_transfer(root_b, root_a)) ** 2, axis=(3, 4)).mean(axis=(1, 2))
    squared = np.sum((a.mean - b.mean) ** 2, axis=1) + spectral
    return float(np.sqrt(squared.mean() / a.mean.shape[1]))
