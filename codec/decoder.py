"""From a file to a picture."""

import math

import numpy as np

from mottle import native
from mottle.bitstream import avif_extension, container
from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS, Header, check_pixel_limit
from mottle.chunks import chunks_of
from mottle.files.atomic import Readable, contents
from mottle.native import decoding
from mottle.options import View, check_number
from mottle.parallel import limit_threads
from mottle.progress import Callback, reporting


def decode(
    data: Readable,
    *,
    texture: float = 1.0,
    scale: int = 1,
    box: tuple[int, int, int, int] | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Callback | None = None,
) -> np.ndarray:
    """The picture in a file's bytes, a path or an open file: (H, W) for grey, else (H, W, 2, 3 or 4); uint8 or uint16.

    `texture` is how strongly the texture is drawn; 0 gives the structure alone.
    `scale` 2, 4 or 8 gives a preview of the structure, that many times smaller.
    `box` (left, top, width, height) gives just those pixels of the picture, or of the preview.
    `seed` chooses the texture's noise: each gives another draw from the same model.
    `threads` is the most that work at once. The pixels do not depend on it.
    A file of more than `max_pixels` pixels is refused before anything is allocated.
    `progress` is called in this thread with the share of the work that is done, from 0 to 1.
    """
    view = View(texture, scale, box, seed)
    check_number("the pixel limit", max_pixels, 1, math.inf)
    with contents(data) as whole, limit_threads(threads), reporting(progress):
        chunks = chunks_of(whole)
        header = Header.of(chunks)
        check_pixel_limit(header.width, header.height, max_pixels)
        _check_box(view, header)
        if library := native.built():
            # `chunks_of` opens more AVIF files than the library does: those of early releases that were edited.
            own = container.pack(chunks) if avif_extension.is_avif(whole) else whole
            del chunks
            pixels = decoding.decode(library, own, view)
        else:
            from mottle import numpy_decoder  # it takes longer to import than a small picture to decode

            pixels = numpy_decoder.decode(chunks, header, view)
        return np.require(pixels[..., 0] if header.channels == 1 else pixels, requirements=("C", "W"))


def _check_box(view: View, header: Header) -> None:
    left, top, width, height = map(int, view.box or (0, 0, 0, 0))
    columns, rows = ceil_div(header.width, view.scale), ceil_div(header.height, view.scale)
    if left + width > columns or top + height > rows:
        whole = "preview" if view.scale > 1 else "picture"
        raise MottleError(f"the box must lie inside the {whole}, which is {columns}x{rows}")
