"""The lossless mode for drawings, screenshots and masks: simple differences, then a dictionary compressor."""

import lzma
import zlib
from enum import IntEnum, IntFlag

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.binary import Reader
from mottle.bitstream.compression import RAW_DEFLATE, expand_lzma2, inflate
from mottle.bitstream.errors import FormatError
from mottle.structure.interface import Shape

_LZMA_DICTIONARY = 1 << 24
_LZMA_MIN_DICTIONARY = 1 << 12
_LZMA_LAYOUT = {"id": lzma.FILTER_LZMA2, "lc": 3, "lp": 0, "pb": 0}
_METHOD_SHIFT = 4


class Filter(IntFlag):
    """What is done to the samples before they are compressed, in this order. Differences wrap round."""

    GREEN = 1  # red and blue minus green
    LEFT = 2  # each sample minus the one to its left
    UP = 4  # each sample minus the one above
    BITS = 8  # several samples to a byte, for indices into a table of at most 16 entries


class Method(IntEnum):
    STORED = 0
    DEFLATE = 1
    LZMA = 2


def filters_for(channels: int, bits: int) -> list[Filter]:
    """Every combination that applies to samples of this kind."""
    allowed = Filter.LEFT | Filter.UP
    allowed |= (Filter.GREEN if channels >= 3 else 0) | (Filter.BITS if bits < 8 else 0)
    return [Filter(value) for value in range(allowed + 1) if value & allowed == value]


def filtered(samples: np.ndarray, bits: int, filters: Filter) -> bytes:
    """The bytes to compress, for (H, W, C) samples below 2^bits."""
    values = samples.copy()
    if Filter.GREEN in filters:
        values[..., 0] -= samples[..., 1]
        values[..., 2] -= samples[..., 1]
    if Filter.LEFT in filters:
        values[:, 1:] = np.diff(values, axis=1)
    if Filter.UP in filters:
        values[1:] = np.diff(values, axis=0)
    values &= (1 << bits) - 1
    if Filter.BITS in filters:
        rows = values.reshape(len(values), -1)
        values = np.zeros((len(rows), ceil_div(rows.shape[1] * bits, 8)), np.uint8)
        for place in range(8 // bits):
            part = rows[:, place :: 8 // bits]
            values[:, : part.shape[1]] |= part << (8 - bits * (place + 1))
    return values.astype(values.dtype.newbyteorder(">"), copy=False).tobytes()


def compress(data: bytes, filters: Filter, method: Method, preset: int) -> bytes:
    """A block, from the result of `filtered`. `preset` runs from 1 (fastest) to 9."""
    if method == Method.DEFLATE:
        data = zlib.compress(data, preset, RAW_DEFLATE)
    elif method == Method.LZMA:
        flags = lzma.PRESET_EXTREME if preset == 9 else 0
        options = {**_LZMA_LAYOUT, "preset": preset | flags, "dict_size": _dictionary_size(len(data))}
        data = lzma.compress(data, lzma.FORMAT_RAW, filters=[options])
    return bytes([(method << _METHOD_SHIFT) | filters]) + data


def decode(block: bytes, shape: Shape, bits: int) -> np.ndarray:
    """(H, W, C) samples of 1, 2, 4, 8 or 16 bits: uint16 for the last, otherwise uint8."""
    height, width, channels = shape
    reader = Reader(block)
    method, flags = divmod(reader.byte(), 1 << _METHOD_SHIFT)
    filters = Filter(flags)
    if method > max(Method) or filters not in filters_for(channels, bits):
        raise FormatError("damaged file: unknown lossless packing")
    row_bytes = ceil_div(width * channels * (bits if Filter.BITS in filters else max(bits, 8)), 8)
    data = expand(reader.rest(), Method(method), height * row_bytes)
    stored = np.frombuffer(data, ">u2" if bits == 16 else "u1")
    values: np.ndarray = stored.astype(f"u{stored.itemsize}")
    if Filter.BITS in filters:
        shifts = np.arange(8 - bits, -1, -bits, dtype=np.uint8)
        values = (values[:, None] >> shifts).reshape(height, -1)[:, : width * channels]
    values = values.reshape(shape)
    if Filter.UP in filters:
        values = values.cumsum(axis=0, dtype=values.dtype)
    if Filter.LEFT in filters:
        values = values.cumsum(axis=1, dtype=values.dtype)
    if Filter.GREEN in filters:
        values[..., 0] += values[..., 1]
        values[..., 2] += values[..., 1]
    values &= (1 << bits) - 1
    return values


def expand(data: bytes, method: Method, size: int) -> bytes:
    """Exactly `size` bytes. At most one more is ever produced, whatever the data says."""
    what = "the lossless data"
    if method == Method.DEFLATE:
        return inflate(data, what, size, exact=True)
    if method == Method.LZMA:
        return expand_lzma2(data, what, size, _dictionary_size(size))
    if len(data) != size:
        raise FormatError(f"damaged file: {what} has the wrong length")
    return data


def _dictionary_size(size: int) -> int:
    return min(max(size, _LZMA_MIN_DICTIONARY), _LZMA_DICTIONARY)
