"""The items of an AVIF or HEIC file, and the properties of its first track (ISO/IEC 14496-12, 23008-12)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from mottle.bitstream.avif_boxes import boxes
from mottle.bitstream.binary import Reader
from mottle.bitstream.errors import FormatError

Box = tuple[bytes, bytes]  # kind and body

FULL_BOX_BYTES = 4  # version and flags
EXIF, MIME, XMP_TYPE = b"Exif", b"mime", b"application/rdf+xml"  # two kinds of item, and a content type
_IN_FILE, _IN_IDAT = 0, 1  # construction methods
_SAMPLE_ENTRY_BYTES = 78  # of a visual sample entry, before its boxes


@dataclass
class StoredItem:
    kind: bytes = b""
    hidden: bool = False
    content_type: bytes = b""  # of a "mime" item
    encoding: bytes = b""
    properties: list[Box] = field(default_factory=list)
    references: dict[bytes, list[int]] = field(default_factory=dict)  # by kind, the items that it refers to
    extents: list[memoryview] = field(default_factory=list)

    @property
    def is_metadata(self) -> bool:
        return self.kind in (EXIF, MIME)

    def data(self, limit: int) -> bytes:
        if sum(map(len, self.extents)) > limit:
            raise FormatError("an item is too large")
        return b"".join(self.extents)


@dataclass(frozen=True)
class Meta:
    """What one "meta" box holds."""

    items: dict[int, StoredItem]
    primary: int | None
    properties: list[Box]  # of all items

    def in_order(self) -> list[StoredItem]:
        return [self.items[number] for number in sorted(self.items)]


def top_level(data: bytes) -> tuple[list[tuple[bytes, slice]], bytes]:
    """The file's boxes, and whatever follows them that is none."""
    found: list[tuple[bytes, slice]] = []
    try:
        for kind, body in boxes(data):
            if not kind.replace(b" ", b"").isalnum():
                break
            found.append((kind, body))
    except FormatError:
        pass
    return found, data[found[-1][1].stop if found else 0 :]


def children(body: bytes) -> list[Box]:
    return [(kind, body[span]) for kind, span in top_level(body)[0]]


def child(body: bytes, *path: bytes) -> bytes:
    """The body of the first box on `path`, or nothing."""
    for name in path:
        body = next((body[span] for kind, span in top_level(body)[0] if kind == name), b"")
    return body


def meta_of(body: bytes, file: bytes) -> Meta:
    """From the body of a "meta" box."""
    body = body[FULL_BOX_BYTES:]
    items: dict[int, StoredItem] = defaultdict(StoredItem)
    _read_entries(child(body, b"iinf"), items)
    _read_references(child(body, b"iref"), items)
    _read_properties(child(body, b"iprp"), items)
    _read_locations(child(body, b"iloc"), items, {_IN_FILE: file, _IN_IDAT: child(body, b"idat")})
    primary = int.from_bytes(child(body, b"pitm")[FULL_BOX_BYTES:])
    return Meta(dict(items), primary if primary in items else None, children(child(body, b"iprp", b"ipco")))


def track_properties(track: bytes) -> list[Box]:
    """The boxes of a track's first sample entry, which are those that an item would have as properties."""
    entries = children(child(track, b"mdia", b"minf", b"stbl", b"stsd")[FULL_BOX_BYTES + 4 :])
    return children(entries[0][1][_SAMPLE_ENTRY_BYTES:]) if entries else []


def _number(reader: Reader, size: int) -> int:
    return int.from_bytes(reader.take(size))


def _opened(body: bytes) -> tuple[Reader, int, int]:
    """A reader behind a full box's version and flags, and those."""
    reader = Reader(body)
    return reader, reader.byte(), _number(reader, 3)


def _read_entries(body: bytes, items: dict[int, StoredItem]) -> None:
    for _, entry in children(body[FULL_BOX_BYTES + (4 if body[:1] != b"\0" else 2) :]):
        reader, version, flags = _opened(entry)
        if version >= 2:
            item = items[_number(reader, 2 if version == 2 else 4)]
            item.hidden, item.kind = bool(flags & 1), reader.take(6)[2:]
            _name, item.content_type, item.encoding, *_ = (reader.rest() + bytes(3)).split(b"\0")


def _read_references(body: bytes, items: dict[int, StoredItem]) -> None:
    size = 2 if body[:1] == b"\0" else 4
    for kind, entry in children(body[FULL_BOX_BYTES:]):
        reader = Reader(entry)
        targets = items[_number(reader, size)].references.setdefault(kind, [])
        targets += [_number(reader, size) for _ in range(_number(reader, 2))]


def _read_properties(body: bytes, items: dict[int, StoredItem]) -> None:
    store = children(child(body, b"ipco"))
    for associations in (each for kind, each in children(body) if kind == b"ipma"):
        reader, version, flags = _opened(associations)
        size = 2 if flags & 1 else 1
        for _ in range(_number(reader, 4)):
            item = items[_number(reader, 4 if version else 2)]
            indices = [_number(reader, size) % (1 << (8 * size - 1)) for _ in range(reader.byte())]  # less "essential"
            item.properties += [store[index - 1] for index in indices if 0 < index <= len(store)]


def _read_locations(body: bytes, items: dict[int, StoredItem], sources: dict[int, bytes]) -> None:
    for number, method, offset, length in _extents(body) if body else ():
        source = memoryview(sources.get(method, b""))
        to_end = not length and not items[number].is_metadata  # exiftool deletes a block by giving it no length
        items[number].extents.append(source[offset : None if to_end else offset + length])


def _extents(body: bytes) -> Iterator[tuple[int, int, int, int]]:
    """(item, construction method, offset, length); a length of 0 runs to the end."""
    reader, version, _ = _opened(body)
    (offset_size, length_size), (base_size, index_size) = divmod(reader.byte(), 16), divmod(reader.byte(), 16)
    id_size = 4 if version == 2 else 2
    for _ in range(_number(reader, id_size)):
        number = _number(reader, id_size)
        method = _number(reader, 2) & 0x0F if version else _IN_FILE
        reader.take(2)  # which file it is in
        base, count = _number(reader, base_size), _number(reader, 2)
        for _ in range(count if offset_size + length_size else min(count, 1)):
            reader.take(index_size if version else 0)
            yield number, method, base + _number(reader, offset_size), _number(reader, length_size)
