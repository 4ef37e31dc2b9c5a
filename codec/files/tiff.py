"""TIFF. tifffile reads the pixels, as Pillow cuts 16-bit colour to 8; Pillow lays out directories, for their EXIF."""

import io
import zlib
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
import tifffile
from PIL import Image, TiffImagePlugin
from PIL.ExifTags import Base
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PREDICTOR, SAMPLEFORMAT

from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.header import check_pixel_limit
from mottle.files import exif
from mottle.files.messages import warn
from mottle.files.picture import Picture, choose_frame
from mottle.files.pillow import cmyk_to_srgb, from_pillow
from mottle.files.samples import has_alpha, to_eight_bits, to_full_range, unpremultiplied
from mottle.metadata import Metadata

_COLOUR_CHANNELS: dict[int, int] = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_STRIP_BYTES = 1 << 18
_ZLIB_LEVEL = 3  # as for PNG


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
        if page.photometric not in _COLOUR_CHANNELS or page.compression == COMPRESSION.OJPEG:
            return _read_with_pillow(data, page)
        metadata = _metadata(data, page)
        pixels = _pixels(page, metadata.icc)
        if page.photometric == PHOTOMETRIC.SEPARATED:
            metadata = replace(metadata, icc=None)
        return exif.upright(pixels, metadata, page.tags.valueof(Base.Orientation, 1))


