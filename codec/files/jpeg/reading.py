"""Reading JPEG. Pillow does the pixels, and never sees the metadata, which it would refuse or rewrite if malformed."""

import io
import struct
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from PIL import JpegImagePlugin

from mottle.bitstream.errors import FormatError
from mottle.bitstream.header import check_pixel_limit
from mottle.files import directories, moving
from mottle.files.gain_map import GainMap
from mottle.files.jpeg import gain_map as jpeg_gain_map
from mottle.files.jpeg import metadata as jpeg_metadata
from mottle.files.jpeg import segments as jpeg_segments
from mottle.files.jpeg.metadata import GAIN_MAP_KIND, INDEX, PREVIEW_KIND, VIEW_KIND
from mottle.files.jpeg.segments import END, START, JpegLayout
from mottle.files.metadata import xmp
from mottle.files.metadata.findings import FURTHER_PICTURE, Findings
from mottle.files.picture import Picture, choose_frame
from mottle.files.pillow import cmyk_to_srgb, pixels_of
from mottle.files.samples import to_full_range

_COLOUR_HINTS = (b"JFIF\0", b"Adobe")  # libjpeg tells YCbCr from RGB by these segments
_MOST_SEARCHED = 8  # further pictures, for a gain map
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
    several = frame is not None or any(other.kind == VIEW_KIND for other in others)
    if index := choose_frame(1 + len(others) if several else 1, frame):
        data, others = data[others[index - 1].span], []
        layout = jpeg_segments.layout_of(data)
    jpeg_metadata.read(((each.marker, each.body) for each in layout.segments if each.is_metadata), found)
    if not index:
        others = _without_gain_map(data, layout, others, found, max_pixels)
    _name_the_rest(data, layout, others, found)
    pixels, is_cmyk = _checked_pixels(layout, max_pixels)
    if is_cmyk:
        pixels = cmyk_to_srgb(pixels, found.kept("icc"))
    return moving.upright(found.picture(pixels, converted=is_cmyk))


def _without_gain_map(
    data: bytes, layout: JpegLayout, others: list[_Listed], found: Findings, max_pixels: int
) -> list[_Listed]:
    """Keeps the gain map, if a further picture is one. In the list that it returns, that picture counts as a preview.

    A picture that directly follows the first is looked at even if it is not listed: editors often spoil the index.
    """
    follows = data.startswith(START, layout.end) and all(other.span.start != layout.end for other in others)
    unlisted = [_Listed(0, slice(layout.end, len(data)))] if follows else []
    for other in [*(each for each in others if each.kind != VIEW_KIND), *unlisted][:_MOST_SEARCHED]:
        part = data[other.span.start :]  # the size that is listed may be wrong
        if found.look_for_gain_map(partial(_gain_map, part, found.kept("exif"), max_pixels)):
            span = slice(other.span.start, other.span.start + jpeg_segments.layout_of(part).end)
            return [*(each for each in others if each is not other), _Listed(PREVIEW_KIND, span)]
    return others


def _gain_map(data: bytes, exif: bytes | None, max_pixels: int) -> GainMap | None:
    # libjpeg would fill in a scan that ends too early, so the map is checked like a picture without an end marker.
    layout = replace(jpeg_segments.layout_of(data), closed=False)
    return jpeg_gain_map.read(layout, exif, lambda: _checked_pixels(layout, max_pixels)[0])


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
    segment = next((each for each in layout.segments if each.is_metadata and each.body.startswith(INDEX)), None)
    if segment is None:
        return []
    directory = directories.read(segment.body[len(INDEX) :])
    entries, origin = directory.raw(jpeg_metadata.PICTURE_LIST), segment.start + len(INDEX)
    return [
        _Listed((attributes >> 16) & 0xFF, slice(origin + offset, origin + offset + size))
        for attributes, size, offset in struct.iter_unpack(directory.order + "3I4x", entries[: len(entries) // 16 * 16])
        if offset and data.startswith(START, origin + offset)
    ]


def _name_the_rest(data: bytes, layout: JpegLayout, others: list[_Listed], found: Findings) -> None:
    position, unlisted = layout.end, []
    for other in sorted(others, key=lambda other: other.span.start):
        unlisted.append(data[position : other.span.start])
        if other.kind not in (PREVIEW_KIND, VIEW_KIND) and other.span.start >= position:
            found.attachment(data[other.span], xmp.GAIN_MAP if other.kind == GAIN_MAP_KIND else FURTHER_PICTURE)
        position = max(position, other.span.stop)
    rest = b"".join([*unlisted, data[position:]])
    if not layout.closed:  # nothing shows where the scan ends, so its last bytes may be a trailer's first
        last_scan = bytes(layout.segments[-1].coded)
        found.attachment(last_scan + rest, "a trailer after the picture's end" if len(rest) > 2 else None)
    else:
        found.trailer(rest)
