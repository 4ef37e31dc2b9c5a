"""From a file of another format to a picture. Each reader is imported when a file needs it."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.header import MAX_PIXELS, check_pixel_limit
from mottle.files import atomic, formats, pillow_info
from mottle.files.jpeg.metadata import PICTURE_LIST
from mottle.files.messages import printable
from mottle.files.picture import Picture, choose_frame, normalised
from mottle.files.pillow import from_pillow, with_fitting_profile

_READ = "PNG, JPEG, TIFF, WebP, AVIF, HEIC, PNM, BMP or GIF"
_READ_HERE = ("PNG", "JPEG", "MPO", "TIFF", "AVIF", "PPM", "BMP", "GIF")  # Pillow's names
_CUT_BY_PILLOW = ("PNG", "TIFF", "PPM", "AVIF")  # formats whose samples Pillow may cut to 8 bits


Source = np.ndarray | Image.Image | atomic.Readable | Picture


def read_other_format(data: bytes, *, frame: int | None = None, max_pixels: int = MAX_PIXELS) -> Picture:
    """The picture in the contents of a file that is not mottle's own. Its first bytes decide the format."""
    format = formats.sniff(data)
    if format is None or format == "mottle":
        raise FormatError(f"not a {_READ} picture" if data else "the file is empty")
    with _library_errors(format):
        return with_fitting_profile(_read(format, data, frame, max_pixels))


def read_source(
    image: Source,
    *,
    frame: int | None = None,
    max_pixels: int = MAX_PIXELS,
    read_contents: Callable[..., Picture] = read_other_format,
) -> Picture:
    """A checked picture of contiguous (H, W, C) pixels. If `image` is a file, `read_contents` gets its bytes."""
    if isinstance(image, Image.Image):
        image = read_pillow(image, frame=frame, max_pixels=max_pixels)
    elif isinstance(image, np.ndarray):
        choose_frame(1, frame)
        image = Picture(image)
    elif not isinstance(image, Picture):
        if not isinstance(image, str | os.PathLike | bytes | bytearray | memoryview) and not hasattr(image, "read"):
            kinds = "a NumPy array, a Pillow image or a path, or a file's bytes or the open file"
            raise MottleError(f"a picture is {kinds}, not {type(image).__name__}")
        with atomic.contents(image) as data:
            image = read_contents(data, frame=frame, max_pixels=max_pixels)
    return replace(image, pixels=normalised(image.pixels, max_pixels))


def read_pillow(image: Image.Image, *, frame: int | None = None, max_pixels: int = MAX_PIXELS) -> Picture:
    """The frame that `frame` names, or else the one that the caller has sought. The image stays on its frame."""
    current = image.tell()
    if frame is None and current:
        frame = current
    with _library_errors(image.format or "image"):
        check_pixel_limit(image.width, image.height, max_pixels)
        if picture := _from_its_file(image, frame, max_pixels):
            return picture
        deep = _deep_original(image, frame, max_pixels)
        try:
            picture = _read_frame(image, frame, max_pixels)
        finally:
            if image.tell() != current:
                image.seek(current)
        return picture if deep is None else replace(picture, pixels=deep)


def _read(format: str, data: bytes, frame: int | None, max_pixels: int) -> Picture:
    if format == "PNG":
        from mottle.files.png import reading as png

        return png.read(data, frame, max_pixels)
    if format == "TIFF":
        from mottle.files.tiff import reading as tiff

        return tiff.read(data, frame, max_pixels)
    if format == "PNM":
        from mottle.files import pnm

        return pnm.read(data, frame, max_pixels)
    if format in ("AVIF", "HEIC"):
        from mottle.files.heif import reading as heif

        return (heif.read_avif if format == "AVIF" else heif.read_heic)(data, frame, max_pixels)
    if format == "JPEG":
        from mottle.files.jpeg import reading as jpeg

        return jpeg.read(data, frame, max_pixels)
    from mottle.files import plain_formats

    return plain_formats.read(format, data, frame, max_pixels)


def _from_its_file(image: Any, frame: int | None, max_pixels: int) -> Picture | None:
    """What a path would give, for an image that Pillow has only opened and whose `info` nobody has changed."""
    if image.format not in _READ_HERE or not getattr(image, "tile", None) or not image.fp:
        return None
    position = image.fp.tell()
    image.fp.seek(0)
    data = image.fp.read()
    image.fp.seek(position)
    with suppress(OSError, SyntaxError, EOFError, FormatError):  # Pillow may have been told to take damaged files
        fresh = type(image)(io.BytesIO(data))
        fresh.seek(image.tell())
        same_info = all(repr(fresh.info.get(key)) == repr(image.info.get(key)) for key in _keys_of(fresh, image))
        if same_info and (fresh.size, fresh.mode) == (image.size, image.mode):  # `draft` changes these
            return read_other_format(data, frame=frame, max_pixels=max_pixels)
    return None


def _keys_of(*images: Image.Image) -> set[Any]:
    """Those that end up in the picture."""
    texts = {key for image in images for key, value in image.info.items() if isinstance(value, str)}
    return {*pillow_info.KEYS, "transparency", "photoshop", *texts}


def _read_frame(image: Any, frame: int | None, max_pixels: int) -> Picture:
    check_pixel_limit(image.width, image.height, max_pixels)
    count = getattr(image, "n_frames", 1)
    if image.format == "MPO" and frame is None and not _is_stereo_or_panorama(image):
        count = 1  # the others are a camera's previews and gain maps
    if (index := choose_frame(count, frame, "pages" if image.format == "TIFF" else "frames")) != image.tell():
        image.seek(index)
        check_pixel_limit(image.width, image.height, max_pixels)
    return from_pillow(image)


def _is_stereo_or_panorama(image: Any) -> bool:
    return any(entry["Attribute"]["MPType"].startswith("Multi-Frame") for entry in image.mpinfo[PICTURE_LIST])


def _deep_original(image: Any, frame: int | None, max_pixels: int) -> np.ndarray | None:
    """The 16-bit pixels of a file that Pillow has opened as 8-bit colour and has not loaded, so not changed."""
    if image.format not in _CUT_BY_PILLOW or image.mode not in ("RGB", "RGBA") or not image.tile or not image.fp:
        return None
    tile = image.tile[0]
    if image.format != "AVIF" and ";16" not in str(tile.args) and not tile.codec_name.startswith("ppm"):
        return None
    image.fp.seek(0)
    pixels = read_other_format(image.fp.read(), frame=frame, max_pixels=max_pixels).pixels
    return pixels if pixels.dtype == np.uint16 else None


@contextmanager
def _library_errors(format: str) -> Iterator[None]:
    """The libraries report a damaged file with nearly every type of exception there is."""
    try:
        yield
    except (MottleError, MemoryError, Warning):
        raise
    except Exception as error:
        reason = printable(str(error).strip() or type(error).__name__)
        if "'imagecodecs'" in reason:  # how both Python and tifffile name it when it is missing, as on Alpine
            raise MottleError(f"this kind of {format} file needs the package imagecodecs: convert it to PNG") from error
        raise FormatError(f"damaged or unsupported {format} file: {reason}") from error
