"""From chunk L or A to pixels."""

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.binary import Reader
from mottle.bitstream.errors import FormatError
from mottle.structure.interface import Shape
from mottle.structure.lossless import packed, palette, reversible
from mottle.structure.lossless.layout import Coding, TableKind, index_bits
from mottle.structure.previews import block_means


def decode(payload: bytes, shape: Shape, depth: int, scale: int = 1) -> np.ndarray:
    """(ceil(H / scale), ceil(W / scale), C) pixels of a picture of `shape`; FormatError if the payload is bad."""
    height, width, channels = shape
    reader = Reader(payload)
    kind, coding = divmod(reader.byte(), len(Coding))
    if kind > max(TableKind):
        raise FormatError("damaged file: unknown lossless mode")

    table, bits, planes = None, depth, channels
    if kind != TableKind.NONE:
        entries = reader.varint()
        if not 1 <= entries <= palette.MAX_COLOURS:
            raise FormatError("damaged file: the palette's size is out of range")
        bits, planes = index_bits(entries), 1 if kind == TableKind.COLOURS else channels
        table = packed.decode(reader.sized(), (1, entries, channels // planes), depth)[0]
        if entries == 1:
            return np.full((ceil_div(height, scale), ceil_div(width, scale), channels), table[0])

    if coding == Coding.WAVELET:
        samples = reversible.decode(reader, (height, width, planes), max(bits, 8), halved=scale > 1)
        scale //= 2
    else:
        samples = packed.decode(reader.rest(), (height, width, planes), bits)
    pixels = samples if table is None else palette.look_up(table, samples)
    return block_means(pixels, scale) if scale > 1 else np.ascontiguousarray(pixels)
