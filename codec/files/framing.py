"""Where a picture's pixels go when it is cropped, turned and resized."""

import math
from dataclasses import dataclass

import numpy as np

from mottle.bitstream.errors import MottleError

Size = tuple[int, int]  # width, height
Rectangle = tuple[float, float, float, float]  # left, top, width, height
PixelBox = tuple[int, int, int, int]  # the same in whole pixels


@dataclass(frozen=True)
class Framing:
    """A window is cut from the source, turned as an EXIF orientation says, and scaled to `size`."""

    source: Size
    window: PixelBox
    size: Size
    orientation: int = 1

    @classmethod
    def of(cls, source: Size, crop: PixelBox | None = None, resize: int | Size | None = None) -> "Framing":
        """For the options of `encode`: the crop comes first, and is fitted inside `resize`, but never enlarged."""
        left, top, width, height = map(int, (0, 0, *source) if crop is None else crop)
        if left + width > source[0] or top + height > source[1]:
            raise MottleError(
                f"the crop {left},{top},{width},{height} does not lie inside the picture, "
                f"which is {source[0]}x{source[1]}"
            )
        limits = () if resize is None else np.atleast_1d(resize).tolist()
        scale = min([1, *(min(limit, side) / side for limit, side in zip(limits, (width, height), strict=False))])
        size = max(round(width * scale), 1), max(round(height * scale), 1)
        return cls(source, (left, top, width, height), size)

    @classmethod
    def turning(cls, source: Size, orientation: int) -> "Framing":
        """An orientation outside 1 to 8 counts as 1, upright."""
        orientation = orientation if 1 <= orientation <= 8 else 1
        return cls(source, (0, 0, *source), source[::-1] if orientation >= 5 else source, orientation)

    @property
    def transposes(self) -> bool:
        return self.orientation >= 5

    @property
    def crops(self) -> bool:
        return self.window != (0, 0, *self.source)

    @property
    def scale(self) -> tuple[float, float]:
        """The result's pixels for each of the source's, across and down the result."""
        width, height = self.window[:1:-1] if self.transposes else self.window[2:]
        return self.size[0] / width, self.size[1] / height

    @property
    def zoom(self) -> float:
        """One scale for both directions: that of the longer side, which rounding has changed less."""
        return self.scale[self.size[1] > self.size[0]]

    @property
    def changes(self) -> bool:
        return self.orientation != 1 or self.crops or self.size != self.source

    def turned(self, samples: np.ndarray) -> np.ndarray:
        """A view of any (H, W, ...) array, with only the orientation applied."""
        across, down = self._mirrors
        samples = samples.swapaxes(0, 1) if self.transposes else samples
        return samples[:: -1 if down else 1, :: -1 if across else 1]

    def cut(self, samples: np.ndarray) -> np.ndarray:
        """A view of the window of an array of the source's size, turned but not scaled."""
        left, top, width, height = self.window
        return self.turned(samples[top : top + height, left : left + width])

    def point(self, x: float, y: float) -> tuple[float, float]:
        """Where a place in the source is in the result, or beside it. The first pixel reaches from 0 to 1."""
        x, y = x - self.window[0], y - self.window[1]
        x, y = (y, x) if self.transposes else (x, y)
        (across, down), (width, height) = self._mirrors, self.size
        x, y = x * self.scale[0], y * self.scale[1]
        return width - x if across else x, height - y if down else y

    def rectangle(self, left: float, top: float, width: float, height: float) -> Rectangle | None:
        """What the result shows of a rectangle in the source. None if it has been cropped away."""
        x, y, window_width, window_height = self.window
        right, bottom = min(left + width, x + window_width), min(top + height, y + window_height)
        left, top = max(left, x), max(top, y)
        if right < left or bottom < top or (right == left and width) or (bottom == top and height):
            return None
        (left, right), (top, bottom) = map(sorted, zip(self.point(left, top), self.point(right, bottom), strict=True))
        return left, top, right - left, bottom - top

    def box(self, box: PixelBox) -> PixelBox | None:
        """The result's pixels that a box of the source's touches. None if it has been cropped away."""
        if (shown := self.rectangle(*box)) is None:
            return None
        left, top, right, bottom = (round(edge, 6) for edge in (*shown[:2], shown[0] + shown[2], shown[1] + shown[3]))
        left, top = math.floor(left), math.floor(top)
        return left, top, math.ceil(right) - left, math.ceil(bottom) - top

    def mask(self, mask: np.ndarray) -> np.ndarray:
        """An (H, W) mask of the source, for the result: each pixel gets the highest value among those it touches."""
        mask = self.cut(mask)
        for axis, count in enumerate(self.size[::-1]):
            edges = np.arange(count + 1) * mask.shape[axis]
            first, last = edges[:-1] // count, (edges[1:] - 1) // count
            mask = np.maximum(np.maximum.reduceat(mask, first, axis), mask.take(last, axis))
        return mask

    @property
    def _mirrors(self) -> tuple[bool, bool]:
        """Whether left and right, and top and bottom, change places once the picture has been transposed."""
        return self.orientation in (2, 3, 6, 7), self.orientation in (3, 4, 7, 8)
