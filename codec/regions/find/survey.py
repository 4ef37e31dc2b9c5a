"""A rough spectrum of each block: enough to tell its texture's strength, and which blocks are alike."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft, ndimage

from mottle.fields.fourier import frequencies
from mottle.parallel import in_parallel
from mottle.regions.windows import Window, windows_over
from mottle.texture.geometry import BLOCK

_RINGS = 0.14, 0.25, 0.4  # cycles a pixel: where each begins. Together they are about the two finest octaves
_DIRECTIONS = 4
_ROUNDING = 0.01  # 8-bit levels squared: keeps ratios finite where there is nothing
_HARDLY_SEEN = 2.0  # 8-bit levels: errors in the spectrum of a texture this weak count half
_MOST_GATHERED = 5.0  # deviations: a cosine transform spreads even a regular wave over several coefficients
_OUTLIER = 3.0  # a block with this many times the energy of those around it holds a mark, and counts as they do


@dataclass(frozen=True)
class Survey:
    """Grids of blocks. They hold only where the survey was asked for."""

    energies: np.ndarray  # (bands, rows, columns): what each band adds to the variance of its plane
    waves: np.ndarray  # 8-bit levels: the typical size of the brightness's strong coefficients in a block's transform

    @classmethod
    def of(cls, pixels: np.ndarray, where: np.ndarray) -> "Survey":
        members = _members(pixels.shape[2])
        energies = np.zeros((len(members), *where.shape), np.float32)
        waves, luma = np.zeros(where.shape, np.float32), members[: len(_RINGS) * _DIRECTIONS].sum(0)

        def work(window: Window) -> None:
            planes = window.planes(pixels)[:, BLOCK:-BLOCK, BLOCK:-BLOCK]
            squares = planes.reshape(len(planes), len(window.rows), BLOCK, -1, BLOCK).transpose(1, 3, 0, 2, 4)
            own = np.ix_(window.rows, window.columns)
            power = _periodograms(squares[where[own]]).reshape(-1, members.shape[1])
            rows, columns = np.nonzero(where[own])
            at = rows + window.rows.start, columns + window.columns.start
            energies[:, *at] = members @ power.T
            variance = power @ luma + _ROUNDING
            waves[at] = np.sqrt(np.minimum(BLOCK**2 * np.square(power) @ luma / variance, _MOST_GATHERED**2 * variance))

        in_parallel(work, windows_over(where))
        total = energies.sum(0) + _ROUNDING
        typical = ndimage.median_filter(filled(total, where), 3, mode="nearest")
        return cls(energies * np.where(total > _OUTLIER * typical, typical / total, 1), waves)

    @property
    def strength(self) -> np.ndarray:
        """The deviation of the fine detail, in 8-bit levels."""
        return np.sqrt(self.energies.sum(0) + _ROUNDING)

    @property
    def visibility(self) -> np.ndarray:
        """0 to 1: how much an error in a block's spectrum counts."""
        return self.strength**2 / (self.strength**2 + _HARDLY_SEEN**2)

    @property
    def shapes(self) -> np.ndarray:
        """(rows, columns, bands): amplitudes over the strength. Two blocks differ by the distance between these."""
        return np.moveaxis(np.sqrt(self.energies) / self.strength, 0, 2)


def filled(grid: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each block that is not known takes the value of the nearest one that is."""
    return grid[*ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)]


def _periodograms(squares: np.ndarray) -> np.ndarray:
    """Of (..., BLOCK, BLOCK) samples, without their mean and their slope, which would leak into every band."""
    trends, taper = _trends(), np.sin(np.pi * (np.arange(BLOCK, dtype=np.float32) + 0.5) / BLOCK)
    flat = squares.reshape(-1, BLOCK * BLOCK)
    rest = (flat - flat @ trends.T @ trends).reshape(squares.shape)
    spectrum = fft.rfft2(rest * (2 * np.outer(taper, taper)), norm="forward")
    return spectrum.real**2 + spectrum.imag**2


@cache
def _trends() -> np.ndarray:
    """(3, BLOCK BLOCK), orthonormal."""
    rows = np.vstack([np.ones(BLOCK**2), np.indices((BLOCK, BLOCK)).reshape(2, -1) - (BLOCK - 1) / 2])
    return (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)


@cache
def _members(planes: int) -> np.ndarray:
    """(bands, planes x bins): brightness is split by ring and direction, and chroma by ring alone."""
    down, across = frequencies((BLOCK, BLOCK))
    ring = np.searchsorted(_RINGS, np.hypot(down, across), "right") - 1
    direction = np.rint(np.arctan2(down, across) / np.pi * _DIRECTIONS) % _DIRECTIONS
    band = [ring * _DIRECTIONS + direction, *(ring + len(_RINGS) * (_DIRECTIONS + n) for n in range(planes - 1))]
    counted = (ring >= 0) * np.where((across > 0) & (across < 0.5), 2, 1)  # a half grid's bin stands for two
    members = np.array(band) == np.arange(len(_RINGS) * (_DIRECTIONS + planes - 1))[:, None, None, None]
    return (members * counted).reshape(len(members), -1).astype(np.float32)
