"""The box that ends an AVIF file and holds mottle's chunks. docs/format/avif.md gives its bytes.

What the AVIF already holds for other readers is not repeated: the box points to it.
"""

import zlib
from collections.abc import Sequence

from mottle.bitstream.avif_boxes import box, boxes
from mottle.bitstream.binary import Reader, varint
from mottle.bitstream.errors import FormatError

USER_TYPE = bytes.fromhex("7f3c1a52 9be4 4d68 a1c7 6d6f74746c65")
_CHECKSUM_BYTES = 4


def is_avif(data: bytes) -> bool:
    file_type = data[: int.from_bytes(data[:4])] if data[4:8] == b"ftyp" else b""
    return b"avif" in file_type or b"avis" in file_type


def append(avif: bytes, shared: Sequence[bytes], own: bytes) -> bytes:
    """`avif` and a last box that holds `own`, points to each of `shared` within `avif`, and checksums it all."""
    spans = b"".join(varint(avif.index(piece)) + varint(len(piece)) for piece in shared)
    extension = box(b"uuid", USER_TYPE, varint(len(shared)), spans, own, bytes(_CHECKSUM_BYTES))
    body = avif + extension[:-_CHECKSUM_BYTES]
    return body + _checksum(body)


def read(data: bytes) -> tuple[list[bytes], bytes]:
    """The `shared` and `own` that were given to `append`, once the checksum has been checked."""
    body = next((at for kind, at in boxes(data) if kind == b"uuid" and data.startswith(USER_TYPE, at.start)), None)
    if body is None:
        raise FormatError("not a mottle file: this is a plain AVIF, which any AVIF reader opens")
    if _checksum(memoryview(data)[:-_CHECKSUM_BYTES]) != data[-_CHECKSUM_BYTES:]:
        raise FormatError("damaged file, or one that another program has edited: the checksum does not match")
    reader = Reader(data[body][len(USER_TYPE) : -_CHECKSUM_BYTES])
    shared = []
    unclaimed = body.start  # so that pointing many times to the same bytes cannot fill the memory
    for _ in range(reader.varint()):
        offset, length = reader.varint(), reader.varint()
        unclaimed -= length
        if offset + length > body.start or unclaimed < 0:
            raise FormatError("damaged file: the mottle box points outside the AVIF data")
        shared.append(data[offset : offset + length])
    return shared, reader.rest()


def _checksum(body: bytes | memoryview) -> bytes:
    return zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little")
