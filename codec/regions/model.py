"""A region's texture: one to three independent stationary fields, mixed into colour."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from mottle.fields.fourier import from_fourier, to_fourier
from mottle.fields.gmrf import causal_offsets
from mottle.fields.noise import Impulses
from mottle.texture.region_chunk import SHARE_UNIT
from mottle.texture.region_spectra import impulses_of

# These are part of the format.
SIDE = 64  # of the grid on which spectra are given, and of every kernel
GRID = SIDE, SIDE
GMRF_RADII, TEXTON_SIDES = (1, 2, 3), (16, 32, 64)
GMRF_UNIT = 128  # of a coefficient
TEXTON_UNIT = 4  # of a natural logarithm of amplitude
GAIN_UNIT = 16  # of a doubling
FLOOR_UNIT = 4  # of a doubling of power
EDGE_UNIT = 8
LEAST_ERROR_GAIN = 0.01  # bounds a GMRF's peaks


@dataclass(frozen=True, eq=False)
class FieldModel:
    """The model of one field."""

    size: int  # a GMRF's radius, or a texton's side
    values: np.ndarray  # integers: a GMRF's coefficients, or a texton's (side, side / 2 + 1) logarithms of amplitude
    gain: int = 0  # -128 to 127
    floor: int = 0  # codes the power under which the structure coder lost a frequency; 0 if it lost none

    @property
    def is_gmrf(self) -> bool:
        return self.size in GMRF_RADII

    @cached_property
    def amplitude(self) -> np.ndarray:
        """On the half grid of a real DFT, (SIDE, SIDE / 2 + 1)."""
        return 2 ** (self.gain / GAIN_UNIT) * (self._of_gmrf() if self.is_gmrf else self._of_texton())

    def _of_gmrf(self) -> np.ndarray:
        error_filter = np.zeros(GRID)
        error_filter[0, 0] = 1
        error_filter[*causal_offsets(self.size).T] = -self.values / GMRF_UNIT
        return 1 / np.maximum(np.abs(fft.rfft2(error_filter)), LEAST_ERROR_GAIN)

    def _of_texton(self) -> np.ndarray:
        texton = from_fourier(np.exp(self.values.astype(float) / TEXTON_UNIT), (self.size, self.size))
        return np.abs(to_fourier(texton, GRID))


@dataclass(frozen=True, eq=False)
class RegionModel:
    spectra: tuple[FieldModel, ...]  # brightness, then up to two of chroma
    shares: tuple[int, ...]  # of colour, in SHARE_UNIT: three, or none in a grey picture
    density: int  # the code of the brightness field's impulses; 0 is Gaussian
    balance: int
    edge: int = EDGE_UNIT  # how much of the noise is left at the region's border

    @property
    def name(self) -> str:
        return "gmrf" if self.spectra[0].is_gmrf else "texton"

    @property
    def impulses(self) -> Impulses:
        return impulses_of(self.density, self.balance)

    @property
    def mixing(self) -> np.ndarray:
        """(planes, fields)."""
        return mixing_of(self.shares)[:, : len(self.spectra)]


def mixing_of(shares: tuple[int, ...]) -> np.ndarray:
    """From the fields to opponent colour: a lower triangle with ones on its diagonal."""
    matrix = np.eye(3 if shares else 1, dtype=np.float32)
    matrix[np.tril_indices(len(matrix), -1)] = np.divide(shares, SHARE_UNIT)
    return matrix
