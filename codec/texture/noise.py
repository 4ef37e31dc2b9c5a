"""Noise keyed by position, so that tiles and threads cannot change it and no pattern repeats."""

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.splitmix import GAMMA, mix, offset_of

_WORDS_AT_ONCE = 32768
_ODD_BYTES = np.uint64(0x0101010101010101)
UNIT = np.float32(3 / (128**2 - 1)) ** 0.5  # the odd numbers from -127 to 127 get variance 1


def noise(
    stream: int, channels: int, top: int, left: int, rows: int, columns: int, gain: float = 1, seed: int = 0
) -> np.ndarray:
    """(channels, rows, columns) independent values of mean 0 and deviation `gain`: the bytes of SplitMix64 outputs."""
    first, last = left // 8, ceil_div(left + columns, 8)
    # The counter packs stream, channel, row and column into bit fields, so that no two places share an output.
    lines = (
        (stream << 62)
        + (np.arange(channels, dtype=np.uint64)[:, None] << 55)
        + (np.arange(top, top + rows, dtype=np.uint64) << 27)
    )
    result = np.empty((channels, rows, columns), np.float32)
    words = np.arange(first + 1, last + 1, dtype=np.uint64) * GAMMA + np.uint64(offset_of(seed))
    step = max(_WORDS_AT_ONCE // (rows * len(words)), 1)  # channels that fit the cache
    for start in range(0, channels, step):
        state = mix((lines[start : start + step] * GAMMA)[..., None] + words)
        state |= _ODD_BYTES
        values = state.astype("<u8", copy=False).view(np.int8)[..., left % 8 : left % 8 + columns]
        np.multiply(values, np.float32(gain * UNIT), out=result[start : start + step])
    return result
