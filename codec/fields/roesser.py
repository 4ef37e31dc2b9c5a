"""Roesser's state-space model of a texture, with its channels modelled jointly, as Kaseb uses it.

With e white, and states h that go down and v that go to the right:

    (h[r + 1, s], v[r, s + 1]) = A (h[r, s], v[r, s]) + K e[r, s]
    field[r, s]                = C (h[r, s], v[r, s]) + e[r, s]

`identification.fit_roesser` learns one. The matrices depend on the states' basis: compare models by spectrum.
"""

from dataclasses import dataclass, replace

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.fields._checks import as_field, check_shape
from mottle.fields.fourier import Shape, adjoint, frequencies, hermitian_power
from mottle.fields.noise import white_noise

__all__ = ["Roesser"]

_WAVES = 257  # frequencies, from 0 to pi, at which stability is checked


@dataclass(frozen=True, eq=False)
class Roesser:
    """A model of mean zero, with n states and C channels."""

    transition: np.ndarray  # A, (n, n)
    observation: np.ndarray  # C, (C, n)
    gain: np.ndarray  # K, (n, C)
    innovation: np.ndarray  # (C, C), the covariance of e
    downward: int  # how many of the states are h; they come first

    @property
    def is_stable(self) -> bool:
        """Whether the recursion forgets its start, so that it can be run."""
        return self.spectral_radius < 1

    @property
    def spectral_radius(self) -> float:
        """The most by which a wave of states can grow from one anti-diagonal of the field to the next."""
        return float(np.abs(np.linalg.eigvals(self.wave_phases(_WAVES) * self.transition)).max())

    def wave_phases(self, count: int) -> np.ndarray:
        """(count, n, 1): times A, the step from one anti-diagonal to the next, for waves of `count` frequencies.

        h and v go to neighbouring pixels of the next anti-diagonal, so a wave along it shifts one against the other.
        """
        is_h = np.arange(len(self.transition)) < self.downward
        return np.exp(1j * np.linspace(0, np.pi, count)[:, None] * is_h)[..., None]

    def inverse(self) -> "Roesser":
        """The recursion that turns the field back into e."""
        return replace(self, transition=self.transition - self.gain @ self.observation, observation=-self.observation)

    def resolvent(self, shape: Shape) -> np.ndarray:
        """(H, W // 2 + 1, n, n): the filter from K e to the states."""
        down, across = (np.exp(2j * np.pi * f)[..., None] for f in frequencies(shape))
        identity = np.eye(len(self.transition))
        shifts = np.where(np.arange(len(identity)) < self.downward, down, across)[..., None] * identity
        return np.linalg.inv(shifts - self.transition)

    def in_channels(self, mixing: np.ndarray) -> "Roesser":
        """The model of the field whose pixels are multiplied by this invertible (C, C) matrix."""
        return replace(
            self,
            observation=mixing @ self.observation,
            gain=self.gain @ np.linalg.inv(mixing),
            innovation=mixing @ self.innovation @ mixing.T,
        )

    def transfer(self, shape: Shape) -> np.ndarray:
        """(H, W // 2 + 1, C, C): the causal filter that turns C white noises into the field."""
        response = self.observation @ self.resolvent(shape) @ self.gain
        return (np.eye(len(self.innovation)) + response) @ hermitian_power(self.innovation, 0.5)

    def spectrum(self, shape: Shape) -> np.ndarray:
        """(H, W // 2 + 1, C, C)."""
        transfer = self.transfer(shape)
        return transfer @ adjoint(transfer)

    def run(self, errors: np.ndarray) -> np.ndarray:
        """(H, W, C): the field that e = `errors` gives, from states of zero above and before it."""
        errors = as_field(errors)
        height, width, channels = errors.shape
        if channels != len(self.innovation):
            raise MottleError(f"the model has {len(self.innovation)} channels, and the field {channels}")
        if not self.is_stable:
            raise MottleError("the Roesser model is not stable, so its recursion would grow without bound")
        n, field = self.downward, np.empty_like(errors)
        h, v = np.zeros((width, n)), np.zeros((height, len(self.transition) - n))
        for diagonal in range(height + width - 1):  # its pixels depend on the diagonal before, and not on each other
            rows = np.arange(max(diagonal - width + 1, 0), min(diagonal + 1, height))
            columns = diagonal - rows
            states, error = np.hstack([h[columns], v[rows]]), errors[rows, columns]
            field[rows, columns] = states @ self.observation.T + error
            h[columns], v[rows] = np.hsplit(states @ self.transition.T + error @ self.gain.T, [n])
        return field

    def sample(self, shape: Shape, *, seed: int = 0, run_in: int = 64) -> np.ndarray:
        """(H, W, C): a draw by recursion, which starts `run_in` pixels above and before it."""
        check_shape(shape)
        size = shape[0] + run_in, shape[1] + run_in
        streams = range(len(self.innovation))
        noise = np.dstack([white_noise(size, seed=seed, stream=n, origin=(-run_in, -run_in)) for n in streams])
        return self.run(noise @ hermitian_power(self.innovation, 0.5))[run_in:, run_in:]
