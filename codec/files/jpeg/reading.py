"""JPEG. Pillow does the pixels, and never sees the metadata, which it would refuse or rewrite if malformed."""

import io
import struct
from dataclasses import dataclass, replace

import numpy as np
from PIL import JpegImagePlugin

from mottle.bitstream.errors import FormatError
from mottle.bitstream.header import check_pixel_limit
from mottle.files import directories, moving
from mottle.files.jpeg import metadata as jpeg_metadata
from mottle.files.jpeg import segments as jpeg_segments
from mottle.files.jpeg.segments import END, START, JpegLayout
from mottle.files.metadata import xmp
from mottle.files.metadata.findings import FURTHER_PICTURE, Findings
from mottle.files.picture import Picture, choose_frame
from mottle.files.pillow import cmyk_to_srgb, pixels_of
from mottle.files.samples import to_full_range
from mottle.metadata import Metadata

_COLOUR_HINTS = (b"JFIF\0", b"Adobe")  # libjpeg tells YCbCr from RGB by these segments
# A multi-picture file's index (CIPA DC-007): its identifier, and the types of its pictures.
_INDEX = b"MPF\0"
_PREVIEW, _VIEW, _GAIN_MAP = 1, 2, 5
# Two ways to go on where the data ends. A whole scan reads neither.
_PADDINGS = (bytes(64), bytes(range(0xFE, 0x3E, -3)))


@dataclass(frozen=True)
class _Listed:
    """One picture of a multi-picture file."""

    kind: int
    span: slice


def read(data: bytes, frame: int | None, max_pixels: int) -> Picture:
    layout, found = jpeg_segments.layout_of(data), Findings()
    others = _other_pictures(data, layout)
    # Previews and gain maps can be picked, but only the views of a stereo pair or panorama have to be.
    several = frame is not None or any(other.kind == _VIEW for other in others)
    if index := choose_frame(1 + len(others) if several else 1, frame):
        data, others = data[others[index - 1].span], []
        layout = jpeg_segments.layout_of(data)
    jpeg_metadata.read(((each.marker, each.body) for each in layout.segments if each.is_metadata), found)
    _name_the_rest(data, layout, others, found)
    pixels, is_cmyk = _checked_pixels(layout, max_pixels)
    metadata = found.metadata()
    if is_cmyk:
        pixels, metadata = cmyk_to_srgb(pixels, metadata.icc), replace(metadata, icc=None)
    return moving.upright(Picture(pixels, metadata))


def with_metadata(bare: bytes, metadata: Metadata, lost: list[str]) -> bytes:
    """A file that Pillow wrote, with `metadata` in place of its JFIF segment."""
    rest = jpeg_segments.layout_of(bare).segments[0].end
    return b"".join([START, *jpeg_metadata.segments_for(metadata, lost), memoryview(bare)[rest:]])


def _checked_pixels(layout: JpegLayout, max_pixels: int) -> tuple[np.ndarray, bool]:
    parts: list[bytes | memoryview] = [START]
    for segment in layout.segments:
        if not segment.is_metadata or (segment.body.startswith(_COLOUR_HINTS) and len(segment.body) >= 12):
            parts += [jpeg_segments.pack(segment.marker, segment.body), segment.coded]
    if layout.closed:
        return _pixels(b"".join([*parts, END]), layout, max_pixels)
    if parts[-1][-1:] == b"\xff":  # or it would make a marker of the padding
        parts.append(b"\0")
    first, second = (_pixels(b"".join([*parts, padding, END]), layout, max_pixels) for padding in _PADDINGS)
    if not np.array_equal(first[0], second[0]):
        raise FormatError("truncated JPEG file")
    return first


def _pixels(bare: bytes, layout: JpegLayout, max_pixels: int) -> tuple[np.ndarray, bool]:
    """(H, W, C), and whether they are CMYK."""
    precision, height, width = struct.unpack_from(">BHH", layout.frame)
    check_pixel_limit(width, height, max_pixels)
    if precision != 8:  # which Pillow does not read
        import imagecodecs

        pixels = to_full_range(np.atleast_3d(imagecodecs.jpeg8_decode(bare)), (1 << precision) - 1)
        if pixels.shape[2] not in (1, 3):
            raise FormatError(f"a {precision}-bit JPEG must be grey or RGB")
        return pixels, False
    # Not through Image.open, whose pixel limit is lower than ours and is shared by the whole process.
    image = JpegImagePlugin.JpegImageFile(io.BytesIO(bare))
    check_pixel_limit(*image.size, max_pixels)
    return pixels_of(image), image.mode == "CMYK"


def _other_pictures(data: bytes, layout: JpegLayout) -> list[_Listed]:
    """Those that the index lists and that are really there: editors often keep the index and drop the pictures."""
    segment = next((each for each in layout.segments if each.is_metadata and each.body.startswith(_INDEX)), None)
    if segment is None:
        return []
    directory = directories.read(segment.body[len(_INDEX) :])
    entries, origin = directory.raw(jpeg_metadata.PICTURE_LIST), segment.start + len(_INDEX)
    return [
        _Listed((attributes >> 16) & 0xFF, slice(origin + offset, origin + offset + size))
        for attributes, size, offset in struct.iter_unpack(directory.order + "3I4x", entries[: len(entries) // 16 * 16])
        if offset and data.startswith(START, origin + offset)
    ]


def _name_the_rest(data: bytes, layout: JpegLayout, others: list[_Listed], found: Findings) -> None:
    position, unlisted = layout.end, []
    for other in sorted(others, key=lambda other: other.span.start):
        unlisted.append(data[position : other.span.start])
        if other.kind not in (_PREVIEW, _VIEW) and other.span.start >= position:
            found.attachment(data[other.span], xmp.GAIN_MAP if other.kind == _GAIN_MAP else FURTHER_PICTURE)
        position = max(position, other.span.stop)
    rest = b"".join([*unlisted, data[position:]])
    if not layout.closed:  # nothing shows where the scan ends, so its last bytes may be a trailer's first
        last_scan = bytes(layout.segments[-1].coded)
        found.attachment(last_scan + rest, "a trailer after the picture's end" if len(rest) > 2 else None)
    else:
        found.trailer(rest)
