"""The .mottle container: a signature, a version, tagged chunks and a checksum."""

import zlib
from collections.abc import Iterator, Mapping
from enum import StrEnum

from mottle.bitstream.binary import Reader, sized
from mottle.bitstream.errors import FormatError

SIGNATURE = b"\x8dMOT"
VERSION = 1
_CHECKSUM_BYTES = 4


class Tag(StrEnum):
    """A chunk's kind. A decoder may skip an unknown lower-case letter, and nothing else."""

    HEADER = "H"
    AV1 = "V"
    WAVELET = "W"
    LOSSLESS = "L"
    ALPHA = "A"
    SOFT_ALPHA = "B"
    SAMPLE_MAP = "S"
    TEXTURE = "T"
    REGIONS = "R"
    FIELDS = "F"
    MENDS = "N"
    GREY = "G"
    MODEL = "M"
    ICC = "i"
    COLOUR = "c"
    EXIF = "e"
    XMP = "x"
    IPTC = "p"
    TEXT = "t"
    DISPLAY = "d"
    MEASURED = "q"
    GAIN_MAP = "g"
    # "k" is taken too, by avif_edits.SEAL_TAG. It belongs to an AVIF file and not to the picture, so it has no Tag.


Chunks = dict[Tag, bytes]


def pack(chunks: Mapping[Tag, bytes] | Mapping[str, bytes]) -> bytes:
    body = b"".join([SIGNATURE, bytes([VERSION]), *(tag.encode() + sized(data) for tag, data in chunks.items())])
    return body + _checksum(body)


def unpack(data: bytes) -> Chunks:
    """The known chunks of a file, once its signature, version and checksum have been checked."""
    known = {tag.encode(): tag for tag in Tag}
    chunks: Chunks = {}
    for letter, payload in entries(data):
        if tag := known.get(letter):
            if tag in chunks:
                raise FormatError(f"damaged file: two {tag.name.lower()} chunks")
            chunks[tag] = payload
        elif not letter.islower():
            raise FormatError(f"the file needs chunk 0x{letter.hex()}, which this mottle does not know: upgrade mottle")
    return chunks


def entries(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The letter and payload of every chunk, known or not, after the same checks."""
    if not data.startswith(SIGNATURE):
        raise FormatError("not a mottle file")
    body = data[:-_CHECKSUM_BYTES]
    if len(body) <= len(SIGNATURE) or _checksum(body) != data[-_CHECKSUM_BYTES:]:
        raise FormatError("truncated or damaged file: the checksum does not match")
    reader = Reader(body[len(SIGNATURE) :])
    if (version := reader.byte()) != VERSION:
        raise FormatError(f"the file has format version {version}, and this mottle reads {VERSION}: upgrade mottle")
    while reader.remaining:
        yield reader.take(1), reader.sized()


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little")
