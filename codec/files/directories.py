"""The directories of TIFF and EXIF (TIFF 6.0, section 2; BigTIFF). Values stay bytes, so none changes its type.

Needs neither NumPy nor Pillow, so that `mottle info` starts fast.
"""

import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

from mottle.metadata import MAX_BLOCK_BYTES

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED = 1, 2, 3, 4, 5, 7
# Field type -> struct codes of one value. 13 and 18 are offsets of directories; 16 to 18 are BigTIFF's; 129 is UTF-8.
_CODES = {1: "B", 2: "B", 3: "H", 4: "I", 5: "2I", 6: "b", 7: "B", 8: "h", 9: "i", 10: "2i", 11: "f", 12: "d"}
_CODES |= {13: "I", 16: "Q", 17: "q", 18: "Q", 129: "B"}
_NOT_PORTABLE = (13, 16, 17, 18)
_NARROWER = {16: LONG, 17: 9}
CAMERA_POINTER, _GPS_POINTER, _INTEROP_POINTER, _MAKER_NOTE = 0x8769, 0x8825, 0xA005, 0x927C
# The pointers that each directory may hold.
_NESTED: dict[int | None, tuple[int, ...]] = {None: (CAMERA_POINTER, _GPS_POINTER), CAMERA_POINTER: (_INTEROP_POINTER,)}
_INLINE_BYTES = 4  # a value of at most this length stands in its entry
_LARGEST_DENOMINATOR = 10_000


@dataclass(frozen=True)
class TagValue:
    type: int
    data: bytes | memoryview  # in the directory's byte order
    offset: int | None = None  # where the data was found, if not in the entry itself


@dataclass
class Directory:
    order: str  # "<" or ">"
    fields: dict[int, TagValue] = field(default_factory=dict)
    nested: dict[int, "Directory"] = field(default_factory=dict)  # by the tag that points to each
    damaged: bool = False  # something of it, or of a nested one, could not be read

    def numbers(self, tag: int) -> list[float]:
        """Empty if the tag is absent. A fraction over zero counts as 0."""
        if (found := self.fields.get(tag)) is None:
            return []
        values = struct.iter_unpack(self.order + _CODES[found.type], found.data)
        return [value[0] if len(value) == 1 else value[1] and value[0] / value[1] for value in values]

    def raw(self, tag: int) -> bytes:
        return bytes(self.fields[tag].data) if tag in self.fields else b""

    def put(self, tag: int, type: int, values: Sequence[float] | bytes) -> None:
        if not isinstance(values, bytes):
            numbers = [part for value in values for part in ratio(value)] if type == RATIONAL else values
            values = struct.pack(f"{self.order}{len(numbers)}{_CODES[type][-1]}", *numbers)
        self.fields[tag] = TagValue(type, values)

    def head(self) -> bytes:
        """A TIFF header for it, without the offset."""
        return (b"II*\0" if self.order == "<" else b"MM\0*") + bytes(4)


def read(data: bytes, offset: int | None = None) -> Directory:
    """The directory at `offset`, or the first one of a classic file, with the camera's and the GPS directory."""
    order = "<" if data.startswith(b"II") else ">"
    if offset is None:
        offset = int.from_bytes(data[4:8], "little" if order == "<" else "big")
    return _read(memoryview(data), order, b"+" in data[2:4], offset, None)


def _read(data: memoryview, order: str, big: bool, offset: int, pointer: int | None) -> Directory:
    directory, budget = Directory(order), MAX_BLOCK_BYTES + len(data)  # fields may claim the same bytes many times
    counter, word = (struct.Struct(order + code) for code in ("QQ" if big else "HI"))
    entry = struct.Struct(order + ("HHQ8s" if big else "HHI4s"))
    if not 8 <= offset <= len(data) - counter.size:
        return Directory(order, damaged=True)
    size = counter.unpack_from(data, offset)[0] * entry.size
    entries = data[offset + counter.size :][:size]
    directory.damaged = len(entries) < size
    for tag, type, count, value in entry.iter_unpack(entries[: len(entries) // entry.size * entry.size]):
        length = count * struct.calcsize(order + _CODES.get(type, "B"))
        start = word.unpack(value)[0] if length > word.size else None
        body = value[:length] if start is None else data[start : start + length]
        if type not in _CODES or len(body) < length or length > budget:
            directory.damaged = True
        else:
            directory.fields[tag] = _narrowed(TagValue(type, body, start), order)
            budget -= length
    for tag in _NESTED.get(pointer, ()):
        if places := directory.numbers(tag):
            inner = _read(data, order, big, int(places[0]) if isinstance(places[0], int) else 0, tag)
            directory.damaged |= inner.damaged
            if inner.fields or inner.nested:
                directory.nested[tag] = inner
    stale = (CAMERA_POINTER, _GPS_POINTER, _INTEROP_POINTER)
    directory.fields = {
        tag: each for tag, each in directory.fields.items() if tag not in stale and each.type not in _NOT_PORTABLE
    }
    return directory


def _narrowed(value: TagValue, order: str) -> TagValue:
    """BigTIFF's whole numbers of 64 bits in 32, if they fit, since no other file can hold them."""
    if narrow := _NARROWER.get(value.type):
        numbers = [number for (number,) in struct.iter_unpack(order + _CODES[value.type], value.data)]
        with suppress(struct.error):
            return TagValue(narrow, struct.pack(f"{order}{len(numbers)}{_CODES[narrow]}", *numbers))
    return value


def write(directory: Directory, head: bytes, next_directory: int = 0) -> bytes:
    """`head`, which starts with a TIFF header, and then `directory` as the file's first.

    A value that `head` holds already, at the place where it was found, stays there: makers' notes have offsets inside.
    """
    file = bytearray(head)
    struct.pack_into(directory.order + "I", file, 4, _append(file, directory, head, next_directory))
    return bytes(file)


def _append(file: bytearray, directory: Directory, head: bytes, next_directory: int = 0) -> int:
    def appended(data: bytes | memoryview) -> int:
        file.extend(bytes(len(file) % 2))
        file.extend(data)
        return len(file) - len(data)

    order, entries = directory.order, {}
    for tag, inner in directory.nested.items():
        entries[tag] = struct.pack(order + "HHII", tag, LONG, 1, _append(file, inner, head))
    for tag, each in directory.fields.items():
        value = bytes(each.data)
        count = len(value) // struct.calcsize(order + _CODES[each.type])
        if len(value) > _INLINE_BYTES:
            place = each.offset
            if not (place and head.startswith(value, place) and (place % 2 == 0 or tag == _MAKER_NOTE)):
                place = appended(value)
            value = struct.pack(order + "I", place)
        entries[tag] = struct.pack(order + "HHI4s", tag, each.type, count, value)
    table = [struct.pack(order + "H", len(entries)), *map(entries.get, sorted(entries))]
    return appended(b"".join(filter(None, table)) + struct.pack(order + "I", next_directory))


def ratio(value: float) -> tuple[int, int]:
    finest = max(min(_LARGEST_DENOMINATOR, int(0xFFFFFFFF / (value + 1))), 1)
    numerator, denominator = Fraction(value).limit_denominator(finest).as_integer_ratio()
    return min(numerator, 0xFFFFFFFF), denominator
