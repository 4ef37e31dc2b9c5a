"""From a file to a picture."""

import math
import operator
from functools import partial
from typing import Any

import numpy as np

from mottle.bitstream.container import Tag
from mottle.bitstream.header import MAX_PIXELS, Header, check_pixel_limit
from mottle.chunks import Data, chunks_of, structure_tag
from mottle.options import MAX_TEXTURE, SCALES, check_choice, check_number
from mottle.parallel import in_parallel
from mottle.structure.decoders import decoder_of
from mottle.texture import region_chunk
from mottle.texture.draw.synthesis import synthesise
from mottle.texture.parameters import Parameters


def decode(data: Data, *, texture: float = 1.0, scale: int = 1, max_pixels: int = MAX_PIXELS) -> np.ndarray:
    """The picture in a file's bytes: (H, W) for grey, else (H, W, 2, 3 or 4); uint8 or uint16.

    `texture` is how strongly the texture is drawn; 0 gives the structure alone.
    `scale` 2, 4 or 8 gives a preview of the structure, that many times smaller.
    A file of more than `max_pixels` pixels is refused before anything is allocated.
    """
    check_number("texture", texture, 0, MAX_TEXTURE)
    check_choice("scale", scale, SCALES)
    check_number("the pixel limit", max_pixels, 1, math.inf)
    chunks = chunks_of(data)
    header = Header.of(chunks)
    check_pixel_limit(header.width, header.height, max_pixels)

    def layer(tag: Tag, shape: tuple[int, int, int]) -> np.ndarray:
        return decoder_of(tag)(chunks[tag], shape, header.depth, scale)

    structure = partial(layer, structure_tag(chunks, header), header.colour_shape)
    if Tag.TEXTURE in chunks and texture > 0 and scale == 1:
        regions = region_chunk.unpack(chunks.get(Tag.REGIONS, b""), header.height, header.width)
        # The parameters do not depend on the structure, so the two are decoded at the same time.
        parameters = partial(Parameters.unpack, chunks[Tag.TEXTURE], header.height, header.width)
        both: list[Any] = in_parallel(operator.call, [structure, parameters])
        pixels = synthesise(both[0], both[1], regions, texture)
    else:
        pixels = structure()
    if header.has_alpha:
        opaque = np.broadcast_to(~pixels.dtype.type(0), (*pixels.shape[:2], 1))
        alpha = layer(Tag.ALPHA, (header.height, header.width, 1)) if Tag.ALPHA in chunks else opaque
        pixels = np.concatenate([pixels, alpha], 2)
    return np.require(pixels[..., 0] if header.channels == 1 else pixels, requirements=("C", "W"))
