"""From a picture to a file."""

import math

import numpy as np

from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.bitstream.header import MAX_PIXELS, Header
from mottle.chunks import as_avif
from mottle.encoder.lossy import LossyCoder
from mottle.encoder.target_size import within_budget
from mottle.options import Options, check_number
from mottle.picture import Source, as_picture
from mottle.structure.av1 import encoder as av1_encoder
from mottle.structure.interface import Settings
from mottle.structure.lossless import encoder as lossless_encoder


def encode(
    image: Source,
    quality: float = 60,
    *,
    target_size: int | None = None,
    effort: int = 5,
    lossless: bool = False,
    texture: float = 1.0,
    structure: str = "auto",
    format: str = "mottle",
    strip: bool = False,
    frame: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> bytes:
    """The bytes of a file for an array (H x W, or H x W x 2, 3, 4; uint8 or uint16), a Pillow image or a path.

    quality: 0 to 100. target_size: the most bytes that the file may take; it replaces `quality`.
    effort: 1 (fastest) to 9. lossless: keep every sample exactly.
    texture: how strongly texture is redrawn, 0 to 4; with 0 nothing is invented.
    structure: "av1", "wavelet", or "auto", which takes wavelet for lossless and for 16 bits.
    format: "mottle", or "avif" for a file whose structure any AVIF reader shows.
    strip: leave out EXIF and XMP. frame: which frame or page to take, from 0.
    max_pixels: refuse larger pictures.
    """
    options = Options(quality, target_size, effort, lossless, texture, structure, format)
    check_number("the pixel limit", max_pixels, 1, math.inf)
    picture = as_picture(image, frame=frame, max_pixels=max_pixels)
    colour, alpha = _split(picture.pixels)
    height, width, channels = picture.pixels.shape
    header = Header(width, height, channels, 8 * colour.itemsize)
    coder = options.coder_for(header.depth)

    common = {Tag.HEADER: header.pack(), **(picture.metadata.stripped() if strip else picture.metadata).chunks()}
    if alpha is not None:
        common[Tag.ALPHA] = lossless_encoder.encode(alpha, effort)
    if lossless:
        return container.pack(common | {Tag.LOSSLESS: lossless_encoder.encode(colour, effort)})
    shown_alpha = av1_encoder.encode(alpha, Settings(100, effort)) if format == "avif" and alpha is not None else None
    lossy = LossyCoder(colour, coder, effort, texture)

    def file(quality: float, blur: float = 0) -> bytes:
        chunks = common | lossy.chunks(quality, blur)
        return as_avif(chunks, shown_alpha) if format == "avif" else container.pack(chunks)

    return file(quality) if target_size is None else within_budget(file, target_size)


def _split(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """(H, W, 1 or 3) colour, and (H, W, 1) alpha unless there is none or it is opaque."""
    if pixels.shape[2] in (1, 3):
        return pixels, None
    colour, alpha = (np.ascontiguousarray(part) for part in np.split(pixels, [-1], 2))
    return colour, None if alpha.min() == np.iinfo(alpha.dtype).max else alpha
