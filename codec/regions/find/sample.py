"""Measures a region's texture in a few windows: its colour, its spectra, and how far from Gaussian it is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from mottle.fields.fourier import frequencies
from mottle.regions import bands
from mottle.regions.model import GRID, SIDE, mixing_of
from mottle.regions.windows import by_pixel, planes_at, spread, touching
from mottle.texture.geometry import BLOCK
from mottle.texture.region_chunk import SHARE_UNIT

MANY, FEW = 48, 12  # windows: enough for a spectrum, and for a first look
_BLOCKS = SIDE // BLOCK  # along a window
_MARGIN = BLOCK  # pixels about a window, for filtering
_SINE = np.sin(np.pi * (np.arange(SIDE, dtype=np.float32) + 0.5) / SIDE)
_MARK = 5.5  # deviations: a sample beyond this is a mark, which a mend brings back, and no part of the texture
_OVER_THE_SPECKS = 1.8  # and it is this many times a typical block's peak
_TINY = 1e-6


@dataclass(frozen=True)
class TextureSample:
    detail: np.ndarray  # (n, planes, SIDE, SIDE): without the coarse bands, and over the local gain
    tapers: np.ndarray  # (n, SIDE, SIDE): 0 outside the region
    depths: np.ndarray  # (n,): the half octaves that each window has left
    shares: tuple[int, ...]  # of colour

    @classmethod
    def of(
        cls,
        pixels: np.ndarray,
        region: np.ndarray,
        gaussian: np.ndarray,
        gains: np.ndarray,
        shares: tuple[int, ...] | None = None,
        most: int = MANY,
    ) -> "TextureSample":
        """From three grids of blocks: of bool, the half octaves that are texture, and the local gains."""
        whole = np.pad(region, _BLOCKS // 2)
        depths, gains = (np.pad(each, _BLOCKS // 2, "edge") for each in (gaussian, gains))
        details, tapers, used = [], [], []
        for row, column in _window_corners(whole, most):
            at = np.s_[row : row + _BLOCKS, column : column + _BLOCKS]
            origin = (row - _BLOCKS // 2) * BLOCK - _MARGIN, (column - _BLOCKS // 2) * BLOCK - _MARGIN
            used.append(int(depths[at][whole[at]].min()))
            detail = _high_passed(planes_at(pixels, origin, (SIDE + 2 * _MARGIN,) * 2), used[-1])
            details.append(detail / by_pixel(touching(gains[at]).mean(0)))
            clear = touching(whole[at]).min(0)
            tapers.append(np.outer(_SINE, _SINE) * (by_pixel(clear) if clear.any() else spread(whole[at])))
        weights = np.array(tapers)
        detail = _without_marks(np.array(details), weights)
        return cls(detail, weights, np.array(used), _shares(detail * weights[:, None]) if shares is None else shares)

    @classmethod
    def with_coarse_bands(
        cls, pixels: np.ndarray, region: np.ndarray, gains: np.ndarray, shares: tuple[int, ...]
    ) -> "TextureSample":
        """Of every band that a region can draw. Those of one region lie in the same windows, and can be compared."""
        return cls.of(pixels, region, np.full(region.shape, bands.DEEPEST), gains, shares)

    @cached_property
    def fields(self) -> np.ndarray:
        """(n, fields, SIDE, SIDE)."""
        return np.einsum("fp,npyx->nfyx", np.linalg.inv(mixing_of(self.shares)), self.detail)

    @cached_property
    def power(self) -> np.ndarray:
        """(fields, SIDE, SIDE / 2 + 1): each field's spectrum, times `seen`."""
        spectra = fft.rfft2(self.fields * self.tapers[:, None])
        return (spectra.real**2 + spectra.imag**2).sum(0) / self._areas.sum() + _TINY * self.seen

    @cached_property
    def seen(self) -> np.ndarray:
        """The share of each frequency's power that the windows have left."""
        shares = np.bincount(self.depths, self._areas) / self._areas.sum()
        return np.sum([share * (1 - bands.low_pass(depth)) ** 2 for depth, share in enumerate(shares)], 0)

    @property
    def windows(self) -> float:
        """How many whole windows the sample is worth."""
        return float(self._areas.sum()) / (SIDE * SIDE / 4)

    def filled_power(self, field: int, guess: np.ndarray | None = None) -> np.ndarray:
        """A field's whole spectrum. Where too little of it was seen it follows `guess`, or else stays level."""
        if guess is None:
            radius = np.hypot(*frequencies(GRID))
            ring = (self.seen > 0.3) & (radius < 1.3 * radius[self.seen > 0.3].min())
            guess = np.array(np.median(self.power[field][ring] / self.seen[ring]))
        doubt = np.maximum(0.2 - self.seen, 0)
        return (self.power[field] + doubt * guess) / (self.seen + doubt)

    def shape(self, drawn: np.ndarray) -> tuple[float, float]:
        """The skewness and excess kurtosis of the brightness, of whose frequencies the share `drawn` counts.

        Each is the median over blocks, so that neither a stray edge nor an uneven strength is taken for specks.
        """
        response = np.sqrt(drawn).astype(np.float32)
        values, tapers = (
            each.reshape(-1, _BLOCKS, BLOCK, _BLOCKS, BLOCK)[:, 1:-1, :, 1:-1].swapaxes(2, 3).reshape(-1, BLOCK**2)
            for each in (fft.irfft2(fft.rfft2(self.fields[:, 0]) * response), self.tapers)
        )
        values = values[tapers.sum(1) >= tapers.sum(1).max() / 2]
        second, third, fourth = ((values**power).mean(1) for power in (2, 3, 4))
        second += _TINY
        return float(np.median(third / second**1.5)), float(np.median(fourth / second**2) - 3)

    @cached_property
    def _areas(self) -> np.ndarray:
        return np.square(self.tapers).sum((1, 2))


