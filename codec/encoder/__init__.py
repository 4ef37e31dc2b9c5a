"""From a picture to a file."""

import math

import numpy as np

from mottle.bitstream import container
from mottle.bitstream.avif_tiles import MAX_TILE_SIDE, MIN_TILE_SIDE
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS, Header
from mottle.bitstream.measurement import Measured
from mottle.chunks import as_avif, chunks_of
from mottle.encoder import hidden
from mottle.encoder.alpha import AlphaCoder
from mottle.encoder.gain_map import GainMapCoder
from mottle.encoder.keeping import Keep, kept_pixels
from mottle.encoder.lossy import LossyCoder
from mottle.encoder.sample_range import coded_samples
from mottle.encoder.target_distortion import within_distortion
from mottle.encoder.target_size import within_budget
from mottle.files.framing import Framing
from mottle.files.gain_map import GainMap
from mottle.files.messages import warn
from mottle.files.metadata.colour import alternate_for_avif, for_avif
from mottle.files.moving import moved
from mottle.mends.find.kept import KEPT_ERROR, Kept
from mottle.metadata import Metadata
from mottle.options import DEFAULT_EFFORT, Options, check_number
from mottle.parallel import limit_threads
from mottle.picture import Source, as_picture
from mottle.progress import Callback, reporting, stage, unreported
from mottle.structure.av1.pillow import can_encode
from mottle.structure.lossless import encoder as lossless_encoder

_READING_SHARE, _ALPHA_SHARE, _CODING_SHARE = 0.03, 0.15, 0.95  # of the time, roughly: for progress only


def encode(
    image: Source,
    quality: float = 60,
    *,
    target_size: int | None = None,
    target_distortion: float | None = None,
    effort: int = DEFAULT_EFFORT,
    lossless: bool = False,
    texture: float = 1.0,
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
        quality,
        target_size,
        effort,
        lossless,
        texture,
        structure,
        format,
        lossless_alpha,
        keep_hidden,
        crop,
        resize,
        mends,
        target_distortion,
    )
    check_number("the pixel limit", max_pixels, 1, math.inf)
    with limit_threads(threads), reporting(progress):
        with stage(_READING_SHARE):
            picture = as_picture(image, frame=frame, max_pixels=max_pixels)
            framing = Framing.of(picture.size, crop, resize)
            kept = kept_pixels(keep, framing)
            with unreported():
                picture = as_picture(moved(picture, framing), max_pixels=max_pixels)
        metadata = picture.metadata.stripped() if strip else picture.metadata
        height, width, channels = picture.pixels.shape
        common = {Tag.HEADER: Header(width, height, channels, 8 * picture.pixels.itemsize).pack(), **metadata.chunks()}
        colour, alpha = _split(picture.pixels)
        gain_map = picture.gain_map
        del picture
        with stage(_CODING_SHARE):
            if lossless:
                return _lossless_file(common | GainMapCoder(gain_map, effort).exact, colour, alpha, effort)
            return _smaller_file(common, colour, alpha, metadata, gain_map, kept, options)


def _lossless_file(common: Chunks, colour: np.ndarray, alpha: np.ndarray | None, effort: int) -> bytes:
    if alpha is not None:
        with stage(_ALPHA_SHARE):
            common = common | {Tag.ALPHA: lossless_encoder.encode(alpha, effort)}
    return container.pack(common | {Tag.LOSSLESS: lossless_encoder.encode(colour, effort)})


