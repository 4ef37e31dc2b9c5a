"""The Netpbm formats, at any depth: Pillow cuts 16-bit colour to 8."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.header import check_pixel_limit
from mottle.files.metadata.findings import Findings
from mottle.files.picture import Picture, choose_frame
from mottle.files.samples import to_full_range
from mottle.metadata import Text

_MAGIC = re.compile(rb"\s*P([1-7])[\s#]")
_COMMENT = rb"#[^\r\n]*+"
_NUMBER = re.compile(rb"(?:\s|%b)*+(\d+)(?:%b)?\s" % (_COMMENT, _COMMENT))
_PAM_FIELD = re.compile(rb"^[ \t]*([A-Z]+)[ \t]+(\S+)", re.MULTILINE)
_PAM_END = b"ENDHDR\n"
_PAM_TYPES = ("GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA")  # by number of channels
_PAM_OPAQUE = {b"BLACKANDWHITE": 1, b"GRAYSCALE": 1, b"RGB": 3}

_TEXT_BITS, _TEXT_GREY, _TEXT_RGB, _BITS, _GREY, _RGB, _PAM = range(1, 8)  # the digit after "P"


@dataclass(frozen=True)
class _Raster:
    kind: int
    width: int
    height: int
    channels: int
    maximum: int
    start: int
    kept: int | None = None  # of a PAM's channels: those that its tuple type accounts for
    header: bytes = b""

    @property
    def count(self) -> int:
        return self.height * self.width * self.channels

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(">u2" if self.maximum > 0xFF else "u1")

    @property
    def end(self) -> int:
        """Of a binary raster."""
        packed_bits = self.height * ceil_div(self.width, 8)
        return self.start + (packed_bits if self.kind == _BITS else self.count * self.dtype.itemsize)


def read(data: bytes, frame: int | None, max_pixels: int) -> Picture:
    rasters = list(_rasters(data))
    raster = rasters[choose_frame(len(rasters), frame, "pictures")]
    check_pixel_limit(raster.width, raster.height, max_pixels)
    samples = _samples(data, raster)
    if samples.size < raster.count:
        raise FormatError("truncated PNM file")
    pixels = samples[: raster.count].reshape(raster.height, raster.width, raster.channels)
    found = Findings()
    found.comment(b"\n".join(line[1:].removeprefix(b" ") for line in re.findall(_COMMENT, raster.header)))
    if raster.kept and raster.kept < raster.channels:
        found.leave_out("extra channels that are not marked as alpha")
    if raster.kind >= _BITS:
        found.trailer(data[rasters[-1].end :])
    return Picture(to_full_range(pixels[..., : raster.kept], raster.maximum), found.metadata())


def write(pixels: np.ndarray, texts: tuple[Text, ...], *, pam: bool) -> bytes:
    """(H, W, C) -> PGM or PPM, or PAM, which alone holds alpha."""
    height, width, channels = pixels.shape
    maximum = np.iinfo(pixels.dtype).max
    if pam:
        header = f"P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {maximum}\n"
        header += f"TUPLTYPE {_PAM_TYPES[channels - 1]}\nENDHDR\n"
    else:
        header = f"P{_GREY if channels == 1 else _RGB}\n{width} {height}\n{maximum}\n"
    magic, _, rest = header.encode().partition(b"\n")
    comments = [b"# %b\n" % line for text in texts for line in text.as_comment.splitlines()]
    return b"".join([magic, b"\n", *comments, rest, np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).data])


def _rasters(data: bytes) -> Iterator[_Raster]:
    """A binary file may hold several pictures, one after the other."""
    position = 0
    while magic := _MAGIC.match(data, position):
        kind = int(magic[1])
        raster = _pam_header(data, magic.end(1)) if kind == _PAM else _header(data, magic.end(1), kind)
        if raster.count < 1 or min(raster.width, raster.height) < 1 or not 1 <= raster.maximum <= 0xFFFF:
            raise FormatError("damaged PNM file: the header describes no picture")
        yield replace(raster, header=data[position : raster.start])
        position = min(raster.end, len(data)) if kind >= _BITS else len(data)


def _header(data: bytes, position: int, kind: int) -> _Raster:
    numbers = [0, 0, 1]  # width, height, maximum: bitmaps state no maximum
    for index in range(2 if kind in (_TEXT_BITS, _BITS) else 3):
        if not (number := _NUMBER.match(data, position)):
            raise FormatError("truncated or damaged PNM file")
        numbers[index], position = int(number[1]), number.end()
    width, height, maximum = numbers
    return _Raster(kind, width, height, 3 if kind in (_TEXT_RGB, _RGB) else 1, maximum, position)


def _pam_header(data: bytes, position: int) -> _Raster:
    end = data.index(_PAM_END, position)
    fields = dict(_PAM_FIELD.findall(data[position:end]))
    width, height, channels, maximum = (int(fields[key]) for key in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"))
    if channels > len(_PAM_TYPES) or fields.get(b"TUPLTYPE", b"").startswith(b"CMYK"):
        raise MottleError("the PAM file is neither grey nor RGB")
    kept = _PAM_OPAQUE.get(fields.get(b"TUPLTYPE", b""))
    return _Raster(_PAM, width, height, channels, maximum, end + len(_PAM_END), kept)


def _samples(data: bytes, raster: _Raster) -> np.ndarray:
    """(N,), with black as 0. Bitmaps store black as 1."""
    if raster.kind < _BITS:
        text = re.sub(_COMMENT, b"", data[raster.start :])
        if raster.kind == _TEXT_BITS:
            return np.frombuffer(re.sub(rb"[^01]+", b"", text), np.uint8) == ord("0")
        return np.fromstring(text, np.int64, sep=" ")
    if raster.end > len(data):
        raise FormatError("truncated PNM file")
    stored = np.frombuffer(memoryview(data)[raster.start : raster.end], raster.dtype)
    if raster.kind == _BITS:
        return np.unpackbits(~stored.reshape(raster.height, -1), axis=1, count=raster.width).ravel()
    return stored
