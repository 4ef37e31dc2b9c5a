"""The lossless mode for photographs: reversible colour and 5/3 transforms, coded with the learned context model."""

from collections.abc import Iterator

import numpy as np

from mottle.bitstream.binary import Reader
from mottle.structure.interface import Shape
from mottle.structure.wavelet import pyramid, weights
from mottle.structure.wavelet.lifting import LE_GALL_53, split_reversibly
from mottle.structure.wavelet.tiles import tiles

_TILE_SIDE = 256


def encode(samples: np.ndarray) -> bytes:
    """(H, W, C) unsigned samples of up to 16 bits."""
    height, width, channels = samples.shape
    model = weights.load(weights.CURRENT).lossless
    stream = pyramid.write(transform(samples), (height, width, channels), LE_GALL_53, model, lambda _, exact, __: exact)
    return bytes([weights.CURRENT]) + stream


def decode(reader: Reader, shape: Shape, depth: int, scale: int) -> np.ndarray:
    """(ceil(H / scale), ceil(W / scale), C) samples. A preview reads only the start of the stream."""
    model = weights.load(reader.byte()).lossless
    level = pyramid.read(reader.rest(), shape, LE_GALL_53, model, finest=pyramid.halvings(scale))
    components = [level.merged(channel, LE_GALL_53) for channel in range(shape[2])]
    del level
    height, width = components[0].shape
    samples = np.empty((height, width, shape[2]), f"u{depth // 8}")
    for tile in tiles(height, width, _TILE_SIDE):
        planes = [component[tile].astype(np.int64) for component in components]
        if len(planes) >= 3:
            luma, orange, green = planes[:3]
            base = luma - (green >> 1)
            blue = base - (orange >> 1)
            planes[:3] = blue + orange, base + green, blue
        for channel, plane in enumerate(planes):
            samples[(*tile, channel)] = plane.clip(0, (1 << depth) - 1)
    return samples


def transform(samples: np.ndarray) -> pyramid.Pyramid:
    return pyramid.decompose(_components(samples), split_reversibly)


def _components(samples: np.ndarray) -> Iterator[np.ndarray]:
    """Malvar and Sullivan's YCoCg-R for the first three channels, if there are three; others as they are."""
    planes = list(np.moveaxis(samples, 2, 0))
    if len(planes) >= 3:
        orange = planes[0].astype(np.int32) - planes[2]
        base = planes[2] + (orange >> 1)
        green = planes[1] - base
        base += green >> 1
        planes[:3] = base, orange, green
        del base, orange, green
    while planes:
        yield planes.pop(0).astype(np.int32, copy=False)
