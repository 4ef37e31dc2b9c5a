"""PNG. libpng does the pixels, as Pillow cuts 16-bit colour to 8; the metadata chunks are handled here."""

import io
import logging
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import imagecodecs
import numpy as np
from PIL import PngImagePlugin

from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.header import check_pixel_limit
from mottle.files import exif
from mottle.files.messages import warn
from mottle.files.picture import Picture, choose_frame
from mottle.files.pillow import from_pillow
from mottle.metadata import Metadata, inflate_block

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER_END = len(_SIGNATURE) + 25  # IHDR: length, kind, 13 bytes and checksum
_XMP_KEYWORD = b"XML:com.adobe.xmp"
_HEX_EXIF_KEYWORDS = (b"Raw profile type exif", b"Raw profile type APP1")  # ImageMagick's, from before eXIf
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND", b"acTL", b"fcTL", b"fdAT")
_ZLIB_LEVEL = 3  # zlib's default of 6 takes three times as long on grain, and saves under 2% there

# Chunk -> (field of Metadata, layout).
_NUMBER_CHUNKS = {
    b"cICP": ("cicp", ">4B"),
    b"sRGB": ("srgb_intent", ">B"),
    b"gAMA": ("gamma", ">I"),
    b"cHRM": ("chromaticities", ">8I"),
}

# libpng logs this of every interlaced file, and then reads it correctly.
logging.getLogger("imagecodecs").addFilter(lambda record: "Interlace handling" not in record.getMessage())


def read(data: bytes, frame: int | None, max_pixels: int) -> Picture:
    width, height, depth = struct.unpack_from(">IIB", data, len(_SIGNATURE) + 8)
    check_pixel_limit(width, height, max_pixels)
    fields: dict[str, Any] = {}
    bare, animated = bytearray(_SIGNATURE), False  # the libraries get no metadata to inflate or complain of
    for kind, chunk in _chunks(data):
        if kind in _PIXEL_CHUNKS or kind[:1].isupper():
            bare += chunk
            animated |= kind == b"acTL"
        else:
            fields |= _fields(kind, chunk)
    if animated:
        pixels = _frame(bare, frame, depth)
    else:
        choose_frame(1, frame)
        pixels = imagecodecs.png_decode(bare)
    return exif.upright(pixels, Metadata(**fields))


def write(picture: Picture) -> bytes:
    pixels = picture.pixels
    plain = memoryview(imagecodecs.png_encode(pixels[..., 0] if pixels.shape[2] == 1 else pixels, _ZLIB_LEVEL))
    chunks = [_chunk(kind, body) for kind, body in _metadata_chunks(picture.metadata)]
    return b"".join([plain[:_HEADER_END], *chunks, plain[_HEADER_END:]])


def _frame(data: bytearray, frame: int | None, depth: int) -> np.ndarray:
    """One frame of an animation, composed over those before it."""
    image = PngImagePlugin.PngImageFile(io.BytesIO(data))
    index = choose_frame(image.n_frames, frame)
    if index == 0:
        return imagecodecs.png_decode(data)
    if depth == 16:
        raise MottleError("only frame 0 of a 16-bit animated PNG can be read")
    image.seek(index)
    return from_pillow(image).pixels


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """(kind, the whole chunk from its length to its checksum)."""
    position, kind = len(_SIGNATURE), b""
    while kind != b"IEND" and position < len(data):
        end = position + 12 + int.from_bytes(data[position : position + 4])
        if end > len(data):
            raise FormatError("truncated or damaged PNG file")
        kind = data[position + 4 : position + 8]
        yield kind, memoryview(data)[position:end]
        position = end


def _chunk(kind: bytes, body: bytes) -> bytes:
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)


def _fields(kind: bytes, chunk: memoryview) -> dict[str, Any]:
    """The fields of Metadata that a chunk sets. Damage here is no reason to refuse the pixels."""
    body = bytes(chunk[8:-4])
    with suppress(FormatError, struct.error, ValueError, IndexError):
        fields = _parse(kind, body)
        if not fields or _chunk(kind, body) == chunk:
            return fields
    warn(f"its {kind.decode()} chunk is damaged or too large, and was left out")
    return {}


def _parse(kind: bytes, body: bytes) -> dict[str, Any]:
    if kind in _NUMBER_CHUNKS:
        name, layout = _NUMBER_CHUNKS[kind]
        numbers = struct.unpack(layout, body)
        return {name: numbers if len(numbers) > 1 else numbers[0]}
    if kind == b"eXIf":
        return {"exif": exif.without_prefix(body)}
    keyword, _, rest = body.partition(b"\0")
    if kind == b"iCCP":
        return {"icc": inflate_block(rest[1:], "ICC")}
    if kind in (b"tEXt", b"zTXt", b"iTXt"):
        if keyword == _XMP_KEYWORD:
            return {"xmp": _text(kind, rest)}
        if keyword in _HEX_EXIF_KEYWORDS:
            _name, _length, digits = _text(kind, rest).decode().split(maxsplit=2)
            block = bytes.fromhex(digits)
            return {"exif": exif.without_prefix(block)} if block.startswith((exif.PREFIX, b"II", b"MM")) else {}
    return {}


def _text(kind: bytes, rest: bytes) -> bytes:
    """The text of a chunk, from what follows its keyword."""
    if kind == b"tEXt":
        return rest
    if kind == b"zTXt":
        return inflate_block(rest[1:], "text")
    _language, _translated_keyword, text = rest[2:].split(b"\0", 2)
    return inflate_block(text, "text") if rest[0] else text


def _metadata_chunks(metadata: Metadata) -> Iterator[tuple[bytes, bytes]]:
    for kind, (name, layout) in _NUMBER_CHUNKS.items():
        if (value := getattr(metadata, name)) is not None:
            yield kind, struct.pack(layout, *np.atleast_1d(value))
    if metadata.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", _XMP_KEYWORD + bytes(5) + metadata.xmp
