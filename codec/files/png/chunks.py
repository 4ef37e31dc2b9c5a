"""PNG's chunks, and the metadata in them, read and written (PNG specification, third edition)."""

import struct
import zlib
from collections.abc import Iterator

from mottle.bitstream.errors import FormatError
from mottle.files.metadata import exif, photoshop, xmp
from mottle.files.metadata.findings import Findings
from mottle.files.metadata.resolution import METRE, resolution
from mottle.metadata import MAX_BLOCK_BYTES, Metadata, Text, inflate_block

SIGNATURE = b"\x89PNG\r\n\x1a\n"

XMP_KEYWORD = "XML:com.adobe.xmp"
_RAW_PROFILE = "Raw profile type "  # ImageMagick's keyword for a block in hexadecimal; ExifTool's and GIMP's too
_HEX_LINE_BYTES = 36
_MAX_KEYWORD = 79
_MAX_NUMBER = (1 << 31) - 1
_DEFLATE_FROM = 1024  # bytes of a text
# Chunk -> (field of Metadata, layout).
_NUMBER_CHUNKS = {
    b"cICP": ("cicp", ">4B"),
    b"sRGB": ("srgb_intent", ">B"),
    b"gAMA": ("gamma", ">I"),
    b"cHRM": ("chromaticities", ">8I"),
    b"mDCV": ("mastering_display", ">8H2I"),
    b"cLLI": ("light_level", ">2I"),
}
_DRAFT_NAMES = {b"mDCv": b"mDCV", b"cLLi": b"cLLI", b"exIf": b"eXIf"}
# Hints for a viewer or a decoder, and when the file was written: nothing of the picture.
_NO_CONTENT = (b"bKGD", b"hIST", b"sPLT", b"sBIT", b"tIME", b"iDOT", b"vpAg", b"caNv", b"orNT")
_NAMES = {b"gmAP": xmp.GAIN_MAP, b"gdAT": xmp.GAIN_MAP, b"caBX": xmp.CREDENTIALS}


def pack(kind: bytes, body: bytes) -> bytes:
    return b"".join([len(body).to_bytes(4), kind, body, zlib.crc32(body, zlib.crc32(kind)).to_bytes(4)])


def split(data: bytes) -> tuple[list[tuple[bytes, memoryview]], bytes]:
    """(kind, the whole chunk from its length to its checksum) for each chunk; and what follows the last."""
    chunks: list[tuple[bytes, memoryview]] = []
    position, kind = len(SIGNATURE), b""
    while kind != b"IEND":
        if len(data) - position < 12:  # no room for the last chunk; whether all pixels are there shows later
            return chunks, b""
        end = position + 12 + int.from_bytes(data[position : position + 4])
        if end > len(data):
            raise FormatError("truncated or damaged PNG file")
        kind = data[position + 4 : position + 8]
        chunks.append((kind, memoryview(data)[position:end]))
        position = end
    return chunks, data[position:]


def body_of(chunk: memoryview) -> bytes:
    return bytes(chunk[8:-4])


def read_metadata(chunks: list[tuple[bytes, memoryview]], found: Findings) -> None:
    """From ancillary chunks. Damage here is no reason to refuse the pixels."""
    inflated = 0
    for kind, chunk in chunks:
        if kind in _NO_CONTENT:
            continue
        body = body_of(chunk)
        try:
            if pack(kind, body) != chunk or inflated > 4 * MAX_BLOCK_BYTES:
                raise FormatError
            inflated += _read_chunk(_DRAFT_NAMES.get(kind, kind), body, found)
        except (FormatError, struct.error, ValueError, IndexError):
            found.leave_out(f"its {kind.decode('latin-1')} chunk, which is damaged or too large")


def _read_chunk(kind: bytes, body: bytes, found: Findings) -> int:
    """How many bytes were inflated."""
    keyword, _, rest = body.partition(b"\0")
    if kind in (b"tEXt", b"zTXt", b"iTXt"):
        text = _text(kind, keyword.decode("latin-1"), rest)
        read_text(text, found)
        return len(text.text)
    if kind == b"iCCP":
        found.keep(icc=(profile := inflate_block(rest[1:], "ICC")))
        return len(profile)
    if kind == b"zxIf":  # a draft of eXIf: a zero, the length, and the deflated block
        found.keep(exif=(block := inflate_block(body[5:], "EXIF") if body[0] == 0 else body))
        return len(block)
    if kind == b"eXIf":
        found.keep(exif=body)
    elif kind == b"pHYs":
        across, down, unit = struct.unpack(">2IB", body)
        found.keep(**resolution(across, down, METRE if unit else None))
    elif kind in _NUMBER_CHUNKS:
        name, layout = _NUMBER_CHUNKS[kind]
        numbers = struct.unpack(layout, body)
        found.keep(**{name: numbers if len(numbers) > 1 else numbers[0]})
    else:
        found.leave_out(_NAMES.get(kind, f"its {kind.decode('latin-1')} chunk"))
    return 0


