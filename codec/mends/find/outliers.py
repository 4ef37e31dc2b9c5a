"""Finds what the Gaussian model cannot explain: a star, a wire, a dot or a glint that was lost or invented.

A pixel is an outlier if the mean's error there is over three limits at once:

    far outside the noise   several times the typical error of its surroundings;
    large enough to matter  at this quality;
    not masked              about as large as all the contrast that both pictures have there. An edge that is a little
                            soft, or a little displaced, has a smaller error than that.

A lone star on a quiet sky has nothing to mask it but itself and its own ringing, so it is judged by the original alone.
"""

from dataclasses import dataclass
from types import ModuleType

import numpy as np
from scipy import ndimage

from mottle.mends import cells
from mottle.mends.cells import CELL
from mottle.parallel import in_parallel
from mottle.progress import unreported
from mottle.texture.draw.evaluation import Cells, Pixels, evaluate
from mottle.texture.network import Array

# Chosen on the training pictures, and on synthetic skies and cloth.
DEVIATIONS = 5.5  # Gaussian noise is over this in one pixel of 26 million
_PEAKS = 1.45  # times the surroundings' own peaks: as much for Gaussian noise, and more amid specks
_MASKING = 0.85
_FAINTER = 0.75  # of the limits: enough for a cell that continues an outlier, so that a line has no gaps
_SURROUNDINGS = 5  # cells a side. A line runs through at most 10 of the 25, so it does not move their median
_CLUTTER = 0.15  # the share of the mean's own detail, by energy, that counts as noise
_MARGIN = 4  # pixels about a pixel, over which contrast masks
_LONE_FROM = 0.25  # of a lone star's contrast: the error that is mended
_QUIET = 1.5  # times the range of the sky about it, which that error must exceed too
_SKY = 3 * np.array([(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x])  # where that is sampled, in pixels
_CELLS_AT_ONCE = 1024


@dataclass(frozen=True)
class Outliers:
    """Grids of cells."""

    limit: np.ndarray  # 8-bit levels: the larger of the first two limits
    excess: np.ndarray  # the worst pixel's error over the largest of its limits; 0 where it is far below
    peaks: np.ndarray  # which pixel of the cell that is, in reading order

    @classmethod
    def of(cls, original: np.ndarray, mean: np.ndarray, least: float) -> "Outliers":
        """Of two (H, W, C) pictures. `least` is the smallest error that matters."""
        moments = np.empty((2, *cells.grid_of(*original.shape[:2])), np.float32)
        evaluate(_moments, [Pixels(original), Pixels(mean)], [Cells(moments, CELL)])
        highest_possible = np.sqrt(np.sqrt(moments[1] * CELL**2))
        limit = np.full(highest_possible.shape, least, np.float32)
        suspects = np.argwhere(highest_possible > _FAINTER * least)
        chance = np.maximum(DEVIATIONS * np.sqrt(moments[0]), _PEAKS * highest_possible)
        around = cells.squares(chance, suspects - _SURROUNDINGS // 2, _SURROUNDINGS)
        limit[*suspects.T] = np.maximum(np.median(around.reshape(len(suspects), _SURROUNDINGS**2), 1), least)
        unjudged = cls(limit, np.zeros(limit.shape, np.float32), np.zeros(limit.shape, np.uint8))
        # Only a cell near a likely outlier can be one that continues it.
        near = ndimage.maximum_filter(highest_possible > limit, _SURROUNDINGS)
        return unjudged.judged(original, mean, near & (highest_possible > _FAINTER * limit))

    def judged(self, original: np.ndarray, mean: np.ndarray, which: np.ndarray) -> "Outliers":
        """With the cells that `which` marks looked at anew, pixel by pixel."""
        excess, peaks, every = self.excess.copy(), self.peaks.copy(), np.argwhere(which)

        def work(start: int) -> None:
            places = every[start : start + _CELLS_AT_ONCE]
            wanted, drawn = (_levels(cells.cut(each, places, _MARGIN)) for each in (original, mean))
            error = _size((wanted - drawn)[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN])
            limit = np.maximum(_MASKING * np.minimum(_contrast(wanted), _contrast(drawn)), self.limit[*places.T])
            ratios = (error / limit).reshape(CELL * CELL, -1)
            excess[*places.T], peaks[*places.T] = ratios.max(0), ratios.argmax(0)

        with unreported():
            in_parallel(work, range(0, len(every), _CELLS_AT_ONCE))
        return Outliers(self.limit, excess, peaks)

    def worst_pixels(self) -> np.ndarray:
        """(n, 2): the row and column of the worst pixel in each cell that has an outlier."""
        return self._peaks_in(self.excess > 1)

    def lone_stars(self, original: np.ndarray, mean: np.ndarray, least: float) -> np.ndarray:
        """(n, 2): in the other cells, the stars on a quiet sky that are too faint or too bright."""
        places = self._peaks_in((self.excess > _LONE_FROM) & (self.excess <= 1))
        wanted, drawn = (_brightness(each, places) for each in (original, mean))
        sky = _brightness(original, places + _SKY[:, None])
        limit = np.maximum(_LONE_FROM * np.abs(wanted - sky.mean(0)), _QUIET * np.ptp(sky, axis=0))
        return places[np.abs(wanted - drawn) > np.maximum(limit, least)]

    def cells(self) -> np.ndarray:
        """Those that have an outlier, or continue one."""
        return ndimage.binary_propagation(self.excess > 1, np.ones((3, 3)), self.excess > _FAINTER)

    def _peaks_in(self, which: np.ndarray) -> np.ndarray:
        return CELL * np.argwhere(which) + np.column_stack(np.divmod(self.peaks[which], CELL))


def _moments(ops: ModuleType, original: Array, mean: Array) -> list[Array]:
    error = original - mean
    squares = ops.total(error * error)
    detail = mean - ops.resample(ops.pool(mean, 4), 4)
    noise = squares + ops.total(detail * detail) * _CLUTTER
    return [ops.pool(ops.concatenate([noise, squares * squares]), CELL)]


def _brightness(picture: np.ndarray, places: np.ndarray) -> np.ndarray:
    """In 8-bit levels, at (..., 2) places. Those beyond the picture are moved to its edge."""
    rows, columns = np.moveaxis(places.clip(0, np.subtract(picture.shape[:2], 1)), -1, 0)
    return picture[rows, columns].mean(-1) / (np.iinfo(picture.dtype).max / 255)


def _levels(samples: np.ndarray) -> np.ndarray:
    """(side, side, C, n) in 8-bit levels. With the cells last, NumPy works on long rows."""
    return np.moveaxis(samples, 0, 3).astype(np.float32, order="C") / np.float32(np.iinfo(samples.dtype).max / 255)


def _size(levels: np.ndarray) -> np.ndarray:
    """The root mean square over the channels."""
    return np.sqrt(np.square(levels).mean(2))


def _contrast(levels: np.ndarray) -> np.ndarray:
    """(8, 8, n): the range of the samples about each pixel."""
    return _size(_extreme(np.maximum, levels) - _extreme(np.minimum, levels))


def _extreme(of_two: np.ufunc, levels: np.ndarray) -> np.ndarray:
    """Over the square that reaches _MARGIN pixels from each. The shifts add up to twice that."""
    for shift in (1, 2, 4, 1):
        levels = of_two(levels[shift:], levels[:-shift])
        levels = of_two(levels[:, shift:], levels[:, :-shift])
    return levels
