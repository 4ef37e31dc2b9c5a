"""Which format a file has: by its first bytes when it is read, by its name when it is written."""

import re
from pathlib import Path

from mottle.bitstream import avif_extension
from mottle.bitstream.container import SIGNATURE
from mottle.bitstream.errors import FormatError, MottleError
from mottle.files.atomic import AnyPath, is_standard_stream
from mottle.files.messages import printable

SNIFF_BYTES = 64

# An ISO base media file lists its brands after "ftyp". AVIF comes first, as it shares "mif1" with HEIC.
_SIGNATURES = {
    "mottle": re.escape(SIGNATURE),
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "WebP": rb"RIFF....WEBP",
    "AVIF": rb"....ftyp(....)*?avi[fs]",
    "HEIC": rb"....ftyp(....)*?(he[iv][cxms]|mif1|msf1)",
    "PNM": rb"P[1-6](\s|#[^\r\n]*)+(\d|\Z)|P7\n",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "GIF": rb"GIF8[79]a",
}

WRITTEN = ("png", "tiff", "tif", "webp", "jpg", "jpeg", "bmp", "pnm", "ppm", "pgm", "pam")
PICTURE_EXTENSIONS = (*WRITTEN, "avif", "heic", "heif", "gif", "pbm")


def sniff(data: bytes) -> str | None:
    """The name of the format that `data` starts like."""
    start = data[:SNIFF_BYTES]
    return next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, start, re.DOTALL)), None)


def is_mottle(data: bytes) -> bool:
    """Whether `data` is a .mottle file, or an AVIF file whose mottle box is intact."""
    if (format := sniff(data)) != "AVIF":
        return format == "mottle"
    try:
        avif_extension.read(data)
    except FormatError:
        return False
    return True


def extension(path: AnyPath) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def output_format(path: AnyPath, format: str | None = None) -> str:
    """One of WRITTEN: `format`, or else the path's extension. A name without one gets PNG."""
    chosen = format or ("" if is_standard_stream(path) else extension(path)) or "png"
    if chosen not in WRITTEN:
        raise MottleError(f"cannot write a picture as .{printable(chosen)}: use one of {', '.join(WRITTEN)}")
    return chosen
