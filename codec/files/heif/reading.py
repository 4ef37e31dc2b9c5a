"""AVIF and HEIC, which share a container. More than 8 bits come out as 16."""

import io
import math
import re
import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PIL import AvifImagePlugin

from mottle.bitstream import avif_meta, avif_stream
from mottle.bitstream.avif_meta import FULL_BOX_BYTES, Box, Meta, child
from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.header import check_pixel_limit
from mottle.files import moving
from mottle.files.framing import Framing, Size
from mottle.files.heif import gain_map as heif_gain_map
from mottle.files.heif import metadata as heif_metadata
from mottle.files.metadata import xmp
from mottle.files.metadata.findings import Findings
from mottle.files.picture import Picture, choose_frame
from mottle.files.pillow import pixels_of
from mottle.files.samples import to_full_range, unpremultiplied

_HIGH_BITDEPTH, _TWELVE_BIT = 0x40, 0x20  # in the third byte of av1C
_EXTRA_ENTRY = re.compile(rb"(infe(?:\x02.{7}|\x03.{9}))(?:Exif|tmap)", re.DOTALL)  # up to the item's type
_ORIENTATIONS = {b"irot": (1, 8, 3, 6), b"imir": (4, 2)}  # EXIF's, for each value of these properties
_PICTURE_HANDLERS = (b"pict", b"vide")


def read_avif(data: bytes, frame: int | None, max_pixels: int) -> Picture:
    if not AvifImagePlugin.SUPPORTED:
        raise MottleError("this Pillow was built without AVIF support: install Pillow from PyPI")
    top, trailer = avif_meta.top_level(data)
    meta, movie = avif_meta.meta_of(child(data, b"meta"), data), child(data, b"moov")
    bare = _without_extras(data, top)
    image = AvifImagePlugin.AvifImageFile(io.BytesIO(bare))
    check_pixel_limit(*image.size, max_pixels)
    index = choose_frame(image.n_frames, frame)

    found, stream_colours = Findings(), None
    if meta.primary is not None and image.n_frames == 1:
        item = meta.items[meta.primary]
        coded = meta.items[item.references[b"dimg"][0]] if item.kind == b"grid" else item
        properties = item.properties + [each for each in coded.properties if each[0] in (b"av1C", b"colr")]
        stream_colours = avif_stream.colour_space(bytes(coded.extents[0][:256])) if coded.extents else None
        if movie and data[8:12] == b"avif":  # a still picture, which libavif prefers to the track
            found.leave_out(xmp.VIDEO)
    else:
        track = _picture_track(movie)
        properties = avif_meta.track_properties(track)
        if meta.primary is not None:  # the first frame as an item may be described more fully
            kinds = {kind for kind, _ in properties}
            properties += [each for each in meta.items[meta.primary].properties if each[0] not in kinds]
        own = avif_meta.meta_of(child(track, b"meta"), data)
        heif_metadata.read_items(own, None, found, name_other_pictures=False)
    heif_metadata.read_properties(properties, found, stream_colours)
    heif_metadata.read_items(meta, meta.primary, found, name_other_pictures=True)
    heif_metadata.read_other_boxes(data, top, found)
    found.trailer(trailer)

    if (depth := _avif_depth(properties)) == 8:
        image.seek(index)
        pixels = pixels_of(image)
    else:  # Pillow would cut it to 8 bits
        pixels = np.atleast_3d(to_full_range(_deep_frame(bare, image, index, max_pixels), (1 << depth) - 1))
    steps = _steps((pixels.shape[1], pixels.shape[0]), properties, found)
    for step in steps:
        pixels = step.cut(pixels)
    number = meta.primary if image.n_frames == 1 else None
    return _as_shown(pixels, steps, data, meta, number, found, partial(read_avif, frame=None, max_pixels=max_pixels))


def read_heic(data: bytes, frame: int | None, max_pixels: int) -> Picture:
    try:
        import pillow_heif
    except ImportError:
        raise MottleError("reading HEIC needs the heic extra: pip install 'mottle[heic]'") from None
    file = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    index = choose_frame(len(file), frame, "pictures")
    image: Any = file[index]
    width, height = image.size
    check_pixel_limit(width, height, max_pixels)
    pixels = to_full_range(np.array(image), (1 << image.info["bit_depth"]) - 1)  # libheif has cropped and turned them
    if image.premultiplied_alpha:
        pixels = unpremultiplied(pixels)

    top, trailer = avif_meta.top_level(data)
    meta, found = avif_meta.meta_of(child(data, b"meta"), data), Findings()
    number = meta.primary if image.info.get("primary") else _listed_picture(meta, index)
    properties = [] if number is None else meta.items[number].properties
    colours = image.info.get("nclx_profile")
    stream_colours = colours and (colours["color_primaries"], colours["transfer_characteristics"])
    if image.info.get("icc_profile"):  # a grid may leave it to its tiles
        properties = [*properties, (b"colr", b"prof" + image.info["icc_profile"])]
    heif_metadata.read_properties(properties, found, stream_colours)
    heif_metadata.read_items(meta, number, found, name_other_pictures=False)
    heif_metadata.read_other_boxes(data, top, found)
    if child(data, b"moov"):
        found.leave_out(xmp.VIDEO)
    found.trailer(trailer)
    extent = dict(properties).get(b"ispe")
    steps = _steps(struct.unpack_from(">2I", extent, FULL_BOX_BYTES) if extent else image.size, properties, found)
    return _as_shown(pixels, steps, data, meta, number, found, partial(read_heic, frame=None, max_pixels=max_pixels))


