"""The boxes of the ISO base media file format, as far as a still AVIF needs them (ISO/IEC 14496-12, 23008-12)."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from mottle.bitstream.errors import FormatError, MottleError

_BOX_HEADER = struct.Struct(">I4s")
_LONG_SIZE_BYTES = 8
_SIZE_TO_END, _SIZE_IS_LONG = 0, 1
_MAX_FILE_BYTES = 2**32 - 1  # sizes and offsets are written in 32 bits
_ESSENTIAL_PROPERTY = 0x80
_ESSENTIAL = (b"av1C", b"hvcC", b"clap", b"irot", b"imir")  # properties that a reader may not ignore
_GROUP_NUMBER = 0x10000  # groups and items share their numbers, and an editor gives a new item the lowest free one


def box(kind: bytes, *parts: bytes) -> bytes:
    size = _BOX_HEADER.size + sum(map(len, parts))
    return b"".join([_BOX_HEADER.pack(_fitting(size), kind), *parts])


def full_box(kind: bytes, *parts: bytes, version: int = 0, flags: int = 0) -> bytes:
    return box(kind, struct.pack(">I", (version << 24) | flags), *parts)


def boxes(data: bytes) -> Iterator[tuple[bytes, slice]]:
    """The kind of each top-level box, and where its body lies."""
    start = 0
    while start < len(data):
        body = start + _BOX_HEADER.size
        size, kind = int.from_bytes(data[start : body - 4]), data[body - 4 : body]
        if size == _SIZE_IS_LONG:
            size = int.from_bytes(data[body : body + _LONG_SIZE_BYTES])
            body += _LONG_SIZE_BYTES
        elif size == _SIZE_TO_END:
            size = len(data) - start
        start += size
        if not body <= start <= len(data):
            raise FormatError("truncated or damaged file: a box runs past the end")
        yield kind, slice(body, start)


@dataclass(frozen=True)
class Item:
    """An image or a piece of metadata. Items are numbered from 1, in the order of their list."""

    kind: bytes
    data: bytes
    properties: tuple[bytes, ...] = ()  # whole boxes
    references: dict[bytes, Sequence[int]] = field(default_factory=dict)  # by kind, the items referred to
    content_type: bytes = b""  # of a "mime" item
    hidden: bool = False


def write(items: Sequence[Item], brand: bytes = b"avif") -> bytes:
    """An AVIF file, or one of a related brand, whose primary item is the first."""
    file_type = box(b"ftyp", brand, bytes(4), brand, b"mif1", b"miaf", b"tmap" if _alternatives(items) else b"")
    data_start = len(file_type) + len(_meta(items, 0)) + _BOX_HEADER.size
    return file_type + _meta(items, data_start) + box(b"mdat", *(item.data for item in items))


def _meta(items: Sequence[Item], data_start: int) -> bytes:
    return full_box(
        b"meta",
        full_box(b"hdlr", bytes(4), b"pict", bytes(13)),  # three reserved words and an empty name
        full_box(b"pitm", _shorts(1)),
        _locations(items, data_start),
        full_box(b"iinf", _shorts(len(items)), *(_entry(number, item) for number, item in enumerate(items, 1))),
        _references(items),
        _properties(items),
        _alternatives(items),
    )


def _alternatives(items: Sequence[Item]) -> bytes:
    """Tells a reader that knows gain maps to prefer the item that applies one to the primary item."""
    numbers = [number for number, item in enumerate(items, 1) if item.kind == b"tmap"]
    if not numbers:
        return b""
    return box(b"grpl", full_box(b"altr", struct.pack(">4I", _GROUP_NUMBER, 2, numbers[0], 1)))


def _locations(items: Sequence[Item], offset: int) -> bytes:
    entries = []
    for number, item in enumerate(items, 1):
        entries.append(_shorts(number, 0, 1) + struct.pack(">II", offset, len(item.data)))  # in this file, one extent
        offset = _fitting(offset + len(item.data))
    return full_box(b"iloc", b"\x44\x00", _shorts(len(items)), *entries)  # offsets and lengths of 4 bytes, no base


def _entry(number: int, item: Item) -> bytes:
    names = b"\0" + (item.content_type + b"\0" if item.content_type else b"")
    return full_box(b"infe", _shorts(number, 0), item.kind, names, version=2, flags=item.hidden)


def _references(items: Sequence[Item]) -> bytes:
    entries = [
        box(kind, _shorts(number, len(targets), *targets))
        for number, item in enumerate(items, 1)
        for kind, targets in item.references.items()
    ]
    return full_box(b"iref", *entries) if entries else b""


def _properties(items: Sequence[Item]) -> bytes:
    distinct = list(dict.fromkeys(each for item in items for each in item.properties))

    def association(each: bytes) -> int:
        return distinct.index(each) + 1 | (_ESSENTIAL_PROPERTY if each[4:8] in _ESSENTIAL else 0)

    entries = [
        _shorts(number) + bytes([len(item.properties), *map(association, item.properties)])
        for number, item in enumerate(items, 1)
        if item.properties
    ]
    return box(b"iprp", box(b"ipco", *distinct), full_box(b"ipma", struct.pack(">I", len(entries)), *entries))


def _shorts(*values: int) -> bytes:
    if max(values) > 0xFFFF:
        raise MottleError("the picture has too many tiles for an AVIF file: write a .mottle file")
    return struct.pack(f">{len(values)}H", *values)


def _fitting(size: int) -> int:
    if size > _MAX_FILE_BYTES:
        raise MottleError("the AVIF file would be over 4 GB: write a .mottle file")
    return size
