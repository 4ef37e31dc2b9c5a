"""An HDR gain map: a second picture that says how much brighter each place is on a display that can show it."""

from dataclasses import dataclass, field, replace

import numpy as np
from PIL import Image

from mottle.bitstream.gain_map import Gains
from mottle.files.framing import Framing
from mottle.metadata import Metadata

_SMALLEST_SIDE = 256  # pixels: resizing shrinks a map's longer side no further, since so small a map costs little


@dataclass(frozen=True)
class GainMap:
    pixels: np.ndarray  # (H, W, 1 or 3), uint8 or uint16. It covers the whole picture, at any size of its own
    gains: Gains
    alternate: Metadata = field(default_factory=Metadata)  # the colours and light levels of the HDR picture

    def moved(self, framing: Framing) -> "GainMap":
        """The map of the picture after `framing`. It shrinks with the picture, and is never enlarged."""
        if not framing.crops and framing.scale == (1, 1):
            return replace(self, pixels=framing.turned(self.pixels))
        map_size = np.array(self.pixels.shape[1::-1])
        corner, sides = np.reshape(framing.window, (2, 2)) * map_size / framing.source  # in the map's own pixels
        limit = np.array(framing.size[::-1] if framing.transposes else framing.size)
        zoom = min(max(framing.zoom, _SMALLEST_SIDE / sides.max()), 1)
        width, height = np.rint(sides * zoom).clip(1, limit).astype(int).tolist()
        (left, top), (right, bottom) = corner.tolist(), np.minimum(corner + sides, map_size).tolist()
        # The samples are logarithms, which is also how a display interpolates them.
        planes = [
            Image.fromarray(plane.astype(np.float32)).resize(
                (width, height), Image.Resampling.BICUBIC, (left, top, right, bottom)
            )
            for plane in np.moveaxis(self.pixels, 2, 0)
        ]
        samples = np.rint(np.dstack([np.asarray(plane) for plane in planes])).clip(0, np.iinfo(self.pixels.dtype).max)
        return replace(self, pixels=framing.turned(samples.astype(self.pixels.dtype)))


def plain_samples(pixels: np.ndarray) -> np.ndarray:
    """A decoded (H, W, C) picture as a map's pixels: without alpha, and with one channel if its three are the same."""
    is_grey = pixels.shape[2] < 3 or all(np.array_equal(pixels[..., 0], pixels[..., other]) for other in (1, 2))
    return np.ascontiguousarray(pixels[..., : 1 if is_grey else 3])
