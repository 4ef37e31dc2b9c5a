"""EXIF and orientation. EXIF is edited in place: rewriting it would break the offsets inside makers' notes."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from PIL.ExifTags import IFD, Base

from mottle.files import directories
from mottle.files.framing import Framing
from mottle.files.metadata import resolution
from mottle.metadata import Metadata

PREFIX = b"Exif\0\0"

_HEADERS = (b"II*\0", b"MM\0*")
_LONGEST_PREFIX = 16  # bytes: a JPEG's marker and length, HEIF's offset, and PREFIX, which some programs write twice
_ENTRY_BYTES = 12
_INTEGER_TYPES = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i", 13: "I"}  # TIFF field type -> struct code
_DENSITIES = ((Base.XResolution, Base.YResolution), (Base.FocalPlaneXResolution, Base.FocalPlaneYResolution))
_SUBJECTS = (0x9214, 0xA214)  # SubjectArea and SubjectLocation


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

    def remove(self, directory: int, entry: int) -> None:
        """The later entries and the link move up. No value does."""
        end = self.link(directory) + 4
        if end <= len(self.data):
            self.data[entry:end] = self.data[entry + _ENTRY_BYTES : end] + bytes(_ENTRY_BYTES)
            self.put("H", directory, self.get("H", directory) - 1)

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


def moved(exif: bytes, framing: Framing) -> bytes:
    """The block for the upright picture that `framing` gives. Each step is done if the block is sound enough for it."""
    block, (width, height) = _Block(exif), framing.size
    places = []
    with suppress(struct.error, KeyError):
        places.append(block.first_directory)
        places.append(block.get(*dict(block.integers(places[0]))[IFD.Exif]))
    values = {Base.ImageWidth: width, Base.ImageLength: height, Base.Orientation: 1}
    values |= {Base.ExifImageWidth: width, Base.ExifImageHeight: height}
    for directory in places:
        with suppress(struct.error):
            for tag, field in block.integers(directory):
                if tag in values:
                    block.put(*field, values[Base(tag)])
        for tags in _DENSITIES:
            with suppress(struct.error, KeyError):
                _move_densities(block, [block.entries(directory)[tag] for tag in tags], framing)
        for tag in _SUBJECTS:
            with suppress(struct.error, KeyError):
                _move_subject(block, directory, block.entries(directory)[tag], framing)
    if framing.crops or framing.orientation != 1 or orientation_of(exif) != 1:
        with suppress(struct.error, KeyError):
            _drop_thumbnail(block)
    return bytes(block.data)


def _move_densities(block: _Block, entries: list[int], framing: Framing) -> None:
    """Pixels per unit of length, across and down."""
    if any(block.get("H", entry + 2) != directories.RATIONAL for entry in entries):
        return
    places = [block.get("I", entry + 8) for entry in entries]
    fractions = [(block.get("I", place), block.get("I", place + 4)) for place in places]
    for place, (numerator, denominator) in zip(places, fractions[:: -1 if framing.transposes else 1], strict=True):
        if denominator and framing.zoom != 1:
            numerator, denominator = directories.ratio(numerator / denominator * framing.zoom)
        block.put("I", place, numerator)
        block.put("I", place + 4, denominator)


def _move_subject(block: _Block, directory: int, entry: int, framing: Framing) -> None:
    """What the camera focused on: a centre, alone, with a diameter, or with a width and height."""
    count = block.get("I", entry + 4)
    if block.get("H", entry + 2) != directories.SHORT or not 2 <= count <= 4 or not framing.changes:
        return
    start = entry + 8 if count == 2 else block.get("I", entry + 8)
    x, y, *sides = (block.get("H", start + 2 * index) for index in range(count))
    width, height = (sides[0], sides[-1]) if sides else (0, 0)
    if shown := framing.rectangle(x - width / 2, y - height / 2, width, height):
        left, top, across, down = shown
        for index, value in enumerate((left + across / 2, top + down / 2, across, down)[:count]):
            block.put("H", start + 2 * index, round(value))
    else:
        block.remove(directory, entry)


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
