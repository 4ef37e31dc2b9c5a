"""Finds the best file within a number of bytes."""

import math
from collections.abc import Callable

from mottle.bitstream.container import Chunks
from mottle.bitstream.errors import MottleError
from mottle.lossy import LossyCoder

_CLOSE_ENOUGH = 0.97  # of the budget
_QUALITY_A_DOUBLING = 16  # a typical slope, for the first steps of the search
_FINEST_STEP = 0.05  # of quality
_MOST_TRIES = 16


def within_budget(lossy: LossyCoder, file: Callable[[Chunks], bytes], budget: int) -> bytes:
    """Searches the quality by secants on log size, inside a bracket that always shrinks."""
    best, aim = b"", math.log2(budget * (1 + _CLOSE_ENOUGH) / 2)
    under: tuple[float, float] | None = None  # (quality, log2 size) on either side of the budget
    over: tuple[float, float] | None = None
    quality = 50.0
    for _ in range(_MOST_TRIES):
        data = file(lossy.chunks(quality))
        size = math.log2(len(data))
        if len(data) <= budget:
            best, under = max(best, data, key=len), (quality, size)
            if len(best) >= _CLOSE_ENOUGH * budget or quality == 100:
                break
        elif quality == 0:
            raise MottleError(f"the picture does not fit in {budget} bytes: its smallest file takes {len(data)}")
        else:
            over = quality, size
        if under and over:
            if over[0] - under[0] < _FINEST_STEP:
                break
            share = min(max((aim - under[1]) / (over[1] - under[1]), 0.2), 0.8)
            quality = under[0] + share * (over[0] - under[0])
        else:
            step = _QUALITY_A_DOUBLING * (aim - size)
            quality = min(max(quality + math.copysign(max(abs(step), 4), step), 0), 100)
    return best
