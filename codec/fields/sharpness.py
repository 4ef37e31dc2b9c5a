"""Sharpness as phase coherence: how unlikely a picture's total variation is, were its Fourier phases random.

Global phase coherence is by Blanchet, Moisan and Rougé; the indices SI and S, which need no random draws, are by
Blanchet, Moisan and Leclaire. Each is -log10 of a chance, grows with the picture's size, and takes a grey (H, W) that
wraps round: pass a photograph through `prepared` first.
"""

import math

import numpy as np
from scipy import fft, special

from mottle.bitstream.errors import MottleError
from mottle.fields._checks import as_plane
from mottle.fields.fourier import unit_phase
from mottle.fields.noise import white_noise
from mottle.fields.periodic import periodic_plus_smooth

__all__ = ["global_phase_coherence", "prepared", "sharpness_index", "total_variation"]

_ROUNDING = 1e-9  # of the largest value: differences under this are rounding error, not a picture


def prepared(plane: np.ndarray) -> np.ndarray:
    """(H, W): the periodic component, moved by half a pixel each way.

    Otherwise the jumps between opposite borders would count as edges, and rounding to levels would leave flat runs.
    """
    periodic = periodic_plus_smooth(as_plane(plane))[0][..., 0]
    down, across = (np.exp(-1j * np.pi * fft.fftfreq(side)) for side in periodic.shape)
    return fft.ifft2(fft.fft2(periodic) * np.outer(down, across)).real


def total_variation(plane: np.ndarray) -> float:
    """The sum of the absolute differences between neighbours, down and across, wrapping round."""
    return sum(float(np.abs(np.roll(plane, -1, axis) - plane).sum()) for axis in (0, 1))


def significance(score: float) -> float:
    """-log10 of the chance that a standard normal value exceeds `score`, which may be far under 1e-308."""
    return float(-special.log_ndtr(-score) / math.log(10))


def sharpness_index(plane: np.ndarray, *, exact: bool = False) -> float:
    """S, or with `exact` SI, which takes four FFTs in place of one. A constant picture scores 0."""
    plane = as_plane(plane)
    spectrum = fft.fft2(plane)
    steps = np.exp(2j * np.pi * fft.fftfreq(plane.shape[0]))[:, None], np.exp(2j * np.pi * fft.fftfreq(plane.shape[1]))
    gradients = []  # the norm of the differences along an axis, and their DFT over that norm
    for step in steps:
        gradient = spectrum * (step - 1)
        norm = float(np.linalg.norm(gradient)) / math.sqrt(plane.size)
        if norm > _ROUNDING * np.abs(plane).max() * math.sqrt(plane.size):
            gradients.append((norm, gradient / norm))
    if not gradients:
        return 0.0
    expected = sum(norm for norm, _ in gradients) * math.sqrt(2 * plane.size / math.pi)
    if exact:
        variance = sum(a * b * _covariance_of_sizes(first, second) for a, first in gradients for b, second in gradients)
    else:
        variance = np.sum(sum(norm * np.abs(unit) ** 2 for norm, unit in gradients) ** 2) / (math.pi * plane.size)
    return significance((expected - total_variation(plane)) / math.sqrt(variance))


def global_phase_coherence(plane: np.ndarray, *, draws: int = 1000, seed: int = 0) -> float:
    """GPC by Monte Carlo: the total variation is taken to be normal, with the mean and variance that `draws` show.

    A draw costs two FFTs. On a sharp picture the result's relative error is about sqrt(2 / draws).
    """
    plane = as_plane(plane)
    if draws < 2:
        raise MottleError(f"a variance takes at least 2 draws, not {draws}")
    shape = plane.shape[0], plane.shape[1]
    spectrum = fft.rfft2(plane - plane.mean())
    variations = [
        total_variation(fft.irfft2(spectrum * unit_phase(fft.rfft2(white_noise(shape, seed=seed, stream=n))), shape))
        for n in range(draws)
    ]
    spread = float(np.std(variations, ddof=1))
    if spread <= _ROUNDING * np.abs(plane).max() * plane.size:
        return 0.0
    return significance((float(np.mean(variations)) - total_variation(plane)) / spread)


def _covariance_of_sizes(first: np.ndarray, second: np.ndarray) -> float:
    """The covariance of |a| and |b|, summed over all lags, for Gaussian fields of unit variance with these DFTs."""
    correlation = fft.ifft2(first.conj() * second).real.clip(-1, 1)
    return 2 / math.pi * float(np.sum(correlation * np.arcsin(correlation) + np.sqrt(1 - correlation**2) - 1))
