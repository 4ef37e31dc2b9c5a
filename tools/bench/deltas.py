"""Bjøntegaard (2001) delta rates, with monotone cubic interpolation, and the grade of Ballé (2012)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from mottle.tools.bench.results import Point
from mottle.tools.metrics import METRICS

MIN_OVERLAP = 0.5  # of the anchor's range of scores; a delta from less than this is marked
SMALLEST_GAP = 1e-6  # from a perfect score, so that its logarithm is finite
GRADE_SAMPLES = 100


@dataclass(frozen=True)
class Delta:
    percent: float | None  # more bytes than the anchor for the same score; None if the curves do not overlap
    overlap: float  # the share of the anchor's range of scores that both curves cover

    @property
    def barely_overlaps(self) -> bool:
        return self.overlap < MIN_OVERLAP


def fidelity(score: float, metric: str) -> float:
    """The score on a scale that rises about evenly with log rate: decibels, or -log of the gap to perfection."""
    ideal = METRICS[metric].ideal
    return score if math.isinf(ideal) else -math.log(max(abs(ideal - score), SMALLEST_GAP))


def frontier(curve: list[Point], metric: str) -> dict[float, Point]:
    """The points by rising fidelity, without those that a file of no greater size matches or beats."""
    scored = [(fidelity(score, metric), point) for point in curve if (score := point.scores[metric]) is not None]
    kept: dict[float, Point] = {}
    for level, point in sorted(scored, key=lambda pair: (pair[1].charged, -pair[0])):
        if level > max(kept, default=-math.inf):
            kept[level] = point
    return kept


def delta_rate(curve: list[Point], anchor: list[Point], metric: str) -> Delta:
    ours, theirs = frontier(curve, metric), frontier(anchor, metric)
    if (common := _common_range(ours, theirs)) is None:
        return Delta(None, 0.0)
    low, high = common
    our_area, their_area = (
        PchipInterpolator(list(points), [math.log(point.charged) for point in points.values()]).integrate(low, high)
        for points in (ours, theirs)
    )
    return Delta(100 * math.expm1((our_area - their_area) / (high - low)), (high - low) / (max(theirs) - min(theirs)))


def sstsim_at_equal_structure(curve: list[Point], anchor: list[Point]) -> tuple[float, float] | None:
    """Each curve's mean texture SSTSIM over the structure PSNRs that both reach."""
    ours, theirs = frontier(curve, "structure_psnr"), frontier(anchor, "structure_psnr")
    common = _common_range(ours, theirs)
    if common is None or any(point.scores["texture_sstsim"] is None for point in (*ours.values(), *theirs.values())):
        return None
    levels = np.linspace(*common, GRADE_SAMPLES)

    def mean(points: dict[float, Point]) -> float:
        similarity = np.array([point.scores["texture_sstsim"] for point in points.values()], float)
        return float(np.interp(levels, list(points), similarity).mean())

    return mean(ours), mean(theirs)


def _common_range(a: dict[float, Point], b: dict[float, Point]) -> tuple[float, float] | None:
    if not a or not b:
        return None
    low, high = max(min(a), min(b)), min(max(a), max(b))
    return (low, high) if low < high else None
