"""Oriented narrow-band texture: the Gabor noise of Lagae and others, and the phasor noise of Tricard and others.

Both come from one complex field. Directions are as in `monogenic`, and the map of singularities is Kaseb's.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from mottle.bitstream.errors import MottleError
from mottle.fields._checks import check_shape
from mottle.fields.fourier import Shape, unit_phase
from mottle.fields.monogenic import main_direction, monogenic
from mottle.fields.noise import white_noise

__all__ = ["complex_waves", "gabor_noise", "phasor_noise", "singularity_map"]

_REACH = 1.6  # a packet is cut off this many times 1 / scale from its middle, where it is down to 0.0003


def complex_waves(
    shape: Shape,
    scale: float = 0.004,
    frequency: float = 30.0,
    directions: float | Sequence[float] = 0.0,
    *,
    density: float = 0.1,
    seed: int = 0,
) -> np.ndarray:
    """(H, W) complex: wave packets exp(-pi scale^2 |x|^2 + i k.x) of random phase, at a share `density` of the pixels.

    A packet is about 1 / scale pixels wide, and its phase turns by `frequency` radians over that width, so that
    |k| = scale * frequency. Each direction adds an independent field, of mean square density / (2 scale^2).
    """
    check_shape(shape)
    if not (scale > 0 and 0 <= scale * frequency < math.pi):
        raise MottleError("the scale is above 0, and scale times frequency is from 0 to under pi radians a pixel")
    if not 0 < density <= 1:
        raise MottleError(f"the density is above 0 and at most 1, not {density}")
    reach = math.ceil(_REACH / scale)
    grid = fft.next_fast_len(shape[0] + 2 * reach), fft.next_fast_len(shape[1] + 2 * reach)
    offsets = np.arange(-reach, reach + 1)
    spectrum = np.zeros(grid, complex)
    for number, direction in enumerate(np.atleast_1d(directions)):
        # A complex Gaussian value has a uniform phase, and an independent size that can decide whether it is kept.
        real, imaginary = (white_noise(grid, seed=seed, stream=2 * number + n, origin=(-reach, -reach)) for n in (0, 1))
        impulses = unit_phase(real + 1j * imaginary) * (real**2 + imaginary**2 >= -2 * math.log(density))
        down, across = (
            fft.fft(np.exp(-math.pi * (scale * offsets) ** 2 + 1j * scale * frequency * part * offsets), side)
            for part, side in zip((math.cos(direction), math.sin(direction)), grid, strict=True)
        )
        spectrum += fft.fft2(impulses) * np.outer(down, across)
    return fft.ifft2(spectrum)[2 * reach :, 2 * reach :][: shape[0], : shape[1]]


def gabor_noise(waves: np.ndarray) -> np.ndarray:
    """(H, W), nearly Gaussian: stripes that swell and fade."""
    return np.real(waves)


def phasor_noise(waves: np.ndarray) -> np.ndarray:
    """(H, W) from -1 to 1: the same stripes at constant contrast."""
    return unit_phase(waves).real


def singularity_map(waves: np.ndarray, direction: float | None = None) -> np.ndarray:
    """(H, W): the cosine between the waves' true phase and the monogenic phase of their phasor noise.

    It is 1 where the stripes run evenly, and falls towards -1 where they fork. Its mean grades a synthesis: under
    0.95 looks damaged. `direction` is the way the waves run; by default it is measured.
    """
    noise = phasor_noise(waves)
    signal = monogenic(noise)
    if direction is not None:
        return np.cos(np.angle(waves) - signal.signed_phase(direction)[..., 0])
    # The measured direction may be the waves' or its opposite, which negates the phase. The better fit tells which.
    measured, _ = main_direction(noise)
    phase = signal.signed_phase(measured)[..., 0]
    return max(np.cos(np.angle(waves) - phase), np.cos(np.angle(waves) + phase), key=np.mean)
