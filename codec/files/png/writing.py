"""Writing PNG, in bands that are filtered and deflated side by side. libpng has one thread, and limits a side."""

import struct
import zlib
from collections.abc import Callable, Iterable

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.files.png.chunks import SIGNATURE, pack
from mottle.parallel import in_parallel

_COLOUR_TYPES = (0, 4, 2, 6)  # by number of channels
_MAX_SIDE = (1 << 31) - 1
_BAND_BYTES = 1 << 20
_MAX_CHUNK_BYTES = 1 << 23  # some readers take no larger one, though a single row may be longer
_TRIAL_BYTES = 1 << 13  # of each band, on which its filter is chosen
_TRIAL_PLACES = 4
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"  # the second is empty
_ADLER_MODULUS = 65521

# On a decoded photograph, Huffman codes alone take a sixth of the time of libpng at level 3, for 8% more bytes.
# Drawings need the search for repeats, and there it is fast.
_REPEATS_PAY = 0.85  # the share of the bytes under which that search is made
_SEARCH_LEVEL = 4

# PNG's filter types that need no branch, each from (row, bytes to the left, bytes above) to the filtered row.
_FILTERS: dict[int, Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]] = {
    0: lambda row, left, above: row,
    1: lambda row, left, above: row - left,
    2: lambda row, left, above: row - above,
    3: lambda row, left, above: row - ((left & above) + ((left ^ above) >> 1)),  # their mean, without overflow
}


def write(pixels: np.ndarray, metadata_chunks: Iterable[bytes]) -> bytes:
    """(H, W, 1 to 4) uint8 or uint16 pixels."""
    height, width, channels = pixels.shape
    if max(height, width) > _MAX_SIDE:
        raise MottleError(f".png cannot hold a side of over {_MAX_SIDE} pixels: write .pam")
    header = struct.pack(">II5B", width, height, 8 * pixels.itemsize, _COLOUR_TYPES[channels - 1], 0, 0, 0)
    parts = [SIGNATURE, pack(b"IHDR", header), *metadata_chunks]
    rows = max(_BAND_BYTES // pixels[0].nbytes, 1)
    checksum = zlib.adler32(b"")
    for chunks, band_checksum, length in in_parallel(lambda top: _band(pixels, top, rows), range(0, height, rows)):
        parts += chunks
        checksum = _joined_adler(checksum, band_checksum, length)
    return b"".join([*parts, pack(b"IDAT", _LAST_BLOCK + checksum.to_bytes(4)), pack(b"IEND", b"")])


def _band(pixels: np.ndarray, top: int, count: int) -> tuple[list[bytes], int, int]:
    """The IDAT chunks of `count` rows; and the Adler-32 checksum and the length of their filtered bytes."""
    step = pixels[0, 0].nbytes
    stored = np.ascontiguousarray(pixels[max(top - 1, 0) : top + count], pixels.dtype.newbyteorder(">"))
    padded = np.pad(stored.reshape(len(stored), -1).view(np.uint8), ((int(top == 0), 0), (step, 0)))
    neighbours = padded[1:, step:], padded[1:, :-step], padded[:-1, step:]
    kind, search = _choice(*neighbours)
    filtered = np.empty((len(padded) - 1, 1 + padded.shape[1] - step), np.uint8)
    filtered[:, 0], filtered[:, 1:] = kind, _FILTERS[kind](*neighbours)
    data = (b"" if top else _ZLIB_HEADER) + _deflated(filtered, search)
    chunks = [pack(b"IDAT", data[at : at + _MAX_CHUNK_BYTES]) for at in range(0, len(data), _MAX_CHUNK_BYTES)]
    return chunks, zlib.adler32(filtered.data), filtered.size


def _choice(*neighbours: np.ndarray) -> tuple[int, bool]:
    """The filter type for a band, and whether to search it for repeats; judged on pieces along its diagonal."""
    height, width = neighbours[0].shape
    columns = min(width, _TRIAL_BYTES // (2 * _TRIAL_PLACES))
    rows = max(_TRIAL_BYTES // (columns * _TRIAL_PLACES), 1)
    corners = np.linspace((0, 0), (max(height - rows, 0), width - columns), _TRIAL_PLACES).astype(int)
    pieces = [np.vstack([plane[y : y + rows, x : x + columns] for y, x in corners]) for plane in neighbours]
    searched, kind = min((len(_deflated(apply(*pieces), True)), kind) for kind, apply in _FILTERS.items())
    plain, plain_kind = min((len(_deflated(apply(*pieces), False)), kind) for kind, apply in _FILTERS.items())
    return (kind, True) if searched < _REPEATS_PAY * plain else (plain_kind, False)


def _deflated(data: np.ndarray, search: bool) -> bytes:
    """Deflate blocks that end on a byte and are not the stream's last, so that others can follow."""
    strategy = zlib.Z_DEFAULT_STRATEGY if search else zlib.Z_HUFFMAN_ONLY
    stream = zlib.compressobj(_SEARCH_LEVEL, wbits=-zlib.MAX_WBITS, strategy=strategy)
    return stream.compress(data.data) + stream.flush(zlib.Z_SYNC_FLUSH)


def _joined_adler(first: int, second: int, second_length: int) -> int:
    """The checksum of two pieces in a row. It is two sums: of 1 and the bytes, and of that sum after each byte."""
    (high_1, low_1), (high_2, low_2) = divmod(first, 1 << 16), divmod(second, 1 << 16)
    low = (low_1 + low_2 - 1) % _ADLER_MODULUS
    high = (high_1 + high_2 + second_length * (low_1 - 1)) % _ADLER_MODULUS
    return (high << 16) | low
