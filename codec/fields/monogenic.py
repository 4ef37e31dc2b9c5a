"""The monogenic signal of Felsberg and Sommer: the local amplitude, phase and direction of an oscillation.

A direction is the angle across the stripes, in radians from the row axis (down) towards the column axis (right).
The transform wraps round, so drop some 30 pixels at the borders of a picture that does not. Channels are kept apart.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from mottle.fields._checks import centred

__all__ = ["Monogenic", "main_direction", "monogenic", "riesz"]


@dataclass(frozen=True, eq=False)
class Monogenic:
    """Each is (H, W, C). The field, less its mean, is amplitude times cos(phase)."""

    amplitude: np.ndarray
    phase: np.ndarray  # 0 to pi
    direction: np.ndarray  # -pi to pi, the way in which the phase rises; undefined where sin(phase) is 0

    def signed_phase(self, direction: float) -> np.ndarray:
        """The phase from -pi to pi, rising along `direction` throughout."""
        return np.where(np.cos(self.direction - direction) < 0, -self.phase, self.phase)


def riesz(field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two Riesz transforms, down and across, each (H, W, C). They turn cos(k.x) into sin(k.x) k / |k|."""
    values, _, _ = centred(field, None)
    down, across = fft.fftfreq(values.shape[0])[:, None, None], fft.fftfreq(values.shape[1])[None, :, None]
    radius = np.hypot(down, across)
    radius[0, 0] = np.inf
    spectrum = -1j * fft.fft2(values, axes=(0, 1)) / radius
    return fft.ifft2(down * spectrum, axes=(0, 1)).real, fft.ifft2(across * spectrum, axes=(0, 1)).real


def monogenic(field: np.ndarray) -> Monogenic:
    """Takes the mean off. Slower changes than the oscillation should be filtered out first."""
    values, _, _ = centred(field, None)
    down, across = riesz(values)
    odd = np.hypot(down, across)
    return Monogenic(np.hypot(values, odd), np.arctan2(odd, values), np.arctan2(across, down))


def main_direction(field: np.ndarray) -> tuple[float, float]:
    """The whole field's direction, from -pi/2 to pi/2, and its coherence: 1 for a plane wave, 0 if isotropic.

    After Olhede, Ramírez and Schreier. Two perpendicular waves cancel, and low frequencies rule a steep spectrum.
    """
    down, across = riesz(field)
    moment, energy = np.sum((down + 1j * across) ** 2), np.sum(down**2 + across**2)
    return (float(np.angle(moment) / 2), float(abs(moment) / energy)) if energy > 0 else (0.0, 0.0)
