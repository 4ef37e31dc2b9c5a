"""Whatever a caller gives as a picture, in the one form that the codec works on.

`mottle.files` reads the other formats. This module adds mottle's own files, which need the decoder.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mottle.bitstream import container
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.errors import MottleError
from mottle.bitstream.gain_map import GainChunk
from mottle.bitstream.header import MAX_PIXELS, Header
from mottle.chunks import chunks_of
from mottle.files import formats, moving, reading
from mottle.files.framing import Framing
from mottle.files.gain_map import GainMap
from mottle.files.messages import warn
from mottle.files.metadata import colour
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
        picture = decode_picture(data, max_pixels=max_pixels)
        if picture.pixels.shape[2] >= 3:  # early releases made no profile of a colour space that only EXIF states
            picture = replace(picture, metadata=colour.with_exif_colours(picture.metadata))
        return picture
    return reading.read_other_format(data, frame=frame, max_pixels=max_pixels)


def decode_picture(data: bytes, **options: Any) -> Picture:
    """`mottle.decode`, together with the file's metadata and gain map."""
    from mottle.decoder import decode  # here, so that reading other formats does not wait for it

    pixels, chunks = np.atleast_3d(decode(data, **options)), chunks_of(data)
    metadata, header, scale = Metadata.of(chunks), Header.of(chunks), options.get("scale", 1)
    picture = Picture(pixels, metadata, _gain_map(chunks, options))
    left, top = (int(side) * scale for side in (options.get("box") or (0, 0))[:2])  # a box counts in the preview
    width, height = picture.size
    window = left, top, min(width * scale, header.width - left), min(height * scale, header.height - top)
    if (framing := Framing((header.width, header.height), window, picture.size)).changes:
        picture = moving.with_pixels(picture, pixels, framing)
    if dpi := metadata.dpi:  # exactly: the framing goes by the preview's size, which is rounded up
        picture = replace(picture, metadata=replace(picture.metadata, dpi=(dpi[0] / scale, dpi[1] / scale)))
    return picture


def _gain_map(chunks: Chunks, options: dict[str, Any]) -> GainMap | None:
    from mottle.decoder import decode

    if Tag.GAIN_MAP not in chunks:
        return None
    try:
        stored = GainChunk.unpack(chunks[Tag.GAIN_MAP])
        shared = {name: options[name] for name in ("max_pixels", "threads") if name in options}
        pixels = np.atleast_3d(decode(container.pack(stored.chunks), **shared))
        return GainMap(pixels, stored.gains, Metadata.of(stored.chunks))
    except MottleError as error:
        warn(f"the HDR gain map was left out: {error}")
        return None
