"""From chunk W to pixels, in integers throughout: every machine gets the same picture."""

import numpy as np

from mottle.bitstream.binary import Reader
from mottle.structure.interface import Shape
from mottle.structure.wavelet import pyramid, weights
from mottle.structure.wavelet.header import COLOUR_BITS, STEP_BITS, WaveletHeader
from mottle.structure.wavelet.lifting import CDF_97, ONE, synthesise, times
from mottle.structure.wavelet.tiles import tiles

_ROOT_HALF = round(ONE * 0.5**0.5)
_TILE_SIDE = 256


def decode(payload: bytes, shape: Shape, depth: int, scale: int = 1) -> np.ndarray:
    """(ceil(H / scale), ceil(W / scale), C) pixels. A preview reads only the start of the stream."""
    reader = Reader(payload)
    header = WaveletHeader.read(reader, shape[2])
    trained = weights.load(header.weights)
    unread = pyramid.halvings(scale)
    level = pyramid.read(reader.rest(), shape, CDF_97, trained.lossy, finest=unread)
    if unread:
        components = [_without_gain(level.merged(channel, CDF_97), shape, unread) for channel in range(shape[2])]
    else:
        restored = trained.restorer.restore(level)
        del level
        components = []
        while restored:  # each channel's bands are freed as it is merged
            low, *details = restored.pop(0)
            components.append(synthesise(low, details, CDF_97))
    return _to_pixels(components, header, depth)


def _without_gain(low: np.ndarray, shape: Shape, levels: int) -> np.ndarray:
    """Each split of a side has made the low band larger by the root of 2."""
    for _ in range(sum(side > 1 << level for side in shape[:2] for level in range(levels))):
        low = times(low, _ROOT_HALF).astype(np.int32)
    return low


def _to_pixels(components: list[np.ndarray], header: WaveletHeader, depth: int) -> np.ndarray:
    height, width = components[0].shape
    pixels = np.empty((height, width, len(components)), f"u{depth // 8}")
    shift = CDF_97.fraction_bits + STEP_BITS + COLOUR_BITS
    middle = (1 << (depth - 1 + shift)) + (1 << (shift - 1))
    for tile in tiles(height, width, _TILE_SIDE):
        planes = [component[tile].astype(np.int64) for component in components]
        for channel, factors in enumerate(header.colours * header.step):
            total = sum((factor * plane for factor, plane in zip(factors, planes, strict=True)), middle)
            pixels[(*tile, channel)] = np.clip(total >> shift, 0, (1 << depth) - 1)
    return pixels
