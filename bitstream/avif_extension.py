"""The box in an AVIF file that holds mottle's chunks. docs/format/avif.md gives its bytes.

What the AVIF already holds for other readers is not repeated: the box points to it.
"""

import zlib
from collections.abc import Sequence

from mottle.bitstream import avif_edits, container
from mottle.bitstream.avif_boxes import box, boxes
from mottle.bitstream.avif_edits import SEAL_TAG, Seal
from mottle.bitstream.binary import Reader, varint
from mottle.bitstream.container import Chunks
from mottle.bitstream.errors import FormatError, MottleError

USER_TYPE = bytes.fromhex("7f3c1a52 9be4 4d68 a1c7 6d6f74746c65")
_CHECKSUM_BYTES = 4
_BOX_HEADER_BYTES = 8


def is_avif(data: bytes) -> bool:
    file_type = data[: int.from_bytes(data[:4])] if data[4:8] == b"ftyp" else b""
    return b"avif" in file_type or b"avis" in file_type


def append(avif: bytes, shared: Sequence[bytes], own: Chunks) -> bytes:
    """`avif` and a last box that holds `own`, points to each of `shared` within `avif`, and checksums it all."""
    spans = [(avif.index(piece), len(piece)) for piece in shared]
    table = varint(len(spans)) + b"".join(varint(offset) + varint(length) for offset, length in spans)
    seal = Seal.of(avif, table, len(avif) + _BOX_HEADER_BYTES)
    chunks = container.pack({**{str(tag): payload for tag, payload in own.items()}, SEAL_TAG: seal.pack()})
    body = avif + box(b"uuid", USER_TYPE, table, chunks, bytes(_CHECKSUM_BYTES))[:-_CHECKSUM_BYTES]
    return body + _checksum(body)


def read(data: bytes) -> tuple[list[bytes], bytes]:
    """What `append` was given, checked: `shared`, and a container of `own`. Edited metadata is the new one."""
    body = next((at for kind, at in boxes(data) if kind == b"uuid" and data.startswith(USER_TYPE, at.start)), None)
    if body is None:
        raise FormatError("not a mottle file: this is a plain AVIF, which any AVIF reader opens")
    if _checksum(memoryview(data)[:-_CHECKSUM_BYTES]) != data[-_CHECKSUM_BYTES:]:
        return _read_edited(data, body)
    spans, own = _contents(data[body])
    # The sum is limited so that pointing many times to the same bytes cannot fill the memory.
    if any(offset + length > body.start for offset, length in spans) or sum(size for _, size in spans) > body.start:
        raise FormatError("damaged file: the mottle box points outside the AVIF data")
    return [data[offset : offset + length] for offset, length in spans], own


def _contents(body: bytes) -> tuple[list[tuple[int, int]], bytes]:
    """The offset and length of each span, and the container."""
    reader = Reader(body[len(USER_TYPE) : -_CHECKSUM_BYTES])
    return [(reader.varint(), reader.varint()) for _ in range(reader.varint())], reader.rest()


def _read_edited(data: bytes, body: slice) -> tuple[list[bytes], bytes]:
    damage = "damaged file: the checksum does not match"
    try:
        spans, own = _contents(data[body])
        lengths = [length for _, length in spans]
        shared, payload = avif_edits.pieces(data, lengths), dict(container.entries(own)).get(SEAL_TAG.encode())
        if payload is None:
            damage += ", or an earlier mottle wrote it and its EXIF or XMP has been changed since"
            original = avif_edits.as_written(data, lengths) + box(b"uuid", data[body])
            intact = _checksum(original[:-_CHECKSUM_BYTES]) == original[-_CHECKSUM_BYTES:]
        else:
            seal, table = Seal.unpack(payload), data[body][len(USER_TYPE) : -len(own) - _CHECKSUM_BYTES]
            intact = avif_edits.is_intact(data, table, seal, lengths[0])
        # An editor moves the box. If it has not moved, any change is taken for damage, also one in the metadata.
        intact &= body.stop < len(data) or (payload is not None and body.start != seal.place)
    except (MottleError, ValueError) as error:  # the second from items that cannot be laid out
        raise FormatError(damage) from error
    if not intact:
        raise FormatError(damage)
    return shared, own


def _checksum(body: bytes | memoryview) -> bytes:
    return zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little")