def write(picture: Picture) -> bytes:
    """Deflated strips of horizontal differences, which every TIFF reader knows."""
    pixels, metadata = picture.pixels, picture.metadata
    height, width, channels = pixels.shape
    rows = max(1, _STRIP_BYTES // pixels[0].nbytes)
    strips = [_strip(pixels[top : top + rows]) for top in range(0, height, rows)]
    tags = {
        Base.ImageWidth: width,
        Base.ImageLength: height,
        Base.BitsPerSample: (8 * pixels.itemsize,) * channels,
        Base.Compression: int(COMPRESSION.ADOBE_DEFLATE),
        Base.PhotometricInterpretation: int(PHOTOMETRIC.MINISBLACK if channels < 3 else PHOTOMETRIC.RGB),
        Base.SamplesPerPixel: channels,
        Base.RowsPerStrip: rows,
        Base.StripOffsets: tuple(accumulate(map(len, strips[:-1]), initial=0)),  # Pillow adds the directory's length
        Base.StripByteCounts: tuple(map(len, strips)),
        Base.Predictor: int(PREDICTOR.HORIZONTAL),
        Base.ExtraSamples: int(EXTRASAMPLE.UNASSALPHA) if has_alpha(pixels) else None,
        Base.InterColorProfile: metadata.icc,
        Base.XMLPacket: metadata.xmp,
    }
    directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II")
    directory.update(_exif_tags(metadata.exif))
    directory.update({tag: value for tag, value in tags.items() if value is not None})
    file = io.BytesIO()
    directory.save(file)
    file.writelines(strips)
    return file.getvalue()


def _check(page: tifffile.TiffPage, file_size: int, max_pixels: int) -> None:
    check_pixel_limit(page.imagewidth, page.imagelength, max_pixels)
    check_pixel_limit(page.tilewidth, page.tilelength, max(max_pixels, 1 << 20))  # a tile may overhang its picture
    if page.sampleformat != SAMPLEFORMAT.UINT or np.max(page.bitspersample) > 16:
        raise MottleError("the TIFF has floating-point, signed or 32-bit samples: convert it to 8 or 16 bits")
    if page.imagedepth > 1 or page.samplesperpixel > _COLOUR_CHANNELS.get(page.photometric, 3) + 1:
        raise MottleError("the TIFF holds a volume, or more channels than colour and alpha")
    if any(start + size > file_size for start, size in zip(page.dataoffsets, page.databytecounts, strict=True)):
        raise FormatError("truncated or damaged TIFF file")


def _read_with_pillow(data: bytes, page: tifffile.TiffPage) -> Picture:
    """YCbCr, Lab and old-style JPEG, which Pillow converts to RGB."""
    if page.bitspersample != 8 or page.photometric not in (*_COLOUR_CHANNELS, PHOTOMETRIC.YCBCR, PHOTOMETRIC.CIELAB):
        raise MottleError("the TIFF's colour space is not one that mottle reads: convert it to grey or RGB")
    if page.photometric == PHOTOMETRIC.CIELAB:
        warn("Lab was converted to sRGB")
    image = TiffImagePlugin.TiffImageFile(io.BytesIO(data))
    image.seek(page.index)
    return from_pillow(image)


def _pixels(page: tifffile.TiffPage, icc: bytes | None) -> np.ndarray:
    """(H, W, 1 to 4): grey or RGB, then any alpha."""
    planes = page.asarray(squeeze=False)[:, 0]  # (separate samples, H, W, interleaved samples)
    stored = np.moveaxis(planes, 0, -1).reshape(page.imagelength, page.imagewidth, -1)
    count, maximum = _COLOUR_CHANNELS[page.photometric], (1 << int(np.max(page.bitspersample))) - 1
    if page.photometric == PHOTOMETRIC.PALETTE:
        return _look_up(stored, np.asarray(page.colormap).T, maximum)
    pixels = to_full_range(stored, maximum)
    if page.extrasamples == (EXTRASAMPLE.ASSOCALPHA,):
        pixels = unpremultiplied(pixels)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        return np.dstack([~pixels[..., :count], pixels[..., count:]])
    if page.photometric == PHOTOMETRIC.SEPARATED:
        pixels = to_eight_bits(pixels)
        inks = Image.frombytes("CMYK", (page.imagewidth, page.imagelength), pixels[..., :count].tobytes())
        return np.dstack([np.asarray(cmyk_to_srgb(inks, icc)), pixels[..., count:]])
    return pixels


def _look_up(stored: np.ndarray, palette: np.ndarray, maximum: int) -> np.ndarray:
    """(H, W, index and any alpha), (N, 3) -> RGB or RGBA. TIFF's palettes have 16 bits, but nearly all hold 8."""
    high, low = np.divmod(palette.astype(np.uint16), 0x100)
    if not high.any() or ((low == high) | (low == 0)).all():
        palette = (high if high.any() else low).astype(np.uint8)
    colour = palette[stored[..., 0].astype(np.uint16)]
    alpha = np.rint(stored[..., 1:] * (np.iinfo(colour.dtype).max / maximum))
    return np.dstack([colour, alpha.astype(colour.dtype)])


def _metadata(data: bytes, page: tifffile.TiffPage) -> Metadata:
    xmp = page.tags.valueof(Base.XMLPacket)
    metadata = Metadata(icc=page.iccprofile, xmp=xmp.encode() if isinstance(xmp, str) else xmp and bytes(xmp))
    directory = Image.Exif()
    directory.bigtiff, directory.endian = page.parent.is_bigtiff, page.parent.byteorder
    try:
        directory.load_from_fp(io.BytesIO(data), page.offset)
        return replace(metadata, exif=exif.from_tiff_directory(directory))
    except Exception:  # Pillow has no one type for a malformed tag
        warn("its EXIF is damaged, and was left out")
        return metadata


def _exif_tags(block: bytes | None) -> dict[int, Any]:
    if not block:
        return {}
    parsed = Image.Exif()
    try:
        parsed.load(block)
        exif.from_tiff_directory(parsed)  # shows that the tags can be written
        return exif.descriptive_tags(parsed)
    except Exception:  # Pillow has no one type for a malformed tag
        warn("the EXIF is damaged and cannot go into a TIFF, so it was left out: PNG keeps it")
        return {}


def _strip(rows: np.ndarray) -> bytes:
    differences = np.diff(rows, axis=1, prepend=rows.dtype.type(0))
    return zlib.compress(differences.astype(rows.dtype.newbyteorder("<")).tobytes(), _ZLIB_LEVEL)
