"""Finds the best file within a number of bytes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

from mottle.bitstream.errors import MottleError
from mottle.progress import stage

Setting = tuple[float, float]  # a quality and a blur
Size = Callable[[float, float], float]  # bytes at a setting

_PROMISED = 0.95  # the least share of the budget that the manual promises
_CLOSE_ENOUGH = 0.96  # the share at which a search by real files stops
_AIMED = 0.962, 0.988  # the shares between which an estimate must land, leaving room for its error on both sides
_ESTIMATED_TRIES = 4  # real files, before the estimate is given up
_QUALITY_A_DOUBLING = 16  # a typical slope, for the first steps of the search
_FINEST_QUALITY = 0.8  # AV1 has 64 quantisers, so smaller steps of quality change little
_BLURS = (0.25, 1.0, 16.0)  # deviations in pixels: one without effect, one worth over an AV1 step, the largest
_BLUR_TRIES = _REFINING_TRIES = 9
_FIRST_SHARE = 1 / 16


def within_budget(file: Callable[..., bytes], budget: float, estimate: Size | None = None) -> bytes:
    """`file` codes the picture at a quality, a blur, and perhaps with a share of it refined.

    Quality comes as near as it can, and blur does the rest. A picture that is smooth already is refined instead.
    `estimate` gives about the file's size, much faster. With it two files are usually enough.
    """
    files = _Files(file, budget)
    start = 50.0
    if estimate is not None:
        estimate, correction = cache(estimate), 1.0
        for _ in range(_ESTIMATED_TRIES):
            least, most = (share * budget / correction for share in _AIMED)
            setting = _Search(estimate, least, most).best(start)
            size, start = files.size(*setting), setting[0]
            if _PROMISED * budget <= size <= budget or (size <= budget and setting == (100, 0)):
                return files.best
            correction = size / estimate(*setting)
    setting = _Search(files.size, _CLOSE_ENOUGH * budget, budget).best(start)
    least = files.size(*setting)
    if not files.best:
        raise MottleError(f"the picture does not fit in {budget:.0f} bytes: its smallest file takes {least}")
    if setting != (100, 0):
        _refine(files, setting)
    return files.best


def _refine(files: "_Files", setting: Setting) -> None:
    """Spends what is left of the budget on the worst places. The bytes grow about in step with their share."""
    under, over = (0.0, files.size(*setting)), None
    for _ in range(_REFINING_TRIES):
        if len(files.best) >= _PROMISED * files.budget or under[0] == 1:
            return
        if over is None:
            share = min(max(4 * under[0], _FIRST_SHARE), 1)
        else:
            part = ((1 + _PROMISED) / 2 * files.budget - under[1]) / (over[1] - under[1])
            share = under[0] + min(max(part, 0.05), 0.95) * (over[0] - under[0])
        size = files.size(*setting, share)
        under, over = ((share, size), over) if size <= files.budget else (under, (share, size))


@dataclass
class _Files:
    """Makes real files, and keeps the largest that fits."""

    make: Callable[..., bytes]
    budget: float
    best: bytes = b""
    sizes: dict[tuple[float, ...], int] = field(default_factory=dict)

    def size(self, *setting: float) -> int:
        if setting not in self.sizes:
            # How many are needed is not known, so each takes the same share of the progress that is left.
            with stage(0.45 * 0.55 ** len(self.sizes)):
                data = self.make(*setting)
            self.sizes[setting] = len(data)
            if len(self.best) < len(data) <= self.budget:
                self.best = data
        return self.sizes[setting]


@dataclass
class _Search:
    """For a setting whose size is from `least` to `most`."""

    measure: Size
    least: float
    most: float
    tried: dict[Setting, float] = field(default_factory=dict)

    def best(self, quality: float) -> Setting:
        """Starts from a quality. Gives the largest that is not too large, or failing that the smallest."""
        too_high = self._lowest_quality_over(quality)
        if too_high is not None:
            low, high = _BLURS[0], _BLURS[1 if self._fitting() else 2]
            if not self._fitting() and self._size(too_high, high) > self.most:
                return too_high, high
            for _ in range(_BLUR_TRIES):
                if self._done():
                    break
                blur = math.sqrt(low * high)
                low, high = (blur, high) if self._size(too_high, blur) > self.most else (low, blur)
        return max(self._fitting(), key=self.tried.__getitem__)

    def _size(self, quality: float, blur: float = 0) -> float:
        self.tried[quality, blur] = self.measure(quality, blur)
        return self.tried[quality, blur]

    def _fitting(self) -> list[Setting]:
        return [setting for setting, size in self.tried.items() if size <= self.most]

    def _done(self) -> bool:
        return any(self.least <= size <= self.most for size in self.tried.values())

    def _lowest_quality_over(self, quality: float) -> float | None:
        """The lowest quality whose file is too large, or None if a good enough one turned up on the way.

        It is found by the secant method on the logarithm of size, inside a bracket that always shrinks.
        """
        aim = math.log2((self.least + self.most) / 2)
        under = over = None  # (quality, log size) on either side of the aim
        while True:
            used = self._size(quality)
            if used > self.most:
                over = quality, math.log2(used)
            elif self._done() or quality == 100:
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
                quality = min(max(quality + math.copysign(max(abs(step), 2), step), 0), 100)
