"""Whatever a caller gives as a picture, in the one form that the codec works on.

`mottle.files` reads the other formats. This module adds mottle's own files, which need the decoder.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mottle.bitstream.header import MAX_PIXELS
from mottle.chunks import chunks_of
from mottle.files import formats, reading
from mottle.files.picture import Picture, choose_frame
from mottle.files.reading import Source
from mottle.metadata import Metadata

__all__ = ["Picture", "Source", "as_picture"]


def as_picture(image: Source, *, frame: int | None = None, max_pixels: int = MAX_PIXELS) -> Picture:
    """An array, a Pillow image or a picture file (.mottle too), upright and with its metadata.

    A file is given by its path or its bytes, or open. `frame` picks one frame or page, counted from 0.
    The pixels are C-contiguous, and are the caller's own array where that needs no conversion: do not write to them.
    """
    return reading.read_source(image, frame=frame, max_pixels=max_pixels, read_contents=read_data)


def read_data(data: bytes, *, frame: int | None = None, max_pixels: int = MAX_PIXELS) -> Picture:
    """The picture in a file's contents, whose first bytes decide the format."""
    if formats.is_mottle(data):
        choose_frame(1, frame)
        return decode_picture(data, max_pixels=max_pixels)
    return reading.read_other_format(data, frame=frame, max_pixels=max_pixels)


def decode_picture(data: bytes, **options: Any) -> Picture:
    """`mottle.decode`, together with the file's metadata."""
    from mottle.decoder import decode  # here, so that reading other formats does not wait for it

    pixels, metadata = np.atleast_3d(decode(data, **options)), Metadata.of(chunks_of(data))
    if metadata.dpi:  # a preview covers the same size on paper
        scale = options.get("scale", 1)
        metadata = replace(metadata, dpi=(metadata.dpi[0] / scale, metadata.dpi[1] / scale))
    return Picture(pixels, metadata)
