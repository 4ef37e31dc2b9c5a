"""An AVIF file whose metadata another program has edited. docs/format/avif.md gives the rules.

The edit moves everything, so the file's checksum and the places in the mottle box no longer hold. The frames are then
found as any AVIF reader finds them, and are checked against a seal that leaves the metadata out.
"""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass

from mottle.bitstream import avif_boxes, avif_meta
from mottle.bitstream.avif_boxes import Item, box
from mottle.bitstream.avif_meta import EXIF, XMP_TYPE, StoredItem
from mottle.bitstream.errors import FormatError

SEAL_TAG = "k"  # of its chunk, which belongs to the AVIF file and not to the picture
BLOCKS = 3  # the spans that come before the frames: the profile, EXIF and XMP
_SEAL = struct.Struct("<3I")
_PROFILE = b"prof"


@dataclass(frozen=True)
class Seal:
    picture: int  # the CRC-32 of the table of spans, and of all items and properties that are not metadata
    profile: int  # that of the ICC profile
    place: int  # where the body of the mottle box was written

    @classmethod
    def of(cls, avif: bytes, table: bytes, place: int) -> "Seal":
        meta = _meta(avif)
        checksum = zlib.crc32(table)
        for item in meta.in_order():
            if not item.is_metadata:
                checksum = zlib.crc32(item.data(len(avif)), checksum)
        for kind, body in meta.properties:
            if not _is_profile(kind, body):
                checksum = zlib.crc32(kind + body, checksum)
        return cls(checksum, zlib.crc32(_profile(meta)), place)

    def pack(self) -> bytes:
        return _SEAL.pack(*astuple(self))

    @classmethod
    def unpack(cls, payload: bytes) -> "Seal":
        if len(payload) < _SEAL.size:
            raise FormatError("damaged file: its seal is cut short")
        return cls(*_SEAL.unpack_from(payload))


def pieces(data: bytes, lengths: Sequence[int]) -> list[bytes]:
    """What the mottle box's spans, which have these lengths, would point to now."""
    meta = _meta(data)
    items = meta.in_order()
    streams = [item.data(len(data)) for item in items if item.kind == b"av01"]
    frames = [stream[len(stream) - length :] for stream, length in zip(streams, lengths[BLOCKS:], strict=False)]
    if len(lengths) < BLOCKS or list(map(len, frames)) != list(lengths[BLOCKS:]):
        raise FormatError("damaged file: a part of its AV1 data is missing")
    exif = next((item.data(len(data)) for item in items if item.kind == EXIF), b"")
    xmp = next((item.data(len(data)) for item in items if item.content_type == XMP_TYPE), b"")
    return [_profile(meta) if lengths[0] else b"", exif[4 + int.from_bytes(exif[:4]) :], xmp, *frames]


def is_intact(data: bytes, table: bytes, seal: Seal, profile_length: int) -> bool:
    """Whether only metadata has changed. A profile may have been replaced, but not by one of the same length."""
    now = Seal.of(data, table, seal.place)
    return now.picture == seal.picture and (now.profile == seal.profile or len(_profile(_meta(data))) != profile_length)


def as_written(data: bytes, lengths: Sequence[int]) -> bytes:
    """For a file without a seal: its AVIF part as mottle laid it out, less any EXIF or XMP that it did not have."""

    def was_there(item: StoredItem) -> bool:
        return not item.is_metadata or bool(lengths[1 if item.kind == EXIF else 2])

    return avif_boxes.write(
        [
            Item(
                item.kind,
                item.data(len(data)),
                tuple(box(*each) for each in item.properties),
                {**item.references},
                item.content_type,
                item.hidden,
            )
            for item in filter(was_there, _meta(data).in_order())
        ]
    )


def streams(data: bytes) -> list[bytes]:
    """The data of every AV1 item, in the order of their numbers."""
    return [item.data(len(data)) for item in _meta(data).in_order() if item.kind == b"av01"]


def _meta(data: bytes) -> avif_meta.Meta:
    body = next((data[span] for kind, span in list(avif_boxes.boxes(data)) if kind == b"meta"), b"")
    meta = avif_meta.meta_of(body, data)
    if sum(len(extent) for item in meta.items.values() for extent in item.extents) > len(data):
        raise FormatError("damaged file: its items overlap")
    return meta


def _is_profile(kind: bytes, body: bytes) -> bool:
    return kind == b"colr" and body.startswith(_PROFILE)


def _profile(meta: avif_meta.Meta) -> bytes:
    return next((body[len(_PROFILE) :] for kind, body in meta.properties if _is_profile(kind, body)), b"")