def _smaller_file(
    common: Chunks,
    colour: np.ndarray,
    alpha: np.ndarray | None,
    metadata: Metadata,
    gain_map: GainMap | None,
    kept: np.ndarray | None,
    options: Options,
) -> bytes:
    """The lossy file; or an exact one where that is no larger, as for dither and few colours."""
    coder, avif = _structure_coder(options, colour), options.format == "avif"
    exact_alpha = options.lossless_alpha or kept is not None
    alpha_coder = None if alpha is None else AlphaCoder(alpha, coder, options.effort, exact_alpha, avif)
    gain_coder = GainMapCoder(gain_map, options.effort, coder, avif, math.prod(colour.shape[:2]))
    visible = None if alpha is None or options.keep_hidden or alpha.all() else alpha > 0

    def exact_within(limit: int) -> bytes | None:
        if avif or options.structure == "av1":
            return None
        with unreported():
            shown = colour if visible is None else hidden.filled_flat(colour, visible)
            if (payload := lossless_encoder.encode_within(shown, options.effort, limit)) is None:
                return None
            others = common | (alpha_coder.exact if alpha_coder else {}) | gain_coder.exact
            data = container.pack(others | {Tag.LOSSLESS: payload})
        return data if len(data) <= limit else None

    if options.target_size is not None and (data := exact_within(options.target_size)):
        return data
    filled = np.ascontiguousarray(colour) if visible is None else hidden.filled_for_lossy(colour, visible)
    if _is_grey(filled):
        filled, lossy_common = filled[..., :1].copy(), common | {Tag.GREY: b""}
    else:
        lossy_common = common
    coded = coded_samples(filled, metadata, avif)
    del filled
    lossy = LossyCoder(
        coded.pixels,
        "avif" if avif else coder,
        options.effort,
        options.texture,
        options.mends,
        None if kept is None else Kept(kept, KEPT_ERROR / max(coded.slope, 1)),
        must_measure=options.target_distortion is not None,
    )
    told = for_avif(coded.metadata, grey=coded.pixels.shape[2] == 1) if avif else None
    alternate = alternate_for_avif(gain_map, told) if gain_map and told else None

    def other_chunks(quality: float, blur: float) -> Chunks:
        with unreported():
            alpha_chunks = alpha_coder.chunks(quality, blur) if alpha_coder else {}
            return lossy_common | alpha_chunks | gain_coder.chunks(quality) | coded.chunks

    def file(quality: float, blur: float = 0) -> bytes:
        chunks = other_chunks(quality, blur) | lossy.chunks(coded.quality(quality), blur)
        return as_avif(chunks, told, alternate) if avif else container.pack(chunks)

    def estimate(quality: float, blur: float) -> float:
        return sum(map(len, other_chunks(quality, blur).values())) + lossy.estimated_size(coded.quality(quality), blur)

    if options.target_size is not None:
        return within_budget(file, options.target_size, estimate if lossy.can_estimate else None)
    if options.target_distortion is None:
        data = file(options.quality)
    elif not (data := within_distortion(lambda quality: _with_distortion(file(quality)), options.target_distortion)):
        if avif or options.structure == "av1":
            raise MottleError(f"AV1 cannot reach a distortion of {options.target_distortion:g} on this picture")
        return _lossless_file(common | gain_coder.exact, colour, alpha, options.effort)
    return exact_within(len(data)) or data


def _with_distortion(data: bytes) -> tuple[bytes, float]:
    chunks = chunks_of(data)
    header = Header.of(chunks)
    return data, Measured.unpack(chunks[Tag.MEASURED], header.width, header.height).mean


def _is_grey(colour: np.ndarray) -> bool:
    """Whether (H, W, C) pixels have three channels that are all the same. A few rows settle it for most pictures."""
    return colour.shape[2] == 3 and all((part[..., :1] == part[..., 1:]).all() for part in (colour[::64], colour))


def _structure_coder(options: Options, colour: np.ndarray) -> str:
    coder = options.coder_for(8 * colour.itemsize)
    if coder == "av1" and options.structure == "auto" and options.format != "avif":
        if min(colour.shape[:2]) < MIN_TILE_SIDE and max(colour.shape[:2]) > MAX_TILE_SIDE:
            return "wavelet"  # AV1 would code tiles that are up to 64 times as wide as the picture
        if not can_encode():
            warn("this Pillow has no libaom, so the wavelet coder was used, whose files are larger")
            return "wavelet"
    return coder


def _split(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """(H, W, 1 or 3) colour, and (H, W, 1) alpha unless there is none or it is opaque."""
    if pixels.shape[2] in (1, 3):
        return pixels, None
    colour, alpha = pixels[..., :-1], np.ascontiguousarray(pixels[..., -1:])  # the colour is copied once it is filled
    return colour, None if alpha.min() == np.iinfo(alpha.dtype).max else alpha
