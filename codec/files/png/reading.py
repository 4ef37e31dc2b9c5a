"""Reading PNG and animated PNG. libpng does the pixels where it can, as Pillow cuts 16-bit colour to 8."""

import logging
import struct
import zlib
from dataclasses import dataclass, field

import numpy as np
from PIL import Image

from mottle.bitstream.errors import FormatError
from mottle.bitstream.header import check_pixel_limit
from mottle.files import moving
from mottle.files.metadata.findings import Findings
from mottle.files.picture import Picture, choose_frame
from mottle.files.png import chunks as png_chunks
from mottle.files.png.chunks import SIGNATURE, body_of, pack
from mottle.files.samples import has_alpha, to_full_range

try:
    from imagecodecs import png_decode
except ImportError:  # it has no wheel for Alpine
    png_decode = None  # type: ignore[assignment]

_PIXEL_CHUNKS = (b"tRNS", b"acTL", b"fcTL", b"fdAT")  # beside the critical ones
_LIBPNG_MAX_SIDE = 1_000_000  # its default limit, which imagecodecs gives no way to raise
_PALETTE = 3
_CHANNELS = {0: 1, 2: 3, _PALETTE: 1, 4: 2, 6: 4}  # by colour type
_MODES = ("L", "LA", "RGB", "RGBA")
_ADAM7 = ((0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2))
_TO_BACKGROUND, _TO_PREVIOUS = 1, 2  # how a frame is disposed of
_OVER = 1  # how it is blended

# libpng logs this of every interlaced file, and then reads it correctly.
logging.getLogger("imagecodecs").addFilter(lambda record: "Interlace handling" not in record.getMessage())


@dataclass
class _Frame:
    width: int
    height: int
    left: int = 0
    top: int = 0
    dispose: int = 0
    blend: int = 0
    animated: bool = True  # a default image may stand outside the animation
    data: list[bytes | memoryview] = field(default_factory=list)  # whole IDAT chunks


def read(data: bytes, frame: int | None, max_pixels: int) -> Picture:
    chunks, trailer = png_chunks.split(data)
    if not chunks or chunks[0][0] != b"IHDR":
        raise FormatError("truncated or damaged PNG file")
    header = body_of(chunks[0][1])
    width, height = struct.unpack_from(">II", header)
    check_pixel_limit(width, height, max_pixels)
    frames = _frames(chunks, width, height)
    index = choose_frame(len(frames), frame)
    # The library gets no metadata to inflate or complain of. A critical chunk that it does not know, it refuses.
    tables = {kind: chunk for kind, chunk in chunks if kind == b"tRNS" or kind[:1].isupper()}
    tables = {kind: chunk for kind, chunk in tables.items() if kind not in (b"IHDR", b"IDAT", b"IEND")}
    if index == 0:
        pixels = _decoded(frames[0], header, tables)
    else:
        pixels = _composed([each for each in frames[: index + 1] if each.animated], header, tables)
    found = Findings()
    ancillary = [(kind, chunk) for kind, chunk in chunks if kind not in _PIXEL_CHUNKS and not kind[:1].isupper()]
    png_chunks.read_metadata(ancillary, found)
    found.trailer(trailer)
    return moving.upright(found.picture(pixels))


def _frames(chunks: list[tuple[bytes, memoryview]], width: int, height: int) -> list[_Frame]:
    """The default image, and then any further frames."""
    frames = [_Frame(width, height, animated=False)]
    is_animation = any(kind == b"acTL" for kind, _ in chunks)
    for kind, chunk in chunks:
        if kind == b"IDAT":
            frames[0].data.append(chunk)
        elif kind == b"fcTL" and is_animation:
            control = _Frame(*struct.unpack(">4x4I4x2B", body_of(chunk)))
            if not (0 < control.width <= width - control.left and 0 < control.height <= height - control.top):
                raise FormatError("damaged PNG file: a frame lies outside the picture")
            if frames[0].data:
                frames.append(control)
            else:
                frames[0] = _Frame(width, height, dispose=control.dispose)
        elif kind == b"fdAT" and len(frames) > 1:
            frames[-1].data.append(pack(b"IDAT", body_of(chunk)[4:]))
    return frames


def _decoded(frame: _Frame, header: bytes, tables: dict[bytes, memoryview]) -> np.ndarray:
    """(H, W, C) of one frame by itself."""
    if png_decode is None or max(frame.width, frame.height) > _LIBPNG_MAX_SIDE:
        _check_as_libpng_does(frame, header, tables)
        return _decoded_by_pillow(frame, header, {kind: body_of(chunk) for kind, chunk in tables.items()})
    own_header = pack(b"IHDR", struct.pack(">II", frame.width, frame.height) + header[8:])
    file = b"".join([SIGNATURE, own_header, *tables.values(), *frame.data, pack(b"IEND", b"")])
    return np.atleast_3d(png_decode(file))


