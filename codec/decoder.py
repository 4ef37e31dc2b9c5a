"""From a file to a picture."""

import numpy as np

from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.bitstream.header import MAX_PIXELS, Header, check_pixel_limit
from mottle.structure import av1


def decode(data: bytes, *, texture: float = 1.0, scale: int = 1, max_pixels: int = MAX_PIXELS) -> np.ndarray:
    chunks = container.unpack(data)
    header = Header.of(chunks)
    check_pixel_limit(header.width, header.height, max_pixels)
    pixels = av1.decode(chunks[Tag.AV1], header.colour_shape, header.depth, scale)
    return pixels[..., 0] if header.channels == 1 else pixels
