"""Finds the best file within a number of bytes."""

import math
from collections.abc import Callable

from mottle.bitstream.errors import MottleError

_CLOSE_ENOUGH = 0.96  # the share of the budget at which the search stops; the manual promises 0.95
_QUALITY_A_DOUBLING = 16  # a typical slope, for the first steps of the search
_FINEST_QUALITY = 0.8  # AV1 has 64 quantisers, so smaller steps of quality change little
_BLURS = (0.25, 1.0, 16.0)  # deviations in pixels: one without effect, one worth over an AV1 step, the largest
_BLUR_TRIES = 9


def within_budget(file: Callable[[float, float], bytes], budget: float) -> bytes:
    """`file` codes the picture at a quality and a blur. Quality comes as near as it can, and blur does the rest."""
    small_enough: list[bytes] = []

    def size(quality: float, blur: float = 0) -> int:
        data = file(quality, blur)
        if len(data) <= budget:
            small_enough.append(data)
        return len(data)

    def done() -> bool:
        return any(len(data) >= _CLOSE_ENOUGH * budget for data in small_enough)

    too_high = _lowest_quality_over(size, budget, done)
    if too_high is not None:
        low, high = _BLURS[0], _BLURS[1 if small_enough else 2]
        if not small_enough and (least := size(too_high, high)) > budget:
            raise MottleError(f"the picture does not fit in {budget:.0f} bytes: its smallest file takes {least}")
        for _ in range(_BLUR_TRIES):
            if done():
                break
            blur = math.sqrt(low * high)
            low, high = (blur, high) if size(too_high, blur) > budget else (low, blur)
    return max(small_enough, key=len)


def _lowest_quality_over(size: Callable[[float], int], budget: float, done: Callable[[], bool]) -> float | None:
    """The lowest quality whose file is too large, or None if a good enough file turned up on the way.

    It is found by the secant method on the logarithm of size, inside a bracket that always shrinks.
    """
    aim = math.log2(budget * (1 + _CLOSE_ENOUGH) / 2)
    under = over = None  # (quality, log size) on either side of the budget
    quality = 50.0
    while True:
        used = size(quality)
        if used > budget:
            over = quality, math.log2(used)
        elif done() or quality == 100:
            return None
        else:
            under = quality, math.log2(used)
        if over and over[0] - (under[0] if under else 0) < _FINEST_QUALITY:
            return over[0]
        if under and over:
            share = min(max((aim - under[1]) / (over[1] - under[1]), 0.2), 0.8)
            quality = under[0] + share * (over[0] - under[0])
        else:
            step = _QUALITY_A_DOUBLING * (aim - math.log2(used))
            quality = min(max(quality + math.copysign(max(abs(step), 4), step), 0), 100)
