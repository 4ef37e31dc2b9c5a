"""The lossless mode for photographs: reversible colour and wavelet transforms, coded with the learned context model."""

from collections.abc import Iterator

import numpy as np

from mottle.bitstream.binary import Reader
from mottle.structure.interface import Shape
from mottle.structure.wavelet import pyramid, weights
from mottle.structure.wavelet.lifting import INTERPOLATING, split_reversibly
from mottle.structure.wavelet.tiles import tiles

_TILE_SIDE = 256


def encode(samples: np.ndarray) -> bytes:
    """(H, W, C) unsigned samples of up to 16 bits."""
    height, width, channels = samples.shape
    model = weights.load(weights.CURRENT).lossless
    stream = pyramid.write(
        transform(samples), (height, width, channels), INTERPOLATING, model, lambda _, exact, __: exact
    )
    return bytes([weights.CURRENT]) + stream


def decode(reader: Reader, shape: Shape, depth: int, *, halved: bool) -> np.ndarray:
    """(H, W, C) samples; or, `halved`, those of the even rows and columns, which need only the start of the stream."""
    model = weights.load(reader.byte()).lossless
    level = pyramid.read(reader.rest(), shape, INTERPOLATING, model, finest=int(halved))
    components = [level.merged(channel, INTERPOLATING) for channel in range(shape[2])]
    del level
    height, width = components[0].shape
    samples = np.empty((height, width, shape[2]), f"u{depth // 8}")
    for tile in tiles(height, width, _TILE_SIDE):
        planes = [component[tile] >> INTERPOLATING.fraction_bits for component in components]
        if len(planes) >= 3:
            green, red, blue = planes[:3]
            planes[:3] = red + green, green, blue + green
        for channel, plane in enumerate(planes):
            samples[(*tile, channel)] = plane.clip(0, (1 << depth) - 1)
    return samples


def transform(samples: np.ndarray) -> pyramid.Pyramid:
    """The coefficients, without the remainders that the decoder can work out."""
    bands = pyramid.decompose(
        (plane << INTERPOLATING.fraction_bits for plane in _components(samples)), split_reversibly
    )
    for band in bands.values():
        band >>= INTERPOLATING.fraction_bits
    return bands


def _components(samples: np.ndarray) -> Iterator[np.ndarray]:
    """Green, red minus green and blue minus green, if there are three channels; others as they are."""
    channels = samples.shape[2]
    if channels >= 3:
        yield samples[..., 1].astype(np.int32)
        yield from (np.subtract(samples[..., channel], samples[..., 1], dtype=np.int32) for channel in (0, 2))
    yield from (samples[..., channel].astype(np.int32) for channel in range(3 if channels >= 3 else 0, channels))
