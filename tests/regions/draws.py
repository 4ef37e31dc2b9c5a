"""Gaussian textures whose law is known."""

import numpy as np
from pictures import to_bytes

from mottle.fields.gmrf import Gmrf, causal_offsets

COEFFICIENTS = np.array([0.5, 0.1, 0.35, -0.1])  # on causal_offsets(1)


def gmrf_draw(height=256, width=256, seed=1, deviation=20):
    field = Gmrf(causal_offsets(1), COEFFICIENTS[:, None, None], np.eye(1)).sample((height, width), seed=seed)
    return to_bytes(128 + deviation * field[..., 0] / field.std())


def octave_powers(plane):
    """From the finest octave to the fourth."""
    power = np.abs(np.fft.fft2(plane - plane.mean())) ** 2 / plane.size
    radius = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, plane.shape), indexing="ij"))
    return np.array([power[(radius > 0.25 / 2**n) & (radius <= 0.5 / 2**n)].mean() for n in range(4)])
