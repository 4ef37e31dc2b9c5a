"""JPEG's application segments and comments, read and written."""

import struct
from collections.abc import Iterable, Iterator

from mottle.files.jpeg.segments import APP0, COMMENT, MAX_BODY, START, layout_of, pack
from mottle.files.metadata import exif, photoshop, xmp
from mottle.files.metadata.findings import Findings
from mottle.files.metadata.resolution import CENTIMETRE, INCH, resolution
from mottle.metadata import Metadata

# A multi-picture file's index (CIPA DC-007): its identifier, the tag that lists the pictures, and their kinds.
INDEX, PICTURE_LIST = b"MPF\0", 0xB002
PREVIEW_KIND, VIEW_KIND, GAIN_MAP_KIND = 1, 2, 5
ISO_GAINS = b"urn:iso:std:iso:ts:21496:-1\0"  # starts the segment that describes a gain map

_APP1, _APP2, _APP13 = APP0 + 1, APP0 + 2, APP0 + 13
_JFIF, _ICC = b"JFIF\0", b"ICC_PROFILE\0"
_XMP, _EXTENDED_XMP = xmp.JPEG_IDENTIFIER, b"http://ns.adobe.com/xmp/extension/\0"
_XMP_SPELLINGS = (_XMP[:-1], b"XMP\0://ns.adobe.com/xap/1.0/")  # some programs end it with a space
_DIGEST_BYTES = 32
_JFIF_UNITS = {1: INCH, 2: CENTIMETRE}
_MAX_ICC_PARTS = 255
# Segments that hold only a preview, an index, or how the pixels were coded.
_NO_CONTENT = (b"JFXX\0", b"Adobe", INDEX, b"AVI1", b"AMPF")
_DUCKY_QUALITY_ONLY = 15  # bytes of the APP12 of Photoshop's "Save for Web" when it has no comment
_NAMES = {
    _EXTENDED_XMP: "its extended XMP",
    b"AROT": xmp.GAIN_MAP,
    ISO_GAINS: xmp.GAIN_MAP,
    b"JP": xmp.CREDENTIALS,
    b"FLIR": "FLIR's thermal data",
}


def read(segments: Iterable[tuple[int, bytes]], found: Findings) -> None:
    """From (marker, body) pairs. A block that is too long for one segment is spread over several."""
    exif_blocks: list[bytes] = []
    packets: list[bytes] = []
    profile, extensions, resources = [], [], []
    for marker, body in segments:
        if marker == COMMENT:
            found.comment(body)
        elif body.startswith(_JFIF) and len(body) >= 12:
            unit, across, down = struct.unpack_from(">BHH", body, 7)
            found.keep(**resolution(across, down, _JFIF_UNITS.get(unit)))
        elif marker == _APP1 and body[:5].lower() == exif.PREFIX[:5].lower():
            if exif_blocks and not exif.has_header(exif.without_prefix(body)):
                exif_blocks[-1] += body[len(exif.PREFIX) :]
            else:
                exif_blocks.append(body)
        elif body.startswith(_XMP_SPELLINGS):
            packets.append(body[len(_XMP) :])
        elif marker == _APP1 and body.startswith((b"<?xpacket", b"<x:xmpmeta")):
            packets.append(body)
        elif body.startswith(_EXTENDED_XMP):
            extensions.append(body[len(_EXTENDED_XMP) :])
        elif body.startswith(_ICC) and len(body) > len(_ICC) + 2:
            profile.append(body[len(_ICC) :])
        elif body.startswith(photoshop.IDENTIFIER):
            resources.append(body[len(photoshop.IDENTIFIER) :])
        else:
            name_if_unread(marker, body, found)
    for block in exif_blocks:
        found.keep(exif=block)
    _keep_xmp(packets, extensions, found)
    _keep_profile(profile, found)
    photoshop.read(b"".join(resources), found)


def name_if_unread(marker: int, body: bytes, found: Findings) -> None:
    """Names an application segment that has content, unless it is one that Pillow too gives the contents of."""
    usual = body.startswith((_JFIF, exif.PREFIX, _XMP, _ICC, photoshop.IDENTIFIER))
    ducky = body.startswith(b"Ducky") and len(body) <= _DUCKY_QUALITY_ONLY
    if not (usual or ducky or body.startswith(_NO_CONTENT)) and body.strip(b"\0\xff"):
        name = next((name for start, name in _NAMES.items() if body.startswith(start)), None)
        found.attachment(body, name or f"a maker's data (APP{marker - APP0})")


