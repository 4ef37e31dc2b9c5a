"""What travels with the pixels, and its chunks. Needs no NumPy, so that `mottle info` starts fast."""

import zlib
from dataclasses import dataclass, replace
from typing import Any

from mottle.bitstream.binary import Reader, sized, varint
from mottle.bitstream.compression import RAW_DEFLATE, inflate
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.errors import FormatError, MottleError

__all__ = ["Metadata", "Text"]

MAX_BLOCK_BYTES = 32 << 20  # of a profile, EXIF, XMP, IPTC or all texts, once inflated; part of the format
MAX_TEXTS = 65535  # part of the format
PNG_UNIT = 100_000  # gamma and chromaticities are stored times this
DPI_UNIT = 10_000  # dpi is stored times this, which holds whole pixels per metre or centimetre exactly
LIGHT_UNIT = 10_000  # light levels are stored times this; AVIF and HEIC have whole cd/m2
COMMENT = "Comment"  # PNG's keyword for what other formats call a comment

_BLOCKS = {"icc": Tag.ICC, "exif": Tag.EXIF, "xmp": Tag.XMP, "iptc": Tag.IPTC}
_STORED, _DEFLATED = b"\0", b"\1"

# The fields of each chunk of numbers, in the order of their flag bits: (name, how many numbers, bits in each).
_NUMBERS = {
    Tag.COLOUR: (("cicp", 4, 8), ("srgb_intent", 1, 8), ("gamma", 1, 32), ("chromaticities", 8, 32)),
    Tag.DISPLAY: (("dpi", 2, 48), ("aspect", 2, 32), ("mastering_display", 10, 32), ("light_level", 2, 32)),
}
METADATA_TAGS = (*_BLOCKS.values(), *_NUMBERS, Tag.TEXT)


@dataclass(frozen=True)
class Text:
    """A comment, or one of PNG's texts."""

    keyword: str
    text: str
    language: str = ""
    translated_keyword: str = ""
    latin1: bool = False  # the file had Latin-1, or bytes that are not UTF-8; they are written back as they were

    @classmethod
    def of(cls, keyword: str, raw: bytes, language: str = "", translated_keyword: str = "") -> "Text":
        """From bytes whose encoding the file does not state, or may state wrongly."""
        try:
            return cls(keyword, raw.decode(), language, translated_keyword, latin1=False)
        except UnicodeDecodeError:
            return cls(keyword, raw.decode("latin-1"), language, translated_keyword, latin1=True)

    @property
    def raw(self) -> bytes:
        return self.text.encode("latin-1" if self.latin1 else "utf-8", "replace")

    @property
    def as_comment(self) -> bytes:
        """For a format that has comments but no keywords."""
        return self.raw if self.keyword == COMMENT else f"{self.keyword}: ".encode(errors="replace") + self.raw


@dataclass(frozen=True)
class Metadata:
    icc: bytes | None = None
    exif: bytes | None = None  # from the TIFF header on, without "Exif\0\0"
    xmp: bytes | None = None
    cicp: tuple[int, int, int, int] | None = None  # ITU-T H.273 primaries, transfer, matrix, full range
    srgb_intent: int | None = None  # PNG's sRGB: the picture is sRGB, with this rendering intent
    gamma: int | None = None  # PNG's gAMA: the encoding exponent times 100000
    chromaticities: tuple[int, ...] | None = None  # PNG's cHRM: x, y of white, red, green and blue, times 100000
    iptc: bytes | None = None  # IPTC-IIM datasets, without Photoshop's wrapping
    texts: tuple[Text, ...] | None = None
    dpi: tuple[float, float] | None = None  # pixels per inch, across and down
    aspect: tuple[int, int] | None = None  # the same without a unit, for pixels that are not square
    mastering_display: tuple[int, ...] | None = None  # the ten numbers of PNG's mDCV
    light_level: tuple[int, int] | None = None  # PNG's cLLI: MaxCLL and MaxFALL, in 0.0001 cd/m2

    def stripped(self) -> "Metadata":
        """Without what may be personal. What decides the picture's colours and size stays."""
        return replace(self, exif=None, xmp=None, iptc=None, texts=None)

    def chunks(self) -> Chunks:
        chunks = {tag: _pack_block(block, name) for name, tag in _BLOCKS.items() if (block := getattr(self, name))}
        values = vars(self) | {"dpi": self.dpi and tuple(round(side * DPI_UNIT) for side in self.dpi)}
        chunks |= {tag: payload for tag in _NUMBERS if (payload := _pack_numbers(tag, values))}
        if self.texts:
            chunks[Tag.TEXT] = _pack_block(_pack_texts(self.texts), "text")
        return chunks

    @classmethod
    def of(cls, chunks: Chunks) -> "Metadata":
        values: dict[str, Any] = {
            name: _unpack_block(chunks[tag], name) for name, tag in _BLOCKS.items() if tag in chunks
        }
        for tag in _NUMBERS.keys() & chunks.keys():
            values |= _unpack_numbers(tag, chunks[tag])
        if "dpi" in values:
            values["dpi"] = tuple(side / DPI_UNIT for side in values["dpi"])
        if Tag.TEXT in chunks:
            values["texts"] = _unpack_texts(_unpack_block(chunks[Tag.TEXT], "text") or b"") or None
        return cls(**values)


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


def _pack_numbers(tag: Tag, values: dict[str, Any]) -> bytes:
    flags, packed = 0, b""
    for bit, (name, count, bits) in enumerate(_NUMBERS[tag]):
        if (value := values[name]) is not None:
            numbers = [value] if count == 1 else list(value)
            if len(numbers) != count or not all(0 <= number < 1 << bits for number in numbers):
                raise MottleError(f"the picture's {name} is out of range")
            flags |= 1 << bit
            packed += b"".join(map(varint, numbers))
    return bytes([flags]) + packed if flags else b""


def _unpack_numbers(tag: Tag, payload: bytes) -> dict[str, Any]:
    """Higher flag bits, and the bytes after the known fields, are left for later versions."""
    reader = Reader(payload)
    flags = reader.byte()
    found = {}
    for bit, (name, count, bits) in enumerate(_NUMBERS[tag]):
        if (flags >> bit) & 1:
            numbers = tuple(reader.varint() for _ in range(count))
            if max(numbers) >> bits:
                raise FormatError(f"damaged file: a number in the {tag.name.lower()} description is out of range")
            found[name] = numbers[0] if count == 1 else numbers
    return found


def _pack_texts(texts: tuple[Text, ...]) -> bytes:
    if len(texts) > MAX_TEXTS:
        raise MottleError(f"the picture has over {MAX_TEXTS} comments and texts: leave them out with --strip")
    parts = []
    for text in texts:
        labels = (label.encode(errors="replace") for label in (text.keyword, text.language, text.translated_keyword))
        parts += [bytes([text.latin1]), *map(sized, labels), sized(text.raw)]
    return b"".join(parts)


def _unpack_texts(block: bytes) -> tuple[Text, ...]:
    reader = Reader(block)
    texts: list[Text] = []
    while reader.remaining:
        if len(texts) == MAX_TEXTS:
            raise FormatError("damaged file: it has too many texts")
        latin1 = bool(reader.byte() & 1)
        keyword, language, translated_keyword = (reader.sized().decode(errors="replace") for _ in range(3))
        text = reader.sized().decode("latin-1" if latin1 else "utf-8", "replace")
        texts.append(Text(keyword, text, language, translated_keyword, latin1))
    return tuple(texts)