def _as_shown(
    pixels: np.ndarray,
    steps: list[Framing],
    data: bytes,
    meta: Meta,
    number: int | None,
    found: Findings,
    read: Callable[[bytes], Picture],
) -> Picture:
    """The picture of the item `number`, from its pixels after `steps`. `read` is for a whole file of this kind."""
    exif, samples = found.kept("exif"), heif_gain_map.item_of(meta, number)
    found.look_for_gain_map(lambda: heif_gain_map.read(data, meta, number, exif, lambda file: read(file).pixels))
    stored = found.picture(np.atleast_3d(pixels), labelled=True)
    shown = moving.with_pixels(stored, pixels, *steps)
    if samples and any(kind in heif_gain_map.TRANSFORMS for kind, _ in samples.properties):
        return replace(shown, gain_map=stored.gain_map)  # its own properties have turned it
    return shown


def _without_extras(data: bytes, top: list[tuple[bytes, slice]]) -> bytes:
    """With EXIF and a gain map's numbers hidden under an unknown type: libavif refuses a whole file for bad ones."""
    bare = bytearray(data)
    for kind, span in top:
        if kind in (b"meta", b"moov"):
            bare[span] = _EXTRA_ENTRY.sub(rb"\1skip", data[span])
        elif kind == b"ftyp":  # whose brand would promise the hidden item
            bare[span] = data[span].replace(b"tmap", b"skip")
    return bytes(bare)


def _picture_track(movie: bytes) -> bytes:
    for kind, track in avif_meta.children(movie):
        handler = child(track, b"mdia", b"hdlr")[8:12] if kind == b"trak" else None
        if handler in _PICTURE_HANDLERS and not child(track, b"tref", b"auxl"):
            return track
    raise FormatError("damaged AVIF file: it holds no picture")


def _listed_picture(meta: Meta, index: int) -> int | None:
    """The item that libheif gives as a file's picture number `index`."""
    numbers = [
        number
        for number, item in sorted(meta.items.items())
        if b"ispe" in dict(item.properties) and not item.hidden and not item.references.keys() & {b"thmb", b"auxl"}
    ]
    return numbers[index] if index < len(numbers) else None


def _deep_frame(data: bytes, image: AvifImagePlugin.AvifImageFile, index: int, max_pixels: int) -> np.ndarray:
    """Never give imagecodecs the index: it then makes room for one frame, and writes all the later ones behind it."""
    import imagecodecs

    if image.n_frames == 1:
        return imagecodecs.avif_decode(data)
    if (total := image.n_frames * image.width * image.height) > max_pixels:
        raise MottleError(
            f"all frames of an AVIF of over 8 bits are decoded together, and their {total} pixels are over the limit "
            f"of {max_pixels}: raise it with --max-pixels"
        )
    return imagecodecs.avif_decode(data)[index]


def _avif_depth(properties: list[Box]) -> int:
    if configuration := dict(properties).get(b"av1C"):
        return 8 if not configuration[2] & _HIGH_BITDEPTH else 12 if configuration[2] & _TWELVE_BIT else 10
    return 8


def _steps(size: Size, properties: list[Box], found: Findings) -> list[Framing]:
    """How a picture of `size` is cropped, turned and mirrored, in the order that the file gives.

    This is the orientation that counts, whatever the EXIF says.
    """
    steps = []
    for kind, body in properties:
        if kind in _ORIENTATIONS:
            steps.append(Framing.turning(size, _ORIENTATIONS[kind][body[0] % len(_ORIENTATIONS[kind])]))
        elif kind == b"clap":
            fractions = struct.unpack_from(">4IiIiI", body)  # width, height, and the centre's shift right and down
            rows = _aperture(size[1], *fractions[2:4], *fractions[6:8])
            columns = _aperture(size[0], *fractions[0:2], *fractions[4:6])
            if rows and columns:
                steps.append(Framing.of(size, (columns.start, rows.start, len(columns), len(rows))))
            else:
                found.leave_out("its crop, which does not fit the picture")
        size = steps[-1].size if steps else size
    return steps or [Framing.of(size)]


def _aperture(side: int, size: int, size_divisor: int, shift: int, shift_divisor: int) -> range | None:
    if not size_divisor or not shift_divisor:
        return None
    length = round(size / size_divisor)
    start = math.floor((side - length) / 2 + shift / shift_divisor)
    return range(start, start + length) if length and 0 <= start <= side - length else None
