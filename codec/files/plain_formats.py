"""WebP, GIF and BMP. Pillow does the pixels; the metadata, of which it shows only a part, is read here."""

import io
import struct
from collections.abc import Callable
from typing import Any

from PIL import BmpImagePlugin, GifImagePlugin, WebPImagePlugin

from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import check_pixel_limit
from mottle.files import moving
from mottle.files.metadata import photoshop, xmp
from mottle.files.metadata.findings import Findings
from mottle.files.metadata.resolution import METRE, resolution
from mottle.files.picture import Picture, choose_frame
from mottle.files.pillow import pixels_of

_WEBP_BLOCKS = {b"ICCP": "icc", b"EXIF": "exif", b"XMP ": "xmp", b"XMP\0": "xmp"}
_WEBP_PIXELS = (b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF")

_GIF_EXTENSION, _GIF_IMAGE = b"!", b","
_GIF_TEXT, _GIF_COMMENT, _GIF_APPLICATION = b"\x01", b"\xfe", b"\xff"
_GIF_LOOPS = (b"NETSCAPE2.0", b"ANIMEXTS1.0")
_GIF_XMP_END = b"\x01\xff\xfe"  # starts the ramp that leads a reader of sub-blocks out of the packet

_BMP_FILE_HEADER = 14
_BMP_UNSTATED = 3780  # pixels per metre: the 96 dpi that Windows and Pillow put when they know none
_BMP_EMBEDDED, _BMP_LINKED = b"DEBM", b"KNIL"  # a version 5 header's colour space


def read(format: str, data: bytes, frame: int | None, max_pixels: int) -> Picture:
    if format == "WebP" and not WebPImagePlugin.SUPPORTED:
        raise MottleError("this Pillow was built without WebP support: install Pillow from PyPI")
    opener, read_metadata = _FORMATS[format]
    # Not through Image.open, whose pixel limit is lower than ours and is shared by the whole process.
    image = opener(io.BytesIO(data))
    check_pixel_limit(image.width, image.height, max_pixels)
    if index := choose_frame(getattr(image, "n_frames", 1), frame):
        image.seek(index)
        check_pixel_limit(image.width, image.height, max_pixels)
    pixels, found = pixels_of(image), Findings()
    read_metadata(data, found)
    return moving.upright(found.picture(pixels))


def _webp(data: bytes, found: Findings) -> None:
    """A block counts even if the VP8X chunk does not announce it."""
    position, end = 12, min(8 + int.from_bytes(data[4:8], "little"), len(data))
    while position + 8 <= end:
        kind, size = struct.unpack_from("<4sI", data, position)
        body = slice(position + 8, position + 8 + size)
        if kind in _WEBP_BLOCKS:
            found.keep(**{_WEBP_BLOCKS[kind]: data[body]})
        elif kind == b"PSAI":
            photoshop.read(data[body], found)
        elif kind not in _WEBP_PIXELS:
            found.leave_out(xmp.CREDENTIALS if kind == b"C2PA" else f"its {kind.decode('latin-1')} chunk")
        position = body.stop + size % 2
    found.trailer(data[end:])


def _gif(data: bytes, found: Findings) -> None:
    if ratio := data[12]:  # a pixel's width over its height, in 64ths, less 15
        found.keep(**resolution(64, ratio + 15, None))
    position = 13 + _gif_palette_bytes(data[10])
    while (introducer := data[position : position + 1]) in (_GIF_EXTENSION, _GIF_IMAGE):
        if introducer == _GIF_IMAGE:
            flags = int.from_bytes(data[position + 9 : position + 10])
            _, position = _gif_blocks(data, position + 11 + _gif_palette_bytes(flags))
            continue
        label, start = data[position + 1 : position + 2], position + 2
        blocks, position = _gif_blocks(data, start)
        if label == _GIF_COMMENT:
            found.comment(b"".join(blocks))
        elif label == _GIF_TEXT:
            found.comment(b"".join(blocks[1:]))
        elif label == _GIF_APPLICATION and blocks:
            _gif_application(blocks, data[start + 1 + len(blocks[0]) : position], found)
    if introducer == b";":
        found.trailer(data[position + 1 :])


def _gif_application(blocks: list[bytes], raw: bytes, found: Findings) -> None:
    name, body = blocks[0], b"".join(blocks[1:])
    if name == b"XMP DataXMP":
        found.keep(xmp=raw.partition(_GIF_XMP_END)[0] if _GIF_XMP_END in raw else body)
    elif name == b"ICCRGBG1012":
        found.keep(icc=body)
    elif name in (b"MGK8BIM0000", b"MGKIPTC0000"):
        photoshop.read(body, found)
    elif name == b"ImageMagick":  # a note of the gamma that every GIF has
        pass
    elif name not in _GIF_LOOPS:
        found.leave_out(f"its {name[:11].decode('latin-1')} extension")


def _gif_palette_bytes(flags: int) -> int:
    return 3 << ((flags & 7) + 1) if flags & 0x80 else 0


def _gif_blocks(data: bytes, position: int) -> tuple[list[bytes], int]:
    """A run of sub-blocks, and where it ends."""
    blocks = []
    while position < len(data) and (size := data[position]):
        blocks.append(data[position + 1 : position + 1 + size])
        position += 1 + size
    return blocks, position + 1


def _bmp(data: bytes, found: Findings) -> None:
    end, _, start, size = struct.unpack_from("<4I", data, 2)
    header = data[_BMP_FILE_HEADER : _BMP_FILE_HEADER + size]
    if len(header) >= 40:
        width, height, bits, length, across, down = struct.unpack_from("<2i2xH4xI2i", header, 4)
        if not across == down == _BMP_UNSTATED:
            found.keep(**resolution(across, down, METRE))
        end = max(end, start + (length or (width * bits + 31) // 32 * 4 * abs(height)))  # a writer may leave either 0
    if len(header) >= 124 and header[56:60] == _BMP_EMBEDDED:
        offset, length = struct.unpack_from("<2I", header, 112)
        found.keep(icc=data[_BMP_FILE_HEADER + offset :][:length])
        end = max(end, _BMP_FILE_HEADER + offset + length)
    elif header[56:60] == _BMP_LINKED:
        found.leave_out("its link to an ICC profile")
    if end > start:
        found.trailer(data[end:])


_FORMATS: dict[str, tuple[Any, Callable[[bytes, Findings], None]]] = {
    "WebP": (WebPImagePlugin.WebPImageFile, _webp),
    "GIF": (GifImagePlugin.GifImageFile, _gif),
    "BMP": (BmpImagePlugin.BmpImageFile, _bmp),
}
