"""EXIF and orientation. EXIF is edited in place: rewriting it would break the offsets inside makers' notes."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base

from mottle.files.picture import Picture
from mottle.metadata import Metadata

PREFIX = b"Exif\0\0"

_ENTRY_BYTES = 12
_INTEGER_TYPES = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i", 13: "I"}  # TIFF field type -> struct code
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)[2-8]""")

# The tags of a TIFF file's own directory that say something about the photograph, not about how it is stored.
_DESCRIPTIVE_TAGS = (
    *(Base.ImageDescription, Base.Make, Base.Model, Base.Software, Base.DateTime, Base.Artist, Base.Copyright),
    *(Base.HostComputer, Base.DocumentName, Base.Rating, Base.RatingPercent),
    *(Base.XPTitle, Base.XPComment, Base.XPAuthor, Base.XPKeywords, Base.XPSubject),
)
_RESOLUTION_TAGS = (Base.XResolution, Base.YResolution, Base.ResolutionUnit)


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

    def integers(self, directory: int) -> Iterator[tuple[int, tuple[str, int]]]:
        """(tag, (struct code, position)) of each field that is one integer."""
        for entry in range(directory + 2, min(self.link(directory), len(self.data) - _ENTRY_BYTES + 1), _ENTRY_BYTES):
            if (code := _INTEGER_TYPES.get(self.get("H", entry + 2))) and self.get("I", entry + 4) == 1:
                yield self.get("H", entry), (code, entry + 8)


def has_header(exif: bytes | None) -> bool:
    return len(exif or b"") >= 8 and (exif or b"").startswith((b"II*\0", b"MM\0*"))


def without_prefix(exif: bytes | None) -> bytes | None:
    while exif and exif.startswith(PREFIX):
        exif = exif.removeprefix(PREFIX)
    return exif or None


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

    `orientation` overrides the EXIF tag, for formats that keep it elsewhere or whose library has applied it.
    """
    tagged = orientation_of(metadata.exif)
    orientation = tagged if orientation is None else orientation
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    if metadata.exif and tagged != 1:
        metadata = replace(metadata, exif=_marked_upright(metadata.exif, *pixels.shape[:2]))
    if metadata.xmp and (tagged != 1 or orientation != 1):
        metadata = replace(metadata, xmp=_XMP_ORIENTATION.sub(rb"\g<1>1", metadata.xmp))
    return Picture(np.atleast_3d(pixels), metadata)


def _marked_upright(exif: bytes, height: int, width: int) -> bytes:
    block = _Block(exif)
    main = dict(block.integers(block.first_directory))
    block.put(*main[Base.Orientation], 1)
    sizes = {Base.ImageWidth: width, Base.ImageLength: height, Base.ExifImageWidth: width, Base.ExifImageHeight: height}
    with suppress(struct.error):
        camera = dict(block.integers(block.get(*main[IFD.Exif]))) if IFD.Exif in main else {}
        fields = main | camera
        for tag in sizes.keys() & fields.keys():
            block.put(*fields[tag], sizes[tag])
    with suppress(struct.error, KeyError):
        _drop_thumbnail(block)
    return bytes(block.data)


def _drop_thumbnail(block: _Block) -> None:
    """It was stored turned like the picture, and would now be shown on its side."""
    link = block.link(block.first_directory)
    if directory := block.get("I", link):
        block.put("I", link, 0)
        fields = dict(block.integers(directory))
        start = block.get(*fields[Base.JpegIFOffset])
        thumbnail = slice(start, start + block.get(*fields[Base.JpegIFByteCount]))
        if block.data[thumbnail].startswith(b"\xff\xd8"):
            block.data[thumbnail] = bytes(len(block.data[thumbnail]))


def descriptive_tags(directory: Image.Exif) -> dict[int, object]:
    """What a TIFF directory says about the photograph, with its camera and GPS directories as nested dicts."""
    tags: dict[int, object] = {tag: directory[tag] for tag in _DESCRIPTIVE_TAGS if tag in directory}
    for pointer in (IFD.Exif, IFD.GPSInfo):
        if pointer in directory and (nested := dict(directory.get_ifd(pointer))):
            if IFD.Interop in nested:
                nested[IFD.Interop] = directory.get_ifd(IFD.Interop)
            tags[pointer] = nested
    if directory.get(Base.XResolution, 1) != 1:  # 1 is what a writer puts for unknown
        tags |= {tag: directory[tag] for tag in _RESOLUTION_TAGS if tag in directory}
    return tags


def from_tiff_directory(directory: Image.Exif) -> bytes | None:
    exif = Image.Exif()
    exif.endian = directory.endian
    exif.update(descriptive_tags(directory))
    return without_prefix(exif.tobytes()) if exif else None
