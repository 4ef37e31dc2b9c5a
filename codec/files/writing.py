"""From a picture to a file of another format. What the format cannot hold is refused or warned of."""

import io
import sys
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.files import atomic, pillow
from mottle.files.formats import output_format
from mottle.files.messages import warn
from mottle.files.metadata import colour, exif, transfer
from mottle.files.picture import Picture
from mottle.files.reading import read_source
from mottle.files.samples import has_alpha
from mottle.metadata import Metadata
from mottle.options import check_number

JPEG_QUALITY = 95  # high, or JPEG would flatten the texture again

_PILLOW_FORMATS = {"jpg": "JPEG", "jpeg": "JPEG", "webp": "WEBP", "bmp": "BMP"}
_PILLOW_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"subsampling": "4:4:4"},
    "WEBP": {"lossless": True, "exact": True, "quality": 25, "method": 1},  # `quality` is effort here
    "BMP": {},
}
_MAX_SIDE = {"JPEG": 65500, "WEBP": 16383, "BMP": 0x7FFFFFFF}
_MAX_BMP_DPI = 50_000_000  # its pixels per metre have 31 bits

# What a warning calls each field of Metadata that a writer may have to leave out.
_LABELS = {
    "icc": "the ICC profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "iptc": "IPTC",
    "texts": "comments or texts",
    "dpi": "the resolution",
    "aspect": "the pixels' aspect ratio",
    "cicp": "the cICP colour space",
    "gamma": "the gamma",
    "chromaticities": "the chromaticities",
    "mastering_display": "the HDR mastering display",
    "light_level": "the HDR light levels",
}
_DAMAGED = {"malformed": "EXIF that has no TIFF header", "damaged": "damaged EXIF tags"}
_BLOCKS = {"icc", "exif", "xmp", "dpi", "aspect"}
_HELD = {
    "png": set(_LABELS),
    **dict.fromkeys(("tif", "tiff", "jpg", "jpeg"), _BLOCKS | {"iptc", "texts"}),
    "webp": _BLOCKS,
    "bmp": {"dpi"},
    **dict.fromkeys(("pnm", "ppm", "pgm", "pam"), frozenset({"texts"})),
}


def write_picture(
    picture: Picture | np.ndarray, path: atomic.AnyPath, *, force: bool = False, format: str | None = None
) -> None:
    """Writes atomically, in the format that `format` or else the path's extension names."""
    format = output_format(path, format)
    atomic.check_output(path, force=force)
    atomic.write_bytes(path, picture_bytes(picture, format), force=force)


def picture_bytes(picture: Picture | np.ndarray, format: str, *, quality: int | None = None) -> bytes:
    """The file's contents. `format` is an extension, without its dot. `quality`, 1 to 100, counts only for JPEG."""
    quality = JPEG_QUALITY if quality is None else quality
    check_number("the JPEG quality", quality, 1, 100, Integral)
    picture = read_source(picture, max_pixels=sys.maxsize)
    lost: list[str] = []
    picture = _fitted(picture, format, lost)
    if format == "png":
        from mottle.files.png import chunks as png_chunks
        from mottle.files.png import writing as png_writing

        data = png_writing.write(picture.pixels, png_chunks.chunks_for(picture.metadata, lost))
    elif format in ("tif", "tiff"):
        from mottle.files.tiff import writing as tiff_writing

        data = tiff_writing.write(picture, lost)
    elif format in _PILLOW_FORMATS:
        data = _write_with_pillow(picture, format, quality, lost)
    else:
        data = _write_pnm(picture, format)
    if lost:
        names = ", ".join(label for name, label in (_LABELS | _DAMAGED).items() if name in lost)
        hint = "; .png keeps everything" if format != "png" and "malformed" not in lost else ""
        warn(f"left out, as .{format} cannot hold it: {names}{hint}")
    if picture.gain_map and _PILLOW_FORMATS.get(format) != "JPEG":
        warn(f"left out, as .{format} cannot hold it: the HDR gain map; .jpg keeps it")
    return data


