"""Measures of one picture: phase-coherence sharpness, and Riesz orientation.

SI is by Blanchet and Moisan (2012), S by Leclaire and Moisan (2015), the coherence by Olhede, Ramírez and
Schreier (2014).
"""

import math

import numpy as np
from scipy import fft, special

from mottle.tools.metrics.subbands import low_pass

FLAT = 1e-6  # levels: a root mean square under this is rounding error, not a picture
ORIENTATION_OCTAVES = 4  # coarser ones would dominate a photograph's steep spectrum


def half_pixel_shift(plane: np.ndarray) -> np.ndarray:
    """(H, W) moved by half a pixel each way, which breaks up the flat runs that quantisation leaves."""
    spectrum = fft.fft2(plane)
    spectrum *= np.exp(-1j * np.pi * fft.fftfreq(plane.shape[0]))[:, None]
    spectrum *= np.exp(-1j * np.pi * fft.fftfreq(plane.shape[1]))
    return fft.ifft2(spectrum, overwrite_x=True).real.copy()


def sharpness(plane: np.ndarray) -> tuple[float, float]:
    """S and SI of a periodic (H, W): -log10 of the chance that random phases give so low a total variation."""
    variation, gradients = 0.0, []
    for axis in (0, 1):
        difference = np.roll(plane, -1, axis) - plane
        norm = float(np.linalg.norm(difference))
        if norm > FLAT * math.sqrt(plane.size):
            variation += float(np.abs(difference).sum())
            gradients.append((norm, fft.rfft2(difference / norm)))
    if not gradients:
        return 0.0, 0.0

    quadratic = exact = 0.0
    for norm_a, a in gradients:
        for norm_b, b in gradients:
            t = np.clip(fft.irfft2(a.conj() * b, plane.shape), -1, 1)
            quadratic += norm_a * norm_b * float(np.sum(t * t)) / 2
            exact += norm_a * norm_b * float(np.sum(t * np.arcsin(t) + np.sqrt(1 - t * t) - 1))
    expected = sum(norm for norm, _ in gradients) * math.sqrt(2 * plane.size / math.pi)

    def index(spread: float) -> float:
        return float(-special.log_ndtr((variation - expected) / math.sqrt(2 / math.pi * spread)) / math.log(10))

    return index(quadratic), index(exact)


def orientation(plane: np.ndarray) -> tuple[float, float]:
    """The direction across the stripes of a periodic (H, W), and its coherence from 0 to 1.

    The direction is in degrees from 0 to 180, anticlockwise from the horizontal; NaN for a flat picture.
    """
    frequency = fft.fftfreq(plane.shape[1]) - 1j * fft.fftfreq(plane.shape[0])[:, None]
    radius = np.abs(frequency)
    band = low_pass(radius, 1) - low_pass(radius, ORIENTATION_OCTAVES)  # round, so that corners favour no diagonal
    power = np.abs(fft.fft2(plane) / plane.size) ** 2 * band
    if power.sum() < FLAT**2:
        return math.nan, 0.0
    # By Parseval, this is (J11 - J22 + 2i J12) / trace J for the covariance J of the two Riesz transforms.
    moment = np.sum(power * np.exp(2j * np.angle(frequency))) / power.sum()
    return float(np.degrees(np.angle(moment)) / 2 % 180), float(abs(moment))
