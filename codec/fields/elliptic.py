"""Colours for an oscillation: each channel has its own amplitude and phase, so the colour runs round an ellipse.

The model is Soulard and Carré's; its use on Gabor and phasor noise, and its estimator, are Kaseb's.
"""

from dataclasses import dataclass

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.fields._checks import centred
from mottle.fields.fourier import unit_phase
from mottle.fields.monogenic import main_direction, monogenic

__all__ = ["ColourEllipse", "fit_ellipse"]

_FAINT = 1e-3  # of the largest amplitude: a channel under this has no phase to measure the others against


@dataclass(frozen=True, eq=False)
class ColourEllipse:
    """At phase t the colour is mean + amplitudes * cos(t + phases). Each is (C,)."""

    mean: np.ndarray
    amplitudes: np.ndarray
    phases: np.ndarray  # radians

    def gabor(self, waves: np.ndarray) -> np.ndarray:
        """(H, W, C): colour Gabor noise, from `gabor.complex_waves`. It is unbounded, so scale the waves first."""
        return np.asarray(self.mean) + (waves[..., None] * self._gains).real

    def phasor(self, waves: np.ndarray) -> np.ndarray:
        """(H, W, C): colour phasor noise, whose colours all lie on the ellipse."""
        return self.gabor(unit_phase(waves))

    @property
    def linearity(self) -> float:
        """1 if the colours lie on a line, and 0 if on a circle."""
        energy = np.sum(np.square(self.amplitudes))
        return float(abs(self._gains @ self._gains) / energy) if energy else 1.0

    @property
    def major_phase(self) -> float:
        """q, from -pi/2 to pi/2: along the major axis the colour moves as cos(t + q)."""
        return float(np.angle(self._gains @ self._gains) / 2)

    @property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The major and the minor semi-axis, each (C,)."""
        turned = self._gains * np.exp(-1j * self.major_phase)
        return turned.real, turned.imag

    @property
    def _gains(self) -> np.ndarray:
        return np.asarray(self.amplitudes) * np.exp(1j * np.asarray(self.phases))


def fit_ellipse(field: np.ndarray, *, direction: float | None = None, margin: int = 30) -> ColourEllipse:
    """The colours of one oscillation, from its monogenic signal without `margin` pixels at each border.

    Phases count from the first channel that oscillates, and rise along `direction`, by default `main_direction`'s.
    The opposite direction negates them, and gives the same ellipse.
    """
    values, mean, _ = centred(field, None)
    if not 0 <= 2 * margin < min(values.shape[:2]):
        raise MottleError(f"a margin of {margin} leaves nothing of a field of {values.shape[1]}x{values.shape[0]}")
    inner = slice(margin, values.shape[0] - margin), slice(margin, values.shape[1] - margin)
    signal = monogenic(values)
    phases = signal.signed_phase(main_direction(values)[0] if direction is None else direction)[inner]
    amplitudes = signal.amplitude[inner].mean(axis=(0, 1))
    active = amplitudes > _FAINT * amplitudes.max()
    differences = np.exp(1j * (phases - phases[..., active.argmax(), None])).mean(axis=(0, 1))
    return ColourEllipse(mean, amplitudes, np.where(active, np.angle(differences), 0))
