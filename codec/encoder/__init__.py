"""From a picture to a file."""

import math

import numpy as np

from mottle.bitstream.container import Tag
from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS, Header
from mottle.bitstream.measurement import Measured
from mottle.chunks import chunks_of
from mottle.encoder.keeping import Keep, kept_pixels
from mottle.encoder.labelling import block_labels
from mottle.encoder.target_distortion import within_distortion
from mottle.encoder.target_size import within_budget
from mottle.encoder.whole_file import FileCoder
from mottle.files.framing import Framing
from mottle.files.moving import moved
from mottle.options import DEFAULT_EFFORT, Options, check_number
from mottle.parallel import limit_threads
from mottle.picture import Source, as_picture
from mottle.progress import Callback, reporting, stage, unreported

_READING_SHARE, _CODING_SHARE = 0.03, 0.95  # of the time, roughly: for progress only


def encode(
    image: Source,
    quality: float = 60,
    *,
    target_size: int | None = None,
    target_distortion: float | None = None,
    effort: int = DEFAULT_EFFORT,
    lossless: bool = False,
    texture: float = 1.0,
    method: str = "auto",
    regions: np.ndarray | None = None,
    region_model: str = "auto",
    keep: Keep | None = None,
    mends: bool = True,
    structure: str = "auto",
    format: str = "mottle",
    strip: bool = False,
    crop: tuple[int, int, int, int] | None = None,
    resize: int | tuple[int, int] | None = None,
    frame: int | None = None,
    max_pixels: int = MAX_PIXELS,
    lossless_alpha: bool = False,
    keep_hidden: bool = False,
    threads: int | None = None,
    progress: Callback | None = None,
) -> bytes:
    """The bytes of a file for a picture.

    image: an array (H x W, or H x W x 2, 3, 4; uint8 or uint16), a Pillow image, or a picture file: its path, its
    bytes, or the file open in binary mode.
    quality: 0 to 100. target_size: the most bytes that the file may take; it replaces `quality`.
    target_distortion: the most distortion that the smallest file may have on average; it replaces `quality` too.
    effort: 1 (fastest) to 9. lossless: keep every sample exactly.
    texture: how strongly texture is redrawn, 0 to 4; with 0 nothing is invented.
    method: "auto", or "regions" for the classical codec, which draws with GMRFs and textons alone.
    regions: an (H, W) array of labels for the upright picture. Each label but 0 is drawn from a model of its own.
    region_model: "gmrf", "texton", or "auto" for the one that pays.
    keep: where nothing is invented and the picture is coded finely: a list of boxes (left, top, width, height) in the
    upright picture, or an array of bool of its size.
    mends: whether small faces, lettering, stars and marks are looked for and mended.
    structure: "av1", "wavelet", or "auto", which takes wavelet for lossless and for 16 bits.
    format: "mottle", or "avif" for a file whose structure any AVIF reader shows.
    strip: leave out EXIF, XMP, IPTC and texts. frame: which frame or page to take, from 0.
    crop: (left, top, width, height) of the part to keep, in the upright picture.
    resize: a width, or (width, height), to fit the picture or its crop inside. It is never enlarged.
    max_pixels: refuse larger pictures.
    lossless_alpha: keep soft alpha exactly. keep_hidden: code the colour under fully transparent pixels too.
    threads: the most cores to use. The bytes do not depend on it.
    progress: called in this thread with the share of the work that is done, from 0 to 1.
    """
    options = Options(
        quality=quality,
        target_size=target_size,
        target_distortion=target_distortion,
        effort=effort,
        lossless=lossless,
        texture=texture,
        method=method,
        has_regions=regions is not None,
        region_model=region_model,
        mends=mends,
        structure=structure,
        format=format,
        crop=crop,
        resize=resize,
        lossless_alpha=lossless_alpha,
        keep_hidden=keep_hidden,
    )
    check_number("the pixel limit", max_pixels, 1, math.inf)
    with limit_threads(threads), reporting(progress):
        with stage(_READING_SHARE):
            picture = as_picture(image, frame=frame, max_pixels=max_pixels)
            framing = Framing.of(picture.size, crop, resize)
            kept, labels = kept_pixels(keep, framing), block_labels(regions, framing)
            with unreported():
                picture = as_picture(moved(picture, framing), max_pixels=max_pixels)
        metadata = picture.metadata.stripped() if strip else picture.metadata
        with stage(_CODING_SHARE):
            return _file(FileCoder(picture.pixels, metadata, picture.gain_map, kept, labels, options), options)


def _file(coder: FileCoder, options: Options) -> bytes:
    """The one that the options ask for; or an exact one where that is no larger."""
    if options.lossless:
        return coder.lossless()
    if budget := options.target_size:
        return coder.exact_within(budget) or within_budget(
            coder.lossy, budget, coder.estimated_size if coder.can_estimate else None
        )
    if (target := options.target_distortion) is None:
        data = coder.lossy(options.quality)
    elif found := within_distortion(lambda quality: _with_distortion(coder.lossy(quality)), target):
        data = found
    elif coder.may_be_exact:
        return coder.lossless()
    else:
        raise MottleError(f"with these options, the picture cannot reach a distortion of {target:g}")
    return coder.exact_within(len(data)) or data


def _with_distortion(data: bytes) -> tuple[bytes, float]:
    chunks = chunks_of(data)
    header = Header.of(chunks)
    return data, Measured.unpack(chunks[Tag.MEASURED], header.width, header.height).mean