def _keep_profile(parts: list[bytes], found: Findings) -> None:
    """Each part starts with its number and their count."""
    parts = sorted(dict.fromkeys(parts), key=lambda part: part[0])
    if parts and parts[0][1] <= 1:
        for part in parts:
            found.keep(icc=part[2:])
    elif parts and len(parts) != parts[0][1]:
        found.leave_out("its incomplete ICC profile")
    else:
        found.keep(icc=b"".join(part[2:] for part in parts))


def _keep_xmp(packets: list[bytes], extensions: list[bytes], found: Findings) -> None:
    """All of it becomes one packet. Each part of an extension starts with a digest, the whole length and its offset."""
    packets, head = list(dict.fromkeys(packets)), _DIGEST_BYTES + 8
    for digest in dict.fromkeys(part[:_DIGEST_BYTES] for part in extensions):
        parts = sorted({part for part in extensions if part.startswith(digest)})
        whole = b"".join(part[head:] for part in parts)
        if len(whole) == int.from_bytes(parts[0][_DIGEST_BYTES : head - 4]):
            packets.append(whole)
        else:
            found.leave_out("its incomplete extended XMP")
    for further in packets[1:]:
        if both := xmp.merged(packets[0], further):
            packets[0] = both
        else:
            found.leave_out("its extended XMP")
    found.keep(xmp=packets[0] if packets else None)


def with_metadata(bare: bytes, metadata: Metadata, lost: list[str], further: bytes = b"") -> bytes:
    """A file that Pillow wrote, with `metadata`, and then any `further` segments, in place of its JFIF segment."""
    rest = layout_of(bare).segments[0].end
    return b"".join([START, *_segments_for(metadata, lost), further, memoryview(bare)[rest:]])


def _segments_for(metadata: Metadata, lost: list[str]) -> Iterator[bytes]:
    """All that comes before the tables, in the usual order. The fields that do not fit are added to `lost`."""
    yield pack(APP0, _JFIF + b"\1\2" + _density(metadata, lost) + bytes(2))
    if metadata.exif:
        if len(body := exif.PREFIX + metadata.exif) <= MAX_BODY:
            yield pack(_APP1, body)
        else:
            lost.append("exif")
    if metadata.xmp:
        yield from _xmp_segments(metadata.xmp, lost)
    parts = _cut(metadata.icc or b"", MAX_BODY - len(_ICC) - 2)
    if len(parts) <= _MAX_ICC_PARTS:
        yield from (pack(_APP2, _ICC + bytes([number, len(parts)]) + part) for number, part in enumerate(parts, 1))
    else:
        lost.append("icc")
    if metadata.iptc:
        for part in _cut(photoshop.wrapped(metadata.iptc), MAX_BODY - len(photoshop.IDENTIFIER)):
            yield pack(_APP13, photoshop.IDENTIFIER + part)
    for text in metadata.texts or ():
        yield from (pack(COMMENT, part) for part in _cut(text.as_comment, MAX_BODY))


def _density(metadata: Metadata, lost: list[str]) -> bytes:
    """JFIF's unit, and its two whole numbers."""
    if metadata.dpi:
        dpi = metadata.dpi
        fits = [
            (sum(abs(round(side / unit) * unit - side) for side in dpi), code, [round(side / unit) for side in dpi])
            for code, unit in _JFIF_UNITS.items()
            if all(1 <= round(side / unit) <= 0xFFFF for side in dpi)
        ]
        if fits:
            _, code, sides = min(fits)
            return struct.pack(">BHH", code, *sides)
        lost.append("dpi")
    across, down = metadata.aspect or (1, 1)
    shrink = max(max(across, down) / 0xFFFF, 1)
    return struct.pack(">BHH", 0, max(round(across / shrink), 1), max(round(down / shrink), 1))


def _xmp_segments(packet: bytes, lost: list[str]) -> Iterator[bytes]:
    limit = MAX_BODY - len(_XMP) - 2  # the specification's 65502
    if not (parts := (packet, b"") if len(packet) <= limit else xmp.split(packet, limit)):
        lost.append("xmp")
        return
    standard, extension = parts
    yield pack(_APP1, _XMP + standard)
    head = _EXTENDED_XMP + xmp.digest(extension) + len(extension).to_bytes(4) if extension else b""
    size = MAX_BODY - len(head) - 4
    for index, part in enumerate(_cut(extension, size)):
        yield pack(_APP1, head + (index * size).to_bytes(4) + part)


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]
