"""What travels with the pixels, and its chunks. Needs no NumPy, so that `mottle info` starts fast."""

import zlib
from dataclasses import dataclass, replace
from typing import Any

from mottle.bitstream.binary import Reader, varint
from mottle.bitstream.compression import RAW_DEFLATE, inflate
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.errors import FormatError, MottleError

__all__ = ["Metadata"]

MAX_BLOCK_BYTES = 32 << 20  # of a profile, EXIF or XMP once inflated; part of the format
PNG_UNIT = 100_000  # gamma and chromaticities are stored times this

_BLOCKS = {"icc": Tag.ICC, "exif": Tag.EXIF, "xmp": Tag.XMP}
_STORED, _DEFLATED = b"\0", b"\1"

# The fields of the colour chunk in the order of their flag bits: (name, how many numbers, bits in each).
_COLOUR_FIELDS = (("cicp", 4, 8), ("srgb_intent", 1, 8), ("gamma", 1, 32), ("chromaticities", 8, 32))


@dataclass(frozen=True)
class Metadata:
    icc: bytes | None = None
    exif: bytes | None = None  # from the TIFF header on, without "Exif\0\0"
    xmp: bytes | None = None
    cicp: tuple[int, int, int, int] | None = None  # ITU-T H.273 primaries, transfer, matrix, full range
    srgb_intent: int | None = None  # PNG's sRGB: the picture is sRGB, with this rendering intent
    gamma: int | None = None  # PNG's gAMA: the encoding exponent times 100000
    chromaticities: tuple[int, ...] | None = None  # PNG's cHRM: x, y of white, red, green and blue, times 100000

    def stripped(self) -> "Metadata":
        """Without EXIF and XMP. What decides the picture's colours stays."""
        return replace(self, exif=None, xmp=None)

    def chunks(self) -> Chunks:
        chunks = {tag: _pack_block(block, name) for name, tag in _BLOCKS.items() if (block := getattr(self, name))}
        if colour := self._pack_colour():
            chunks[Tag.COLOUR] = colour
        return chunks

    @classmethod
    def of(cls, chunks: Chunks) -> "Metadata":
        blocks: dict[str, Any] = {
            name: _unpack_block(chunks[tag], name) for name, tag in _BLOCKS.items() if tag in chunks
        }
        return cls(**(blocks | _unpack_colour(chunks.get(Tag.COLOUR, b"\0"))))

    def _pack_colour(self) -> bytes:
        flags, numbers = 0, []
        for bit, (name, count, _) in enumerate(_COLOUR_FIELDS):
            if (value := getattr(self, name)) is not None:
                flags |= 1 << bit
                numbers += [value] if count == 1 else list(value)
        return bytes([flags]) + b"".join(map(varint, numbers)) if flags else b""


def inflate_block(data: bytes, name: str, wbits: int = zlib.MAX_WBITS) -> bytes:
    """A compressed block of metadata, refused before it grows past MAX_BLOCK_BYTES."""
    return inflate(data, f"the {name} data", MAX_BLOCK_BYTES, wbits=wbits)


def _pack_block(block: bytes, name: str) -> bytes:
    if len(block) > MAX_BLOCK_BYTES:
        raise MottleError(f"the {name.upper()} data is over the limit of {MAX_BLOCK_BYTES >> 20} MiB")
    return min(_STORED + block, _DEFLATED + zlib.compress(block, zlib.Z_BEST_COMPRESSION, RAW_DEFLATE), key=len)


def _unpack_block(payload: bytes, name: str) -> bytes | None:
    method, body = payload[:1], payload[1:]
    if method not in (_STORED, _DEFLATED):
        raise FormatError(f"damaged file: its {name.upper()} data is packed in an unknown way")
    return (body if method == _STORED else inflate_block(body, name.upper(), RAW_DEFLATE)) or None


def _unpack_colour(payload: bytes) -> dict[str, Any]:
    """Higher flag bits, and the bytes after the known fields, are left for later versions."""
    reader = Reader(payload)
    flags = reader.byte()
    found = {}
    for bit, (name, count, bits) in enumerate(_COLOUR_FIELDS):
        if (flags >> bit) & 1:
            numbers = tuple(reader.varint() for _ in range(count))
            if max(numbers) >> bits:
                raise FormatError("damaged file: a number in the colour description is out of range")
            found[name] = numbers[0] if count == 1 else numbers
    return found
