"""One picture under the codecs: coded, decoded and scored only where the cache has no answer."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.tools.bench import cache
from mottle.tools.bench.codecs import named
from mottle.tools.bench.results import Point, finite
from mottle.tools.metrics import Reference, planes
from mottle.tools.metrics.areas import Boxes
from mottle.tools.metrics.catalogue import BORROWED, LOCAL

MAX_QUALITY = 100


class CodecError(MottleError):
    """A codec cannot take this picture."""


class Trials:
    def __init__(
        self, pixels: np.ndarray, cache_folder: Path, whole_files: bool = False, boxes: Boxes | None = None
    ) -> None:
        """`pixels` is (H, W) or (H, W, 3) uint8. With `whole_files`, no wrapper is let off."""
        self.pixels, self.digest = pixels, cache.pixel_digest(pixels)
        self._folder, self._whole_files = cache_folder, whole_files
        self._reference = Reference(pixels, boxes=boxes)

    def _entry(self, codec: str, quality: int) -> cache.Entry:
        return cache.Entry(self._folder, self.digest, codec, named(codec).version(), named(codec).options, quality)

    def coded(self, codec: str, quality: int) -> bytes:
        entry = self._entry(codec, quality)
        if (data := entry.data()) is None:
            try:
                data = named(codec).encode(self.pixels, quality)
            except (MottleError, OSError, RuntimeError, ValueError) as error:
                raise CodecError(str(error)) from error
            entry.store_data(data)
        return data

    def charged(self, codec: str, quality: int) -> int:
        """The bytes that count in a comparison."""
        data = self.coded(codec, quality)
        return len(data) if self._whole_files else named(codec).charged(data)

    def decoded(self, codec: str, quality: int) -> np.ndarray:
        data = self.coded(codec, quality)
        try:
            pixels = named(codec).decode(data)
        except (MottleError, OSError, RuntimeError, ValueError) as error:
            raise CodecError(str(error)) from error
        if pixels.ndim > self.pixels.ndim:  # grey that came back as RGB
            return np.rint(planes.luma(pixels)).astype(np.uint8)
        return pixels

    def point(self, codec: str, quality: int, metrics: list[str]) -> Point:
        entry = self._entry(codec, quality)
        scores, keys = entry.scores(), {name: self._score_key(name) for name in metrics}
        if missing := [name for name in metrics if keys[name] not in scores]:
            taken = self._reference.compare(self.decoded(codec, quality), metrics=missing)
            scores |= {keys[name]: score for name, score in taken.items()}
            entry.store_scores(scores)
        size = len(self.coded(codec, quality))
        wrapper = size - self.charged(codec, quality)
        return Point(quality, size, {name: finite(scores[keys[name]]) for name in metrics}, wrapper)

    def _score_key(self, metric: str) -> str:
        """It changes with the metric's code, and with the area that is scored: so with boxes and with the detector."""
        borrowed = cache.texture_code_digest() if metric in BORROWED else ""
        area = cache.pixel_digest(np.packbits(self._reference.area(metric))) if metric in LOCAL else ""
        return f"{metric} {cache.metrics_source_digest()}{borrowed}{area}"


def quality_for_size(size_at: Callable[[int], int], size: int, known: list[Point]) -> int:
    """The lowest quality that spends at least `size` bytes, by bisection from between the `known` points."""
    high = min((point.quality for point in known if point.charged >= size), default=MAX_QUALITY)
    low = max((point.quality + 1 for point in known if point.quality < high), default=0)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if size_at(middle) < size else (low, middle)
    return high
