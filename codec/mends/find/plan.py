"""Decides a picture's mends: which cells get one, of what kind, and with which values."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mottle.mends import cells
from mottle.mends.chunk import WHOLE, Mends, code_of, step_of
from mottle.mends.drawing import Layers
from mottle.mends.find import corrections, restraint, spots
from mottle.mends.find.kept import Kept
from mottle.mends.find.landmarks import Landmarks
from mottle.mends.find.outliers import Outliers
from mottle.mends.points import Points

# Chosen on the training pictures. These are multiples of the structure coder's step:
_LEAST_OUTLIER = 0.8
_POINT_STEP = 0.5
_OUTLIER_STEP = 0.8
_FAINTEST_OUTLIER, _ALWAYS_AN_OUTLIER = 8.0, 36.0  # 8-bit levels, at any quality
_BIT_PRICE = 0.1  # the squared error, in steps, that a bit must save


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
        """Points are cheap, and are looked for everywhere. `where` is the grid of cells in which other things are."""
        least = _least_outlier(step)
        outliers = Outliers.of(original, mean, least)
        places = np.vstack([outliers.worst_pixels(), outliers.lone_stars(original, mean, least)])
        if kept:  # a point must not reach into a kept cell
            places = places[~ndimage.maximum_filter(kept.cells, 3)[*(places // cells.CELL).T]]
        points, point_step = _points(original, mean, places, outliers, least)
        touched = np.zeros(outliers.limit.shape, bool)
        touched[*(points.places // cells.CELL).T] = True
        again = ndimage.maximum_filter(touched, 3) & (outliers.excess > 0)
        outliers = outliers.judged(original, spots.added(mean, points, float(step_of(point_step))), again)
        return cls(points, point_step, outliers.cells() & where)

    def without_points(self, original: np.ndarray) -> np.ndarray:
        return spots.added(original, self.points, float(step_of(self.point_step)), -1)


def without_lost_points(original: np.ndarray, structure: np.ndarray, step: float) -> np.ndarray:
    """The original as the texture layer should see it. Otherwise it would draw a lost star's energy as grain."""
    least = _least_outlier(step)
    outliers = Outliers.of(original, structure, least)
    points, point_step = _points(original, structure, outliers.worst_pixels(), outliers, least)
    return spots.added(original, points, float(step_of(point_step)), -1)


def _least_outlier(step: float) -> float:
    return min(max(_LEAST_OUTLIER * step, _FAINTEST_OUTLIER), _ALWAYS_AN_OUTLIER)


def _points(
    original: np.ndarray, mean: np.ndarray, places: np.ndarray, outliers: Outliers, least: float
) -> tuple[Points, int]:
    """The points that explain errors at these places, and the code of their step."""
    at, point_step = tuple((places // cells.CELL).T), code_of(_POINT_STEP * least)
    # A lone star is known to be round, so its point need not explain the ringing about it.
    limits = np.where(outliers.excess[at] > 1, outliers.limit[at], np.inf)
    return spots.fitted(original, mean, places, limits, float(step_of(point_step))), point_step


def planned(
    original: np.ndarray, layers: Layers, losses: Losses, landmarks: Landmarks | None, kept: Kept | None, step: float
) -> Mends:
    """Without `landmarks`, only `kept` is mended. Neither they nor the `losses` may lie in a kept cell."""
    wanted, grid = losses.without_points(original), losses.cells.shape
    mean, noise = np.full((2, *grid), WHOLE, np.uint8)
    steps = np.zeros(grid, np.uint8)
    values = np.zeros((0, original.shape[2], cells.CELL, cells.CELL), np.int16)
    if landmarks:
        mean, noise = restraint.shares(wanted, layers)
        noise[landmarks.sure] = np.minimum(noise[landmarks.sure], WHOLE // 2)
    if kept:
        mean[kept.cells] = noise[kept.cells] = 0
    if landmarks:
        steps, values = _corrections(wanted, layers, mean, losses.cells, landmarks, step)
    # A cell whose correction came to nothing is cheaper left out, unless its noise is turned down anyway.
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


def _corrections(
    wanted: np.ndarray, layers: Layers, mean: np.ndarray, lost: np.ndarray, landmarks: Landmarks, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """The grid of step codes, and the coefficients. `mean` is the grid of its shares, and `lost` that of outliers."""
    likely = landmarks.likely
    coded = likely | lost
    places = np.argwhere(coded)
    errors = cells.cut(wanted, places) - layers.blended(places, mean, np.zeros_like(mean))
    errors = cells.transformed(cells.as_planes(errors, wanted.dtype))

    steps = np.zeros(coded.shape, np.uint8)
    steps[likely] = landmarks.steps(errors[likely[coded]], step)
    for_outliers = code_of(_OUTLIER_STEP * max(step, _FAINTEST_OUTLIER))
    steps[lost & (~likely | (steps > for_outliers))] = for_outliers
    prices = _BIT_PRICE / np.where(lost, 1, landmarks.confidence.max(0).clip(max=1))[coded]
    return steps, corrections.thrifty(coded, errors / step_of(steps[coded, None, None, None]), prices)