def _fitted(picture: Picture, format: str, lost: list[str]) -> Picture:
    """The picture, described as `format` can describe it. The fields that it has no place for are added to `lost`."""
    pixels, metadata, held = picture.pixels, picture.metadata, _HELD[format]
    if picture.gain_map and _PILLOW_FORMATS.get(format) == "JPEG" and pixels.shape[2] < 3:
        pixels = pixels[..., [0, 0, *range(pixels.shape[2])]]  # libultrahdr applies no map to a grey JPEG
    grey = pixels.shape[2] < 3 and format not in ("webp", "ppm")  # these two are always RGB
    if metadata.exif and not exif.has_header(metadata.exif):
        metadata = replace(metadata, exif=None)
        lost.append("malformed")
    if format != "png":
        if metadata.cicp and colour.is_narrow(metadata):
            warn(f".{format} cannot mark samples as narrow-range, so they were stretched to the full range")
            pixels = colour.full_range(pixels)
            metadata = replace(metadata, cicp=(*metadata.cicp[:3], transfer.FULL_RANGE))
        described = colour.as_profile(metadata, grey)
        if "icc" in held or metadata.icc or not described.icc:  # or the warning would name a profile that it never had
            metadata = described
    if metadata.icc and "icc" in held and (profile := colour.profile_for(metadata.icc, grey)) != metadata.icc:
        if profile:
            warn(f"the ICC profile does not fit {'grey' if grey else 'RGB'} pixels, and became one with its curve")
        else:
            lost.append("icc")
        metadata = replace(metadata, icc=profile)
    dropped = [name for name in _LABELS.keys() - held if getattr(metadata, name)]
    lost += dropped
    return replace(picture, pixels=pixels, metadata=replace(metadata, **dict.fromkeys(dropped)))


def _write_pnm(picture: Picture, format: str) -> bytes:
    from mottle.files import pnm

    pixels = picture.pixels if format == "pam" else _without_alpha(picture.pixels, format)
    if format == "pgm" and pixels.shape[2] > 1:
        raise MottleError(".pgm cannot hold colour: write .ppm or .png")
    if format == "ppm":
        pixels = np.broadcast_to(pixels, (*pixels.shape[:2], 3))
    return pnm.write(pixels, picture.metadata.texts or (), pam=format == "pam")


def _write_with_pillow(picture: Picture, format: str, quality: int, lost: list[str]) -> bytes:
    name, metadata = _PILLOW_FORMATS[format], picture.metadata
    pixels = picture.pixels if name == "WEBP" else _without_alpha(picture.pixels, format)
    if max(pixels.shape[:2]) > _MAX_SIDE[name]:
        raise MottleError(f".{format} cannot hold a side of over {_MAX_SIDE[name]} pixels: write .png or .tiff")
    if pixels.itemsize > 1:
        warn(f".{format} cannot hold 16 bits, so the picture was rounded to 8: .png and .tiff keep them")
    data = _saved(pixels, format, quality, _metadata_options(name, metadata, lost))
    if name != "JPEG":
        return data
    from mottle.files.jpeg import gain_map as jpeg_gain_map
    from mottle.files.jpeg import metadata as jpeg_metadata

    if picture.gain_map is None:
        return jpeg_metadata.with_metadata(data, metadata, lost)
    samples = _saved(picture.gain_map.pixels, format, quality, {})
    return jpeg_gain_map.write(data, metadata, samples, picture.gain_map, lost)


def _saved(pixels: np.ndarray, format: str, quality: int, options: dict[str, Any]) -> bytes:
    file, name = io.BytesIO(), _PILLOW_FORMATS[format]
    try:
        pillow.to_pillow(pixels).save(file, name, **({"quality": int(quality)} | _PILLOW_OPTIONS[name] | options))
    except KeyError:
        raise MottleError(f"this Pillow was built without {name} support: write .png") from None
    except (OSError, ValueError) as error:
        raise MottleError(f"cannot write the picture as .{format}: {error}") from error
    return file.getvalue()


def _metadata_options(name: str, metadata: Metadata, lost: list[str]) -> dict[str, Any]:
    if name == "WEBP":
        options = {"icc_profile": metadata.icc, "exif": exif.with_resolution(metadata), "xmp": metadata.xmp}
        return {key: value for key, value in options.items() if value}
    if name == "BMP" and metadata.dpi:
        if max(metadata.dpi) <= _MAX_BMP_DPI:
            return {"dpi": metadata.dpi}
        lost.append("dpi")
    return {}


def _without_alpha(pixels: np.ndarray, format: str) -> np.ndarray:
    if not has_alpha(pixels):
        return pixels
    if pixels[..., -1].min() < np.iinfo(pixels.dtype).max:
        raise MottleError(f".{format} cannot hold the picture's transparency: write .png, .tiff or .webp")
    return pixels[..., :-1]
