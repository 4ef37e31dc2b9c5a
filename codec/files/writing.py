"""From a picture to a file of another format. What the format cannot hold is refused or warned of."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.files import atomic, pillow, pnm
from mottle.files.formats import output_format
from mottle.files.messages import warn
from mottle.files.picture import Picture
from mottle.files.reading import read_source
from mottle.files.samples import has_alpha
from mottle.metadata import Metadata

_PILLOW_FORMATS = {"jpg": "JPEG", "jpeg": "JPEG", "webp": "WEBP", "bmp": "BMP"}
_PILLOW_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": "4:4:4"},  # high, or JPEG would flatten the texture again
    "WEBP": {"lossless": True, "exact": True, "quality": 25, "method": 1},  # `quality` is effort here
    "BMP": {},
}
_MAX_SIDE = {"JPEG": 65500, "WEBP": 16383, "BMP": 0x7FFFFFFF}
_JPEG_SEGMENT_BYTES = 65500  # what one marker segment holds beside its identifier
_BLOCK_NAMES = {"icc": "the ICC profile", "exif": "EXIF", "xmp": "XMP"}

# How PNG spells sRGB, which other formats are taken to be anyway.
_SRGB_CICP = (1, 13, 0, 1)
_SRGB_GAMMA = 45455
_SRGB_CHROMATICITIES = (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)


def write_picture(
    picture: Picture | np.ndarray, path: atomic.AnyPath, *, force: bool = False, format: str | None = None
) -> None:
    """Writes atomically, in the format that `format` or else the path's extension names."""
    format = output_format(path, format)
    atomic.check_output(path, force=force)
    atomic.write_bytes(path, picture_bytes(picture, format), force=force)


def picture_bytes(picture: Picture | np.ndarray, format: str) -> bytes:
    """The file's contents. `format` is an extension, without its dot."""
    picture = read_source(picture, max_pixels=np.iinfo(np.intp).max)
    if format == "png":
        from mottle.files import png

        return png.write(picture)
    if format in ("tif", "tiff"):
        from mottle.files import tiff

        return tiff.write(replace(picture, metadata=_fitted(picture.metadata, format, set(_BLOCK_NAMES))))
    if format in _PILLOW_FORMATS:
        return _write_with_pillow(picture, format)
    return _write_pnm(picture, format)


def _write_pnm(picture: Picture, format: str) -> bytes:
    pixels = picture.pixels if format == "pam" else _without_alpha(picture.pixels, format)
    if format == "pgm" and pixels.shape[2] > 1:
        raise MottleError(".pgm cannot hold colour: write .ppm or .png")
    if format == "ppm":
        pixels = np.broadcast_to(pixels, (*pixels.shape[:2], 3))
    _fitted(picture.metadata, format, set())
    return pnm.write(pixels, pam=format == "pam")


def _write_with_pillow(picture: Picture, format: str) -> bytes:
    name, metadata = _PILLOW_FORMATS[format], picture.metadata
    pixels = picture.pixels if name == "WEBP" else _without_alpha(picture.pixels, format)
    if max(pixels.shape[:2]) > _MAX_SIDE[name]:
        raise MottleError(f".{format} cannot hold a side of over {_MAX_SIDE[name]} pixels: write .png or .tiff")
    if pixels.itemsize > 1:
        warn(f".{format} cannot hold 16 bits, so the picture was rounded to 8: .png and .tiff keep them")
    held = set() if name == "BMP" else set(_BLOCK_NAMES)
    if name == "JPEG":
        held -= {block for block in ("exif", "xmp") if len(getattr(metadata, block) or b"") > _JPEG_SEGMENT_BYTES}
    if name == "WEBP" and pillow.profile_space(metadata.icc) == b"GRAY":  # WebP's pixels are always RGB
        held.remove("icc")
    options = _PILLOW_OPTIONS[name] | pillow.info_from_metadata(_fitted(metadata, format, held))
    file = io.BytesIO()
    try:
        pillow.to_pillow(pixels).save(file, name, **options)
    except (OSError, ValueError) as error:
        raise MottleError(f"cannot write the picture as .{format}: {error}") from error
    return file.getvalue()


def _without_alpha(pixels: np.ndarray, format: str) -> np.ndarray:
    if not has_alpha(pixels):
        return pixels
    if pixels[..., -1].min() < np.iinfo(pixels.dtype).max:
        raise MottleError(f".{format} cannot hold the picture's transparency: write .png, .tiff or .webp")
    return pixels[..., :-1]


def _fitted(metadata: Metadata, format: str, held: set[str]) -> Metadata:
    """The blocks named in `held`, with a warning that names whatever else there was."""
    lost = [label for block, label in _BLOCK_NAMES.items() if block not in held and getattr(metadata, block)]
    if metadata.cicp not in (None, _SRGB_CICP):
        lost.append("the cICP colour space")
    if not (metadata.icc or metadata.cicp or metadata.srgb_intent is not None):  # each overrides the two below
        if metadata.gamma not in (None, _SRGB_GAMMA):
            lost.append("the gamma")
        if metadata.chromaticities not in (None, _SRGB_CHROMATICITIES):
            lost.append("the chromaticities")
    if lost:
        warn(f"left out, as .{format} cannot hold it: {', '.join(lost)}; .png keeps everything")
    return Metadata(**{block: getattr(metadata, block) for block in held})