def _check_as_libpng_does(frame: _Frame, header: bytes, tables: dict[bytes, memoryview]) -> None:
    """Pillow's decoder reads no checksum, and leaves the rows after a short stream black."""
    chunks = [*tables.values(), *frame.data]
    if tables.keys() - {b"PLTE", b"tRNS"} or any(zlib.crc32(c[4:-4]) != int.from_bytes(c[-4:]) for c in chunks):
        raise FormatError("damaged PNG file: a chunk is unknown or has a wrong checksum")
    depth, colour_type, _, _, interlaced = header[8:]
    missing = 0
    for left, top, across, down in _ADAM7 if interlaced else [(0, 0, 1, 1)]:
        if bits := len(range(left, frame.width, across)) * _CHANNELS[colour_type] * depth:
            missing += len(range(top, frame.height, down)) * (1 + (bits + 7) // 8)
    inflater, stream = zlib.decompressobj(), memoryview(b"".join(chunk[8:-4] for chunk in frame.data))
    for start in range(0, len(stream), 1 << 14):  # in pieces, since each may grow a thousandfold
        if (missing := missing - len(inflater.decompress(stream[start : start + (1 << 14)]))) <= 0:
            return
    raise FormatError("truncated or damaged PNG file")


def _decoded_by_pillow(frame: _Frame, header: bytes, tables: dict[bytes, bytes]) -> np.ndarray:
    """Pillow only undoes the filters here, in a mode that has the same number of bytes in a pixel."""
    depth, colour_type, _, _, interlaced = header[8:]
    channels, stream = _CHANNELS[colour_type], b"".join(chunk[8:-4] for chunk in frame.data)

    def unfiltered(mode: str, raw_mode: str) -> np.ndarray:
        size = frame.width, frame.height
        return np.atleast_3d(np.asarray(Image.frombytes(mode, size, stream, "zip", raw_mode, interlaced)))

    if depth < 8:
        samples = unfiltered("P", f"P;{depth}")
    elif depth == 8 or channels < 3:
        mode = _MODES[channels * depth // 8 - 1]
        samples = unfiltered(mode, mode).view(f">u{depth // 8}")
    else:  # told the wrong byte order, it keeps the low bytes
        mode = _MODES[channels - 1]
        samples = unfiltered(mode, f"{mode};16B") * np.uint16(0x100) + unfiltered(mode, f"{mode};16L")
    key = tables.get(b"tRNS")
    if colour_type == _PALETTE:
        colours = np.frombuffer(tables[b"PLTE"].ljust(3 * 256, b"\0"), np.uint8).reshape(-1, 3)
        alphas = [np.frombuffer(key.ljust(256, b"\xff"), np.uint8)] if key else []
        return np.column_stack([colours, *alphas])[samples[..., 0]]
    pixels = to_full_range(samples, (1 << depth) - 1)
    if not key or has_alpha(pixels):
        return pixels
    return np.dstack([pixels, (samples != np.frombuffer(key, ">u2")).any(2) * ~pixels.dtype.type(0)])


def _composed(frames: list[_Frame], header: bytes, tables: dict[bytes, memoryview]) -> np.ndarray:
    """What is shown after the last of `frames`, on a canvas that starts transparent."""
    width, height = struct.unpack_from(">II", header)
    canvas = None
    for frame in frames:
        pixels = _decoded(frame, header, tables)
        opaque = ~pixels.dtype.type(0)
        had_alpha = has_alpha(pixels)
        if not had_alpha:
            pixels = np.dstack([pixels, np.full(pixels.shape[:2], opaque)])
        if canvas is None:
            canvas = np.zeros((height, width, pixels.shape[2]), pixels.dtype)
        area = canvas[frame.top : frame.top + frame.height, frame.left : frame.left + frame.width]
        before = area.copy()
        area[...] = _over(pixels, area) if frame.blend == _OVER else pixels
        if frame is not frames[-1] and frame.dispose in (_TO_BACKGROUND, _TO_PREVIOUS):
            area[...] = before if frame.dispose == _TO_PREVIOUS else 0
    assert canvas is not None
    return canvas if had_alpha or canvas[..., -1].min() < opaque else canvas[..., :-1]


def _over(front: np.ndarray, back: np.ndarray) -> np.ndarray:
    """Porter and Duff's operator, on straight alpha."""
    top = np.iinfo(front.dtype).max
    result = np.where(front[..., -1:] == 0, back, front)
    mixed = (front[..., -1] > 0) & (front[..., -1] < top)
    front, back = front[mixed] / top, back[mixed] / top
    through = back[:, -1:] * (1 - front[:, -1:])
    alpha = front[:, -1:] + through
    colour = (front[:, :-1] * front[:, -1:] + back[:, :-1] * through) / alpha
    result[mixed] = np.rint(top * np.hstack([colour, alpha]))
    return result
