"""Reading TIFF. tifffile does the pixels, as Pillow cuts 16-bit colour to 8."""

import io
import threading
from dataclasses import replace

import numpy as np
import tifffile
from PIL import TiffImagePlugin
from PIL.ExifTags import Base
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, SAMPLEFORMAT

from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.header import check_pixel_limit
from mottle.files import directories, moving
from mottle.files.framing import Framing
from mottle.files.messages import warn
from mottle.files.metadata.findings import Findings
from mottle.files.picture import Picture, choose_frame
from mottle.files.pillow import cmyk_to_srgb, pixels_of
from mottle.files.samples import to_eight_bits, to_full_range, unpremultiplied
from mottle.files.tiff import metadata as tiff_metadata
from mottle.parallel import allowed_threads

_COLOUR_CHANNELS: dict[int, int] = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_MOST_EXTRA_SAMPLES = 4  # beside RGB or CMYK, such as Photoshop's saved selections. Beside grey, one
_CMYK_INKS = 1
_BIG_ENDIAN_BIGTIFF = b"MM\0+"


def read(data: bytes, frame: int | None, max_pixels: int) -> Picture:
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        every_page = [page.aspage() for page in file.pages]
        if not every_page:
            raise FormatError("truncated or damaged TIFF file")
        pages = [page for page in every_page if not page.is_reduced and not page.is_mask]
        if not pages or file.is_dng:
            raise MottleError("this TIFF shows only a preview, as a camera's raw file does: develop it first")
        page = pages[choose_frame(len(pages), frame, "pages")]
        _check(page, len(data), max_pixels)
        found, directory = Findings(), directories.read(data, page.offset)
        tiff_metadata.read(directory, found)
        if any(each.is_mask for each in every_page):
            found.leave_out("a transparency mask on a page of its own")
        if page.samplesperpixel > _COLOUR_CHANNELS.get(page.photometric, 3) + (_alpha_index(page) is not None):
            found.leave_out("extra channels that are not marked as alpha")
        orientation = int((directory.numbers(Base.Orientation) or [1])[0])
        by_pillow = page.photometric not in _COLOUR_CHANNELS or page.compression == COMPRESSION.OJPEG
        pixels = _read_with_pillow(data, page) if by_pillow else _pixels(page, found.kept("icc"))
        picture = found.picture(pixels, converted=page.photometric in (PHOTOMETRIC.SEPARATED, PHOTOMETRIC.CIELAB))
        if by_pillow:  # which has turned them
            return moving.with_pixels(
                picture, pixels, Framing.turning((page.imagewidth, page.imagelength), orientation)
            )
        return moving.upright(picture, orientation)


def _check(page: tifffile.TiffPage, file_size: int, max_pixels: int) -> None:
    check_pixel_limit(page.imagewidth, page.imagelength, max_pixels)
    check_pixel_limit(page.tilewidth, page.tilelength, max(max_pixels, 1 << 20))  # a tile may overhang its picture
    if page.sampleformat != SAMPLEFORMAT.UINT or np.max(page.bitspersample) > 16:
        raise MottleError("the TIFF has floating-point, signed or 32-bit samples: convert it to 8 or 16 bits")
    if page.photometric == PHOTOMETRIC.SEPARATED and page.tags.valueof(Base.InkSet, _CMYK_INKS) != _CMYK_INKS:
        raise MottleError("the TIFF's inks are not CMYK: convert it to grey or RGB")
    colours = _COLOUR_CHANNELS.get(page.photometric, 3)
    if page.imagedepth > 1 or page.samplesperpixel > colours + (_MOST_EXTRA_SAMPLES if colours > 1 else 1):
        raise MottleError("the TIFF holds a volume, or more channels than colour and alpha")
    if any(start + size > file_size for start, size in zip(page.dataoffsets, page.databytecounts, strict=True)):
        raise FormatError("truncated or damaged TIFF file")


def _read_with_pillow(data: bytes, page: tifffile.TiffPage) -> np.ndarray:
    """YCbCr, Lab and old-style JPEG, which Pillow converts to RGB."""
    if page.bitspersample != 8 or page.photometric not in (*_COLOUR_CHANNELS, PHOTOMETRIC.YCBCR, PHOTOMETRIC.CIELAB):
        raise MottleError("the TIFF's colour space is not one that mottle reads: convert it to grey or RGB")
    if page.photometric == PHOTOMETRIC.CIELAB:
        warn("Lab was converted to sRGB")
    if data.startswith(_BIG_ENDIAN_BIGTIFF):  # which Pillow takes for a classic file, so it is given one
        directory = replace(directories.read(data, page.offset), nested={})
        data = directories.write(directory, directory.head() + data[len(directory.head()) :])
        return pixels_of(TiffImagePlugin.TiffImageFile(io.BytesIO(data)))
    image = TiffImagePlugin.TiffImageFile(io.BytesIO(data))
    image.seek(page.index)
    return pixels_of(image)


def _alpha_index(page: tifffile.TiffPage) -> int | None:
    """Which extra sample is alpha. A single one that no tag describes is taken for it, as other readers do."""
    if not page.extrasamples:
        return 0 if page.samplesperpixel == _COLOUR_CHANNELS.get(page.photometric, 3) + 1 else None
    return next((index for index, kind in enumerate(page.extrasamples) if kind in _ALPHAS), None)


def _pixels(page: tifffile.TiffPage, icc: bytes | None) -> np.ndarray:
    """(H, W, 1 to 4): grey or RGB, then any alpha."""
    workers = allowed_threads() if threading.main_thread().is_alive() else 1  # after that, its pool refuses work
    planes = page.asarray(squeeze=False, maxworkers=workers)[:, 0]  # (separate samples, H, W, interleaved samples)
    stored = np.moveaxis(planes, 0, -1).reshape(page.imagelength, page.imagewidth, -1)
    count, maximum = _COLOUR_CHANNELS[page.photometric], (1 << int(np.max(page.bitspersample))) - 1
    alpha = _alpha_index(page)
    if stored.shape[2] > count + (alpha is not None):
        stored = stored[..., [*range(count), *([] if alpha is None else [count + alpha])]]
    if page.photometric == PHOTOMETRIC.PALETTE:
        return _look_up(stored, np.asarray(page.colormap).T, maximum)
    pixels = to_full_range(stored, maximum)
    if alpha is not None and page.extrasamples[alpha : alpha + 1] == (EXTRASAMPLE.ASSOCALPHA,):
        pixels = unpremultiplied(pixels)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        return np.dstack([~pixels[..., :count], pixels[..., count:]])
    if page.photometric == PHOTOMETRIC.SEPARATED:
        pixels = to_eight_bits(pixels)
        return np.dstack([cmyk_to_srgb(pixels[..., :count], icc), pixels[..., count:]])
    return pixels


def _look_up(stored: np.ndarray, palette: np.ndarray, maximum: int) -> np.ndarray:
    """(H, W, index and any alpha), (N, 3) -> RGB or RGBA. TIFF's palettes have 16 bits, but nearly all hold 8."""
    high, low = np.divmod(palette.astype(np.uint16), 0x100)
    if not high.any() or ((low == high) | (low == 0)).all():
        palette = (high if high.any() else low).astype(np.uint8)
    colour = palette[stored[..., 0].astype(np.uint16)]
    alpha = np.rint(stored[..., 1:] * (np.iinfo(colour.dtype).max / maximum))
    return np.dstack([colour, alpha.astype(colour.dtype)])
