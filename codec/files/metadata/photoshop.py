"""Photoshop's image resources, in which JPEG, TIFF and PNG files carry IPTC (Photoshop File Formats Specification)."""

import struct

from mottle.files.metadata.findings import Findings
from mottle.files.metadata.resolution import INCH, resolution

IDENTIFIER = b"Photoshop 3.0\0"
IPTC = 0x0404

_SIGNATURES = (b"8BIM", b"PHUT", b"AgHg", b"DCSR", b"MeSa")
_RESOLUTION = 0x03ED
_COPIES = {0x040F: "icc", 0x0422: "exif", 0x0424: "xmp"}
# What a person made. The other resources are an editor's settings, previews and checksums.
_CONTENT = {0x03F0: "Photoshop's caption", 0x040A: "Photoshop's copyright flag", 0x040B: "Photoshop's web address"}
_PATHS = range(0x07D0, 0x0BB6)
_DATASET = 0x1C  # starts each of IPTC's fields


def read(data: bytes, found: Findings) -> None:
    """Takes bare IPTC too, which some programs put where the resources belong."""
    data = data.removeprefix(IDENTIFIER)
    if data[:1] == bytes([_DATASET]):
        found.keep(iptc=without_padding(data))
        return
    position = 0
    while data.startswith(_SIGNATURES, position) and position + 12 <= len(data):
        kind, name_length = struct.unpack_from(">HB", data, position + 4)
        start = position + 6 + _even(1 + name_length) + 4
        size = int.from_bytes(data[start - 4 : start])
        if start + size > len(data):
            break
        body, position = data[start : start + size], start + _even(size)
        if kind == IPTC:
            found.keep(iptc=without_padding(body))
        elif kind in _COPIES:
            found.fall_back_on(**{_COPIES[kind]: body})
        elif kind == _RESOLUTION and size >= 16:
            across, down = struct.unpack_from(">I4xI", body)  # always per inch, with 16 bits of fraction
            found.fall_back_on(**resolution(across / 0x10000, down / 0x10000, INCH))
        elif (kind in _CONTENT or kind in _PATHS) and any(body):
            found.leave_out(_CONTENT.get(kind, "Photoshop's paths"))
    if any(data[position:]):
        found.leave_out("damaged Photoshop resources")


def wrapped(iptc: bytes) -> bytes:
    """Resources that hold only `iptc`."""
    return b"8BIM" + struct.pack(">H2xI", IPTC, len(iptc)) + iptc + bytes(len(iptc) % 2)


def without_padding(iptc: bytes) -> bytes:
    """Without the zeros behind the last dataset, whose own last bytes may be zeros too."""
    position = 0
    while position + 5 <= len(iptc) and iptc[position] == _DATASET:
        position += 5 + int.from_bytes(iptc[position + 3 : position + 5])
    return iptc if any(iptc[position:]) else iptc[:position]


def _even(length: int) -> int:
    return length + length % 2
