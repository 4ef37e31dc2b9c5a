"""An AVIF file from coded tiles and metadata."""

import struct
from dataclasses import dataclass, replace

from mottle.bitstream import avif_boxes
from mottle.bitstream.avif_boxes import Item, box, full_box
from mottle.bitstream.avif_meta import EXIF, MIME, XMP_TYPE
from mottle.bitstream.avif_stream import BT601_MATRIX, SRGB
from mottle.bitstream.avif_tiles import Tiles

_PRIMARY = 1  # item number
_UNSPECIFIED = (2, 2)  # primaries and transfer characteristics, of alpha and where an ICC profile says them
_FULL_RANGE = 0x80
_DEPTH = 8
_TONE_MAP_VERSION = b"\0"
_LONG_GRID_SIDES = 1  # a grid's flag for sides of 32 bits
_IS_ALPHA = full_box(b"auxC", b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha\0")


@dataclass(frozen=True)
class Description:
    """What other readers are told about a picture's colours and display."""

    colour_space: tuple[int, int] | None = None  # ITU-T H.273 primaries and transfer characteristics
    icc: bytes | None = None
    properties: tuple[bytes, ...] = ()  # further boxes

    @property
    def codes(self) -> tuple[int, int]:
        return self.colour_space or (_UNSPECIFIED if self.icc else SRGB)

    @property
    def boxes(self) -> tuple[bytes, ...]:
        codes = box(b"colr", b"nclx", struct.pack(">HHHB", *self.codes, BT601_MATRIX, _FULL_RANGE))
        return codes, *([box(b"colr", b"prof", self.icc)] if self.icc else []), *self.properties


@dataclass(frozen=True)
class ToneMap:
    """An HDR gain map, for the "tmap" item of ISO/IEC 23008-12."""

    samples: Tiles
    gains: bytes  # the numbers of ISO 21496-1
    result: Description  # of the picture that the whole gain gives


def assemble(
    colour: Tiles,
    alpha: Tiles | None = None,
    *,
    description: Description | None = None,
    tone_map: ToneMap | None = None,
    exif: bytes | None = None,
    xmp: bytes | None = None,
) -> bytes:
    """A complete AVIF file. Without a description, the picture is sRGB."""
    description = description or Description()
    items = _image(colour, _PRIMARY, description.codes, description.boxes)
    if alpha:
        plane, *tiles = _image(alpha, len(items) + 1, _UNSPECIFIED, (_IS_ALPHA,))
        items += [replace(plane, references={**plane.references, b"auxl": [_PRIMARY]}), *tiles]
    if tone_map:
        number, shape = len(items) + 1, tuple(each for each in description.properties if each[4:8] == b"pasp")
        samples, *tiles = _image(tone_map.samples, number, _UNSPECIFIED, Description(_UNSPECIFIED, None, shape).boxes)
        result = (_extent(colour.grid.width, colour.grid.height), *tone_map.result.boxes, *shape)
        applied = Item(b"tmap", _TONE_MAP_VERSION + tone_map.gains, result, {b"dimg": [_PRIMARY, number]})
        items += [replace(samples, hidden=True), *tiles, applied]
    if exif:
        tiff_header_offset = bytes(4)
        items.append(Item(EXIF, tiff_header_offset + exif, references={b"cdsc": [_PRIMARY]}))
    if xmp:
        items.append(Item(MIME, xmp, references={b"cdsc": [_PRIMARY]}, content_type=XMP_TYPE))
    return avif_boxes.write(items)


def _image(tiles: Tiles, number: int, colour_space: tuple[int, int], description: tuple[bytes, ...]) -> list[Item]:
    """The image's own item, which gets `number`, and then those of its tiles if it has several."""
    grid, sequence = tiles.grid, tiles.sequence
    channels = 1 if tiles.grey else 3
    shared = (full_box(b"pixi", bytes([channels] + [_DEPTH] * channels)), *description)
    properties = (_extent(grid.tile_width, grid.tile_height), box(b"av1C", sequence.configuration()), *shared)
    coded = [
        Item(b"av01", sequence.stream(frame, colour_space), properties, hidden=grid.count > 1) for frame in tiles.frames
    ]
    if grid.count == 1:
        return coded
    layout = struct.pack(">BBBBII", 0, _LONG_GRID_SIDES, grid.rows - 1, grid.columns - 1, grid.width, grid.height)
    members = range(number + 1, number + 1 + grid.count)
    return [Item(b"grid", layout, (_extent(grid.width, grid.height), *shared), {b"dimg": members}), *coded]


def _extent(width: int, height: int) -> bytes:
    return full_box(b"ispe", struct.pack(">II", width, height))
