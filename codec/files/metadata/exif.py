"""EXIF and orientation. EXIF is edited in place: rewriting it would break the offsets inside makers' notes."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from PIL.ExifTags import IFD, Base

from mottle.files import directories
from mottle.files.metadata import resolution, xmp
from mottle.files.picture import Picture
from mottle.metadata import Metadata

PREFIX = b"Exif\0\0"

_HEADERS = (b"II*\0", b"MM\0*")
_LONGEST_PREFIX = 16  # bytes: a JPEG's marker and length, HEIF's offset, and PREFIX, which some programs write twice
_ENTRY_BYTES = 12
_INTEGER_TYPES = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i", 13: "I"}  # TIFF field type -> struct code
_ORIENTATION_TEXT = "exif:Orientation"  # ImageMagick copies each EXIF tag into a PNG text


class _Block:
    """An EXIF block whose single integers can be read and overwritten. Raises struct.error where it is damaged."""

    def __init__(self, exif: bytes) -> None:
        self.data = bytearray(exif)
        self._order = "<" if exif.startswith(b"II") else ">"

    def get(self, code: str, position: int) -> int:
        return struct.unpack_from(self._order + code, self.data, position)[0]

    def put(self, code: str, position: int, value: int) -> None:
        self.data[position : position + struct.calcsize(code)] = struct.pack(self._order + code, value)

    @property
    def first_directory(self) -> int:
        return self.get("I", 4)

    def link(self, directory: int) -> int:
        """Where a directory keeps the offset of the next one."""
        return directory + 2 + _ENTRY_BYTES * self.get("H", directory)

    def entries(self, directory: int) -> dict[int, int]:
        """Where each tag's entry is. Of a tag that is there twice the last counts, as in Pillow."""
        places = range(directory + 2, min(self.link(directory), len(self.data) - _ENTRY_BYTES + 1), _ENTRY_BYTES)
        return {self.get("H", entry): entry for entry in places}

    def integers(self, directory: int) -> Iterator[tuple[int, tuple[str, int]]]:
        """(tag, (struct code, position)) of each field that is one integer, or several within the entry."""
        for tag, entry in self.entries(directory).items():
            code = _INTEGER_TYPES.get(self.get("H", entry + 2))
            if code and 0 < self.get("I", entry + 4) * struct.calcsize(code) <= 4:
                yield tag, (code, entry + 8)


def has_header(exif: bytes | None) -> bool:
    return exif is not None and len(exif) >= 8 and exif.startswith(_HEADERS)


def without_prefix(exif: bytes | None) -> bytes | None:
    """From the TIFF header on, whatever a program has put before it."""
    if not exif:
        return None
    start = next((start for start in range(_LONGEST_PREFIX + 1) if exif.startswith(_HEADERS, start)), None)
    return exif.removeprefix(PREFIX) or None if start is None else exif[start:]


def resolution_of(exif: bytes) -> dict[str, Any]:
    """As fields of Metadata."""
    return resolution.of_directory(directories.read(exif)) if has_header(exif) else {}


def with_resolution(metadata: Metadata) -> bytes | None:
    """The EXIF, for a format that has no other place for the resolution. One that it states is left alone."""
    if not (metadata.dpi or metadata.aspect) or resolution_of(metadata.exif or b""):
        return metadata.exif
    directory, thumbnail = directories.Directory(">"), 0
    if metadata.exif:
        directory, block = directories.read(metadata.exif), _Block(metadata.exif)
        with suppress(struct.error):
            thumbnail = block.get("I", block.link(block.first_directory))
    resolution.put(directory, metadata)
    return directories.write(directory, metadata.exif or directory.head(), thumbnail)


def orientation_of(exif: bytes | None) -> int:
    """1 to 8. A missing, damaged or meaningless tag counts as 1, upright."""
    block = _Block(exif or b"")
    with suppress(struct.error, KeyError):
        orientation = block.get(*dict(block.integers(block.first_directory))[Base.Orientation])
        if 1 <= orientation <= 8:
            return orientation
    return 1


def upright(pixels: np.ndarray, metadata: Metadata, orientation: int | None = None) -> Picture:
    """(H, W[, C]) as stored -> the picture as it is meant to be seen, with metadata that says so.

    `orientation` overrides the EXIF tag, for formats that keep it elsewhere.
    """
    orientation = orientation_of(metadata.exif) if orientation is None else orientation
    if transposed := orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    return as_shown(pixels, metadata, changed=orientation in range(2, 9), transposed=transposed)


def as_shown(pixels: np.ndarray, metadata: Metadata, *, changed: bool, transposed: bool) -> Picture:
    """For pixels that are as they are meant to be seen; `changed` if it took turning or cropping to get there."""
    if changed or orientation_of(metadata.exif) != 1:
        height, width = pixels.shape[:2]
        texts = (replace(it, text="1") if it.keyword == _ORIENTATION_TEXT else it for it in metadata.texts or ())
        metadata = replace(
            metadata,
            exif=metadata.exif and _marked_upright(metadata.exif, height, width, transposed),
            xmp=metadata.xmp and xmp.marked_upright(metadata.xmp),
            texts=tuple(texts) or None,
        )
    if transposed:
        dpi, aspect = metadata.dpi, metadata.aspect
        metadata = replace(metadata, dpi=dpi and (dpi[1], dpi[0]), aspect=aspect and (aspect[1], aspect[0]))
    return Picture(np.atleast_3d(pixels), metadata)


def _marked_upright(exif: bytes, height: int, width: int, transposed: bool) -> bytes:
    """Each step is done if the block is sound enough for it."""
    block, main = _Block(exif), {}
    with suppress(struct.error, KeyError):
        main = dict(block.integers(block.first_directory))
        block.put(*main[Base.Orientation], 1)
    sizes = {Base.ImageWidth: width, Base.ImageLength: height, Base.ExifImageWidth: width, Base.ExifImageHeight: height}
    with suppress(struct.error):
        camera = dict(block.integers(block.get(*main[IFD.Exif]))) if IFD.Exif in main else {}
        fields = main | camera
        for tag in sizes.keys() & fields.keys():
            block.put(*fields[tag], sizes[tag])
    if transposed:
        with suppress(struct.error, KeyError):
            _swap_resolutions(block)
    with suppress(struct.error, KeyError):
        _drop_thumbnail(block)
    return bytes(block.data)


def _swap_resolutions(block: _Block) -> None:
    entries = block.entries(block.first_directory)
    across, down = (block.get("I", entries[tag] + 8) for tag in (Base.XResolution, Base.YResolution))
    if all(block.get("H", entries[tag] + 2) == directories.RATIONAL for tag in (Base.XResolution, Base.YResolution)):
        first, second = block.get("Q", across), block.get("Q", down)
        block.put("Q", across, second)
        block.put("Q", down, first)


def _drop_thumbnail(block: _Block) -> None:
    """It shows the picture as it was stored: on its side, or with what has been cropped away."""
    link = block.link(block.first_directory)
    if directory := block.get("I", link):
        block.put("I", link, 0)
        fields = dict(block.integers(directory))
        start = block.get(*fields[Base.JpegIFOffset])
        thumbnail = slice(start, start + block.get(*fields[Base.JpegIFByteCount]))
        if block.data[thumbnail].startswith(b"\xff\xd8"):
            block.data[thumbnail] = bytes(len(block.data[thumbnail]))