def _text(kind: bytes, keyword: str, rest: bytes) -> Text:
    if kind != b"iTXt":
        raw = rest if kind == b"tEXt" else inflate_block(rest[1:], "text")
        return Text(keyword, raw.decode("latin-1"), latin1=True)
    language, translated, raw = rest[2:].split(b"\0", 2)
    labels = (label.decode(errors="replace") for label in (language, translated))
    return Text.of(keyword, inflate_block(raw, "text") if rest[0] else raw, *labels)


def read_text(text: Text, found: Findings) -> None:
    """Keeps a text, or the block of metadata that it spells. Raises ValueError if that is damaged."""
    name = text.keyword.removeprefix(_RAW_PROFILE).lower() if text.keyword.startswith(_RAW_PROFILE) else None
    if text.keyword == XMP_KEYWORD:
        found.keep(xmp=text.raw)
    elif name in ("exif", "app1", "xmp", "iptc", "8bim", "icc", "icm"):
        *_, digits = text.text.lstrip("\n").split("\n", 2)  # the name, the length, and the block
        block = bytes.fromhex("".join(digits.split()))
        if name in ("iptc", "8bim"):
            photoshop.read(block, found)
        elif name in ("icc", "icm"):
            found.fall_back_on(icc=block)
        elif name == "xmp" or block.startswith(xmp.JPEG_IDENTIFIER):
            found.fall_back_on(xmp=block.removeprefix(xmp.JPEG_IDENTIFIER))
        elif name == "exif" or exif.has_header(exif.without_prefix(block)):
            found.fall_back_on(exif=block)
        else:
            found.text(text)
    else:
        found.text(text)


def chunks_for(metadata: Metadata, lost: list[str]) -> Iterator[bytes]:
    """The chunks that go between IHDR and IDAT. The fields that do not fit are added to `lost`."""
    for kind, (name, layout) in _NUMBER_CHUNKS.items():
        if (value := getattr(metadata, name)) is not None and not (kind == b"sRGB" and metadata.icc):
            try:
                yield pack(kind, struct.pack(layout, *(value if isinstance(value, tuple) else [value])))
            except struct.error:
                lost.append(name)
    if metadata.icc:
        yield pack(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc))
    if sides := [round(side / METRE) for side in metadata.dpi] if metadata.dpi else metadata.aspect:
        if all(0 < side <= _MAX_NUMBER for side in sides):
            yield pack(b"pHYs", struct.pack(">2IB", *sides, bool(metadata.dpi)))
        else:
            lost.append("dpi")
    if metadata.exif:
        yield pack(b"eXIf", metadata.exif)
    if metadata.xmp:
        yield pack(b"iTXt", XMP_KEYWORD.encode() + bytes(5) + metadata.xmp)
    if metadata.iptc:
        block = photoshop.wrapped(metadata.iptc)
        lines = block.hex("\n", -_HEX_LINE_BYTES)
        yield _text_chunk(Text(_RAW_PROFILE + "iptc", f"\nIPTC profile\n{len(block):8}\n{lines}\n", latin1=True))
    for text in metadata.texts or ():
        if "\0" in text.text + text.language + text.translated_keyword:
            lost.append("texts")
        else:
            yield _text_chunk(text)


def _text_chunk(text: Text) -> bytes:
    words = "".join(char if char.isprintable() else " " for char in text.keyword[:_MAX_KEYWORD]).split()
    keyword = (" ".join(words) or "Comment").encode("latin-1", "replace") + b"\0"
    plain = (text.latin1 or text.text.isascii()) and not (text.language or text.translated_keyword)
    raw = text.raw if plain else text.text.encode(errors="replace")
    if deflated := len(raw) >= _DEFLATE_FROM:
        raw = zlib.compress(raw)
    if plain:
        return pack(b"zTXt", keyword + b"\0" + raw) if deflated else pack(b"tEXt", keyword + raw)
    labels = f"{text.language}\0{text.translated_keyword}\0".encode(errors="replace")
    return pack(b"iTXt", keyword + bytes([deflated, 0]) + labels + raw)
