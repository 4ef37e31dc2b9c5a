"""The orientation of one picture, and its coherence (Olhede, Ramírez and Schreier, 2014)."""

import math

import numpy as np
from scipy import fft

from mottle.tools.metrics.subbands import low_pass

FLAT = 1e-6  # levels: a root mean square under this is rounding error, not a picture
ORIENTATION_OCTAVES = 4  # coarser ones would dominate a photograph's steep spectrum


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
