"""Finds the smallest file whose measured distortion is within a target."""

import math
from collections.abc import Callable

from mottle.progress import stage

_START = 55.0  # a quality
_QUALITY_A_HALVING = 22  # a typical slope of the distortion, for the first steps of the search
_FINEST_QUALITY = 1.0  # AV1 has 64 quantisers, so smaller steps of quality change little
_CLOSE_ENOUGH = 0.985  # of the target: a file this near to it is about 2% larger than it need be, at most
_LEAST = 1e-3  # stands in for a distortion of 0 under a logarithm


def within_distortion(file: Callable[[float], tuple[bytes, float]], target: float) -> bytes | None:
    """`file` codes the picture at a quality, and gives its distortion too. None if no quality is good enough.

    The quality is found by the secant method on the logarithm of the distortion, inside a bracket that always shrinks.
    """
    aim, quality, tries = math.log2(max(target * (1 + _CLOSE_ENOUGH) / 2, _LEAST)), _START, 0
    best: bytes | None = None
    poor = good = None  # (quality, log distortion) on either side of the target
    while True:
        # How many files are needed is not known, so each takes the same share of the progress that is left.
        with stage(0.3 * 0.7**tries):
            data, distortion = file(quality)
        point, tries = (quality, math.log2(max(distortion, _LEAST))), tries + 1
        if distortion <= target:
            good, best = point, min(best or data, data, key=len)
        else:
            poor = point
        if _CLOSE_ENOUGH * target <= distortion <= target or (good and good[0] == 0) or (poor and poor[0] == 100):
            return best
        if poor and good:
            if good[0] - poor[0] <= _FINEST_QUALITY:
                return best
            share = (poor[1] - aim) / (poor[1] - good[1]) if poor[1] > good[1] else 0.5
            quality = poor[0] + min(max(share, 0.15), 0.85) * (good[0] - poor[0])
        else:
            step = max(abs(_QUALITY_A_HALVING * (point[1] - aim)), 2 * tries)
            quality = min(quality + step, 100) if poor else max(quality - step, 0)