def _shares(detail: np.ndarray) -> tuple[int, ...]:
    """Those that make the fields uncorrelated."""
    planes = detail.shape[1]
    values = detail.swapaxes(0, 1).reshape(planes, -1).astype(float)
    factor = np.linalg.cholesky(values @ values.T / values.shape[1] + _TINY * np.eye(planes))
    shares = (factor / factor.diagonal())[np.tril_indices(planes, -1)]
    return tuple(np.rint(shares * SHARE_UNIT).clip(-127, 127).astype(int).tolist())


def _window_corners(region: np.ndarray, most: int) -> np.ndarray:
    """(n, 2) blocks: the windows that the region fills best, spread over it."""
    cover = np.lib.stride_tricks.sliding_window_view(region, (_BLOCKS, _BLOCKS))[::2, ::2].sum((2, 3))
    corners = 2 * np.argwhere(cover >= 0.75 * cover.max())
    return corners[np.unique(np.linspace(0, len(corners) - 1, most).round().astype(int))]


def _high_passed(planes: np.ndarray, depth: int) -> np.ndarray:
    """Without its margin. The cosine transform mirrors it, so its edges add no detail."""
    side = planes.shape[1]
    kept = bands.low_pass(depth, (2 * side, 2 * side))[:side, :side].astype(np.float32)
    return fft.idctn(fft.dctn(planes, axes=(1, 2)) * (1 - kept), axes=(1, 2))[:, _MARGIN:-_MARGIN, _MARGIN:-_MARGIN]


def _without_marks(detail: np.ndarray, tapers: np.ndarray) -> np.ndarray:
    sizes = np.abs(detail[:, 0])
    deviation = np.quantile(sizes[tapers > 0][::7], 0.9) / 1.645  # which marks hardly raise
    peaks = np.median((sizes * (tapers > 0)).reshape(-1, _BLOCKS, BLOCK, _BLOCKS, BLOCK)[:, 1:-1, :, 1:-1].max((2, 4)))
    marks = ndimage.maximum_filter(sizes > max(_MARK * deviation, _OVER_THE_SPECKS * peaks), (1, 5, 5))
    return detail * ~marks[:, None]
