"""An AVIF file from coded tiles and metadata."""

import struct
from dataclasses import replace

from mottle.bitstream import avif_boxes
from mottle.bitstream.avif_boxes import Item, box, full_box
from mottle.bitstream.avif_stream import BT601_MATRIX, SRGB
from mottle.bitstream.avif_tiles import Tiles

_PRIMARY = 1  # item number
_UNSPECIFIED = (2, 2)  # primaries and transfer characteristics, of alpha and where an ICC profile says them
_FULL_RANGE = 0x80
_DEPTH = 8
_LONG_GRID_SIDES = 1  # a grid's flag for sides of 32 bits
_IS_ALPHA = full_box(b"auxC", b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha\0")


def assemble(
    colour: Tiles,
    alpha: Tiles | None = None,
    *,
    colour_space: tuple[int, int] | None = None,
    icc: bytes | None = None,
    exif: bytes | None = None,
    xmp: bytes | None = None,
    properties: tuple[bytes, ...] = (),
) -> bytes:
    """A complete AVIF file. `colour_space` is the ITU-T H.273 primaries and transfer characteristics.

    `properties` are further boxes that describe the colour image.
    """
    colour_space = colour_space or (_UNSPECIFIED if icc else SRGB)
    description = [box(b"colr", b"nclx", struct.pack(">HHHB", *colour_space, BT601_MATRIX, _FULL_RANGE))]
    if icc:
        description.append(box(b"colr", b"prof", icc))
    items = _image(colour, _PRIMARY, colour_space, (*description, *properties))
    if alpha:
        plane, *tiles = _image(alpha, len(items) + 1, _UNSPECIFIED, (_IS_ALPHA,))
        items += [replace(plane, references={**plane.references, b"auxl": [_PRIMARY]}), *tiles]
    if exif:
        tiff_header_offset = bytes(4)
        items.append(Item(b"Exif", tiff_header_offset + exif, references={b"cdsc": [_PRIMARY]}))
    if xmp:
        items.append(Item(b"mime", xmp, references={b"cdsc": [_PRIMARY]}, content_type=b"application/rdf+xml"))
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
