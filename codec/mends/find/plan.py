"""Decides a picture's mends: which cells get one, of what kind, and with which values."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mottle.mends import cells
from mottle.mends.chunk import WHOLE, Mends, code_of, step_of
from mottle.mends.drawing import Layers
from mottle.mends.find import corrections, restraint, spots
from mottle.mends.find.kept import Kept
from mottle.mends.find.outliers import Outliers
from mottle.mends.points import Points

# Chosen on the training pictures. These are multiples of the structure coder's step:
_LEAST_OUTLIER = 0.8
_POINT_STEP = 0.5
_OUTLIER_STEP = 0.8
_LANDMARK_STEP = 0.65
_FAINTEST_OUTLIER = 8.0  # 8-bit levels, at any quality
_FINEST_STEP = 2.5  # likewise: what is left is then too small to see
_BIT_PRICE = 0.1  # the squared error, in steps, that a bit must save
_LEAST_CONFIDENCE = 0.1  # of the detector, for a mend
_QUIET_CONFIDENCE = 0.6  # for halving the noise too
_DOUBT = 1.0


def structure_step(fidelity: float) -> float:
    """About the step of the structure coders, in 8-bit levels."""
    return 86 * math.exp(-0.045 * fidelity) + 0.7


@dataclass(frozen=True)
class Losses:
    """What the mean has lost or invented."""

    points: Points
    point_step: int  # a code
    cells: np.ndarray  # grid of bool: outliers that are no points

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "Losses":
        return cls(Points.none(shape[2]), 0, np.zeros(cells.grid_of(shape[0], shape[1]), bool))

    @classmethod
    def of(cls, original: np.ndarray, mean: np.ndarray, step: float, kept: Kept | None, where: np.ndarray) -> "Losses":
        """`where` is the grid of cells to look in."""
        least = max(_LEAST_OUTLIER * step, _FAINTEST_OUTLIER)
        outliers, point_step = Outliers.of(original, mean, least, where), code_of(_POINT_STEP * least)
        places = outliers.worst_pixels()
        if kept:  # a point must not reach into a kept cell
            places = places[~ndimage.maximum_filter(kept.cells, 3)[*(places // cells.CELL).T]]
        limits = outliers.limit[*(places // cells.CELL).T]
        points = spots.fitted(original, mean, places, limits, float(step_of(point_step)))
        touched = np.zeros(outliers.limit.shape, bool)
        touched[*(points.places // cells.CELL).T] = True
        again = ndimage.maximum_filter(touched, 3) & (outliers.excess > 0)
        outliers = outliers.judged(original, spots.added(mean, points, float(step_of(point_step))), again)
        return cls(points, point_step, outliers.cells())

    def without_points(self, original: np.ndarray) -> np.ndarray:
        return spots.added(original, self.points, float(step_of(self.point_step)), -1)

    def hidden(self, original: np.ndarray, drawn: np.ndarray) -> np.ndarray:
        """The original as a model of texture should see it: without the things that mends will bring back."""
        result, places = self.without_points(original), np.argwhere(self.cells)
        if len(places):
            result = result.copy()
            cells.paste(result, places, cells.cut(drawn, places))
        return result


def planned(
    original: np.ndarray, layers: Layers, losses: Losses, landmarks: np.ndarray | None, kept: Kept | None, step: float
) -> Mends:
    """`landmarks` is the detector's confidence in a face or lettering, by cell; with None, only `kept` is mended."""
    wanted, grid = losses.without_points(original), losses.cells.shape
    mean, noise = np.full((2, *grid), WHOLE, np.uint8)
    steps, prices = np.zeros(grid, np.uint8), np.full(grid, _BIT_PRICE, np.float32)
    if landmarks is not None:
        mean, noise = restraint.shares(wanted, layers)
        likely = landmarks > _LEAST_CONFIDENCE
        steps[losses.cells] = code_of(_OUTLIER_STEP * max(step, _FAINTEST_OUTLIER))
        steps[likely] = code_of(max(_LANDMARK_STEP * step, _FINEST_STEP))
        prices[likely & ~losses.cells] /= landmarks[likely & ~losses.cells] ** _DOUBT
        quiet = landmarks > _QUIET_CONFIDENCE
        noise[quiet] = np.minimum(noise[quiet], WHOLE // 2)
    if kept:
        mean[kept.cells] = noise[kept.cells] = steps[kept.cells] = 0

    places = np.argwhere(steps)
    error = cells.cut(wanted, places) - layers.blended(places, mean, np.zeros_like(noise))
    exact = cells.transformed(cells.as_planes(error, original.dtype)) / step_of(steps[steps > 0, None, None, None])
    values = corrections.thrifty(steps > 0, exact, prices[steps > 0])
    # A cell whose correction came to nothing is cheaper left out, unless that makes a hole that has to be described.
    useful = np.zeros(grid, bool)
    useful[steps > 0] = values.any((1, 2, 3))
    useful |= noise < WHOLE
    values, steps = values[useful[steps > 0]], steps * useful

    if kept:
        places, automatic = np.argwhere(kept.cells), steps > 0
        whole, coded, named = (cells.cut(each, places) for each in (original, layers.structure, kept.pixels))
        steps[kept.cells], exact_values = corrections.within_error(whole, coded, named, kept.error)
        merged = np.empty((np.count_nonzero(steps), *values.shape[1:]), np.int16)
        merged[automatic[steps > 0]], merged[kept.cells[steps > 0]] = values, exact_values
        values = merged
    return Mends(mean, noise, steps, values, losses.points, losses.point_step)
