"""Writing TIFF: deflated strips of horizontal differences, which every reader knows."""

import zlib
from itertools import accumulate

import numpy as np
from PIL.ExifTags import Base

from mottle.bitstream.errors import MottleError
from mottle.files import directories
from mottle.files.directories import LONG, SHORT
from mottle.files.picture import Picture
from mottle.files.samples import has_alpha
from mottle.files.tiff import metadata as tiff_metadata
from mottle.parallel import in_parallel

_STRIP_BYTES = 1 << 18
_ZLIB_LEVEL = 3  # zlib's default of 6 takes three times as long on grain, and saves under 2% there
_MAX_BYTES = (1 << 32) - 1
# Values of tags.
_DEFLATE, _HORIZONTAL_DIFFERENCES, _STRAIGHT_ALPHA, _INTERLEAVED = 8, 2, 2, 1
_BLACK_IS_ZERO, _RGB = 1, 2


def write(picture: Picture, lost: list[str]) -> bytes:
    """The fields of the metadata that do not fit are added to `lost`."""
    pixels = picture.pixels
    height, width, channels = pixels.shape
    directory, head = tiff_metadata.directory_for(picture.metadata, lost)
    rows = max(1, _STRIP_BYTES // pixels[0].nbytes)
    strips = in_parallel(lambda top: _strip(pixels[top : top + rows], directory.order), range(0, height, rows))
    directory.put(Base.ImageWidth, LONG, [width])
    directory.put(Base.ImageLength, LONG, [height])
    directory.put(Base.BitsPerSample, SHORT, [8 * pixels.itemsize] * channels)
    directory.put(Base.Compression, SHORT, [_DEFLATE])
    directory.put(Base.PhotometricInterpretation, SHORT, [_BLACK_IS_ZERO if channels < 3 else _RGB])
    directory.put(Base.SamplesPerPixel, SHORT, [channels])
    directory.put(Base.RowsPerStrip, LONG, [rows])
    directory.put(Base.PlanarConfiguration, SHORT, [_INTERLEAVED])
    directory.put(Base.Predictor, SHORT, [_HORIZONTAL_DIFFERENCES])
    if has_alpha(pixels):
        directory.put(Base.ExtraSamples, SHORT, [_STRAIGHT_ALPHA])
    lengths = [len(strip) for strip in strips]
    directory.put(Base.StripByteCounts, LONG, lengths)
    directory.put(Base.StripOffsets, LONG, lengths)  # as many numbers, to learn where the strips will start
    start = len(directories.write(directory, head))
    if start + sum(lengths) > _MAX_BYTES:
        raise MottleError(".tiff cannot hold over 4 GB: write .png")
    directory.put(Base.StripOffsets, LONG, list(accumulate(lengths[:-1], initial=start)))
    return b"".join([directories.write(directory, head), *strips])


def _strip(rows: np.ndarray, order: str) -> bytes:
    differences = np.diff(rows, axis=1, prepend=rows.dtype.type(0))
    return zlib.compress(differences.astype(f"{order}u{rows.itemsize}").tobytes(), _ZLIB_LEVEL)
