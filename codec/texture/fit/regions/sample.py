"""A group's superblocks, gathered for fitting models to them and for judging a draw."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from mottle.fields.fourier import frequencies
from mottle.texture import grids
from mottle.texture.colour import TO_RGB
from mottle.texture.draw.regions import Noise
from mottle.texture.fit.distortion import distortion
from mottle.texture.fit.regions.grouping import periodograms
from mottle.texture.geometry import BLOCK, SUPERBLOCK
from mottle.texture.region_spectra import GRID

# The distortion's 8 x 8 windows see neither sharp peaks nor skewness, so a region's is raised by these errors.
# Set by judgement, not fitted.
_PEAK_WEIGHT = 2.0
_SKEW_WEIGHT = 0.3
_KURTOSIS_WEIGHT = 0.02
_MOST_SHIFT = 0.2  # 8-bit levels


@dataclass(frozen=True)
class GroupSample:
    """Planes are (3, n SUPERBLOCK, SUPERBLOCK): the superblocks, one above another."""

    original: np.ndarray
    mean: np.ndarray
    noise: Noise
    structured: np.ndarray  # by block, as the distortion takes it

    @cached_property
    def drawn(self) -> np.ndarray:
        return self.mean + self.noise.planes

    def relative(self, plane: np.ndarray, channel: int = 0) -> np.ndarray:
        """(n, SUPERBLOCK, SUPERBLOCK): the detail of one plane, in units of a channel's envelope."""
        stack = plane.reshape(-1, SUPERBLOCK, SUPERBLOCK)
        detail = stack - ndimage.uniform_filter(stack, (1, BLOCK + 1, BLOCK + 1))
        return detail / self.noise.envelope[channel].reshape(stack.shape)

    def distortion(self, planes: np.ndarray) -> float:
        return float(distortion(grids, self.original, planes, self.structured).mean())

    def colour_error(self, planes: np.ndarray) -> float:
        """The squared error in the strength of fine colour detail, as a share of all the original's fine detail."""
        wanted = self._wanted_energies
        return float(np.square(np.sqrt(wanted) - np.sqrt(_fine_energies(planes)))[1:].sum() / (wanted.sum() + 1e-9))

    @cached_property
    def _wanted_energies(self) -> np.ndarray:
        return _fine_energies(self.original)

    def is_shifted_by_clipping(self, planes: np.ndarray) -> bool:
        """Near black or white, stronger noise is clipped more, which can move the brightness from the original's."""
        wanted, clipped = self.original[0].mean(), np.tensordot(TO_RGB, planes, 1).clip(0, 255).mean()
        worse_by = abs(clipped - wanted) - abs(self.drawn[0].mean() - wanted)
        return bool(min(abs(clipped - planes[0].mean()), worse_by) > _MOST_SHIFT)

    def shape_error(self, planes: np.ndarray) -> float:
        """The share by which a draw's distortion should count more, for what the distortion cannot see."""
        (power, (variance, third, fourth)), (drawn_power, drawn_cumulants) = self._wanted, self._shape(planes)
        tilt = np.hypot(*frequencies(GRID))
        peaks = np.sum(tilt * (np.sqrt(power) - np.sqrt(drawn_power)) ** 2) / np.sum(tilt * power + 1e-9)
        skew, kurtosis = (third - drawn_cumulants[1]) / variance**1.5, (fourth - drawn_cumulants[2]) / variance**2
        moments = _SKEW_WEIGHT * skew**2 + _KURTOSIS_WEIGHT * kurtosis**2
        return float(_PEAK_WEIGHT * peaks + moments / (1 + moments))

    @cached_property
    def _wanted(self) -> tuple[np.ndarray, np.ndarray]:
        return self._shape(self.original)

    def _shape(self, planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        detail = self.relative(planes[0])
        return periodograms(detail).mean(0), cumulants(detail)


def _fine_energies(planes: np.ndarray) -> np.ndarray:
    """(3, 2): each plane's mean square in the two finest octaves."""
    soft, softer = (ndimage.gaussian_filter(planes, (0, width, width), truncate=2.5) for width in (0.7, 1.5))
    return np.stack([np.square(band).mean((1, 2)) for band in (planes - soft, soft - softer)], 1)


def cumulants(stack: np.ndarray) -> np.ndarray:
    """The second, third and fourth cumulants of (n, 64, 64) superblocks.

    Each is the median over the superblocks, so that one stray edge is not mistaken for specks everywhere.
    """
    values = stack - stack.mean((1, 2), keepdims=True)
    squares = values * values
    second, third, fourth = (power.mean((1, 2)) for power in (squares, squares * values, squares * squares))
    return np.median([second + 1e-9, third, fourth - 3 * second**2], axis=1)
