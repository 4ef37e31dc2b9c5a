"""Fits GMRFs and textons to what a sample's conditional mean lacks."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from mottle.fields.fourier import grid_mean
from mottle.fields.gmrf import fit_gmrf
from mottle.fields.noise import match_moments, moments_of
from mottle.texture import region_chunk, region_spectra
from mottle.texture.fit.regions.grouping import periodograms
from mottle.texture.fit.regions.sample import GroupSample, cumulants
from mottle.texture.geometry import SUPERBLOCK
from mottle.texture.region_chunk import SHARE_UNIT, Component, Law, Region

# Set by judgement, not fitted. They only shape candidates: the search keeps one if it pays.
_LEAST_SHARE = 0.03  # of the error's power that always counts as missing, so that logarithms stay bounded
_FAINT_CHROMA = 0.15  # 8-bit levels squared: less than this is left to rounding
# Where little is missing, its skewness and kurtosis are mostly chance, and would put isolated dots on a smooth ground.
_MOST_SHAPE_RATIO = 1.5  # times the original's own
_MOST_SHAPE = (3.9, 24.0)
_CHROMA_RADIUS = 2
_TEXTON_RANGE = 0.1  # of the root mean square amplitude: the least that a texton spells out
_HYSTERESIS = 0.8  # steps by which a texton's amplitude may be off, if that lets it follow its neighbours


@dataclass(frozen=True)
class _Lack:
    """What one component of the mean lacks, in units of its envelope."""

    power: np.ndarray  # (SUPERBLOCK, SUPERBLOCK / 2 + 1)
    example: np.ndarray  # (n SUPERBLOCK, SUPERBLOCK), with that spectrum
    skewness: float
    kurtosis: float

    @classmethod
    def of(cls, original: np.ndarray, mean: np.ndarray) -> "_Lack":
        """The power that the mean is short of, but no more than it gets wrong."""
        wanted, present, wrong = (periodograms(stack).mean(0) + 1e-9 for stack in (original, mean, original - mean))
        power = np.clip(wanted - present, _LEAST_SHARE * wrong, wrong)
        example = fft.irfft2(fft.rfft2(original - mean) * np.sqrt(power / wrong))
        whole, variance = cumulants(original), grid_mean(power, region_spectra.GRID)
        shape = (whole - cumulants(mean))[1:] / variance ** np.array([1.5, 2])
        most = np.minimum(_MOST_SHAPE_RATIO * np.abs(whole[1:] / whole[0] ** np.array([1.5, 2])), _MOST_SHAPE)
        return cls(power, example.reshape(-1, SUPERBLOCK), *np.clip(shape, -most, most))

    @property
    def variance(self) -> float:
        return grid_mean(self.power, region_spectra.GRID)

    def gmrf(self, radius: int) -> Component:
        return self._component(
            region_chunk.GMRF, region_spectra.pack_gmrf(radius, fit_gmrf(self.example, radius=radius))
        )

    def texton(self, side: int) -> Component:
        return self._component(
            region_chunk.TEXTON, region_spectra.pack_texton(_texton_steps(self.power / self.variance, side))
        )

    def _component(self, model: int, spectrum: bytes) -> Component:
        return Component(model, _byte(128 + 8 * math.log2(self.variance)), spectrum)


def candidates(sample: GroupSample, runs: tuple[int, ...]) -> list[Region]:
    """One region for each model of brightness."""
    error = (sample.original - sample.mean).reshape(3, -1)
    factor = np.linalg.cholesky(np.cov(error) + 1e-3 * np.eye(3))
    shares = [_byte(share * SHARE_UNIT, -127) for share in (factor / factor.diagonal())[np.tril_indices(3, -1)]]
    unmixing = np.linalg.inv(region_spectra.mixing(Law(0, 0, 0, 0, *shares)))
    original, mean = (np.tensordot(unmixing, planes, 1) for planes in (sample.original, sample.mean))
    brightness, *chroma = (_Lack.of(sample.relative(original[c], c), sample.relative(mean[c], c)) for c in range(3))
    while chroma and chroma[-1].variance * np.mean(sample.noise.envelope[len(chroma)] ** 2) < _FAINT_CHROMA:
        chroma.pop()
    colour = [lack.gmrf(_CHROMA_RADIUS) for lack in chroma]

    regions = []
    for component in (
        brightness.gmrf(region_spectra.GMRF_RADII[-1]),
        *map(brightness.texton, region_spectra.TEXTON_SIDES[1:]),
    ):
        taps = region_spectra.kernel(component)
        impulses = match_moments(taps, brightness.skewness, brightness.kurtosis)
        skewness, kurtosis = moments_of(taps, impulses)
        law = Law(
            _byte(skewness * region_chunk.SKEWNESS_UNIT, -127),
            _byte(kurtosis * region_chunk.KURTOSIS_UNIT),
            region_chunk.GAUSSIAN
            if impulses.density == math.inf
            else _byte(8 * (math.log2(impulses.density) + 12)) + 1,
            _byte(impulses.balance * region_chunk.BALANCE_UNIT, -127),
            *shares,
        )
        regions.append(Region(law, runs, (component, *colour)))
    return regions


def _texton_steps(power: np.ndarray, side: int) -> np.ndarray:
    """A spectrum of mean 1, averaged down to a grid of `side` and quantised."""
    lags = np.r_[: side // 2, -side // 2 : 0]
    if side < SUPERBLOCK:
        window = np.cos(np.pi * lags / side) ** 2
        power = fft.rfft2(fft.irfft2(power)[np.ix_(lags, lags)] * np.outer(window, window)).real
    wanted = np.log(np.maximum(power, _TEXTON_RANGE**2)) / 2 / region_spectra.TEXTON_STEP
    steps = np.rint(wanted).astype(int)
    for (y, x), value in np.ndenumerate(wanted):
        if y and x and abs((predicted := (steps[y - 1, x] + steps[y, x - 1]) >> 1) - value) < _HYSTERESIS:
            steps[y, x] = predicted
    return steps


def _byte(value: float, least: int = 0) -> int:
    return min(max(round(float(value)), least), least + 254)
