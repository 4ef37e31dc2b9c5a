"""The fixed part of a texture-model chunk. Needs no NumPy, so that `mottle info` starts fast."""

import math
import struct
from dataclasses import dataclass
from typing import Any

from mottle.bitstream.binary import Reader
from mottle.bitstream.errors import FormatError

__all__ = ["describe"]

MAX_FILE_BYTES = 1000
KINDS = ("gmrf", "texton")  # stored as an index
MAX_RADIUS = {"gmrf": 12, "texton": 48}


@dataclass(frozen=True)
class ModelHeader:
    """Pixel values run from 0 to 1."""

    kind: str
    depth: int  # bits a sample of the picture it was fitted to
    radius: int
    mean: tuple[float, ...]  # one a channel
    covariance: tuple[float, ...]  # of a pixel's channels: the lower triangle, row by row
    skewness: float  # of the luminance
    kurtosis: float  # of the luminance, in excess of a Gaussian's

    @property
    def channels(self) -> int:
        return len(self.mean)

    def pack(self) -> bytes:
        numbers = (*self.mean, *self.covariance, self.skewness, self.kurtosis)
        return bytes([KINDS.index(self.kind), self.channels, self.depth, self.radius]) + pack_floats(numbers)

    @classmethod
    def read(cls, reader: Reader) -> "ModelHeader":
        if reader.remaining > MAX_FILE_BYTES:
            raise FormatError(f"damaged file: a texture model takes at most {MAX_FILE_BYTES} bytes")
        kind, channels, depth, radius = reader.take(4)
        if kind >= len(KINDS):
            raise FormatError(f"the texture model is of kind {kind}, which this mottle does not know: upgrade mottle")
        if channels not in (1, 3) or depth not in (8, 16) or not 1 <= radius <= MAX_RADIUS[KINDS[kind]]:
            raise FormatError("damaged file: the texture model's sizes are out of range")
        mean = read_floats(reader, channels, limit=1)
        covariance = read_floats(reader, channels * (channels + 1) // 2, limit=1)
        return cls(KINDS[kind], depth, radius, mean, covariance, *read_floats(reader, 2))


def describe(payload: bytes) -> dict[str, Any]:
    """What a model chunk holds, ready for JSON. Means and deviations are in levels of the model's depth."""
    header = ModelHeader.read(Reader(payload))
    top = 2**header.depth - 1
    variances = [header.covariance[row * (row + 3) // 2] for row in range(header.channels)]
    return {
        "model": header.kind,
        "channels": header.channels,
        "depth": header.depth,
        "radius": header.radius,
        "mean": [round(top * mean, 2) for mean in header.mean],
        "deviation": [round(top * math.sqrt(max(variance, 0)), 2) for variance in variances],
        "skewness": round(header.skewness, 2),
        "kurtosis": round(header.kurtosis, 2),
    }


def pack_floats(numbers: Any) -> bytes:
    return struct.pack(f"<{len(numbers)}f", *numbers)


def read_floats(reader: Reader, count: int, limit: float = 2.0**24) -> tuple[float, ...]:
    numbers = struct.unpack(f"<{count}f", reader.take(4 * count))
    if not all(abs(number) <= limit for number in numbers):  # false for NaN too
        raise FormatError("damaged file: a number in the texture model is out of range")
    return numbers
