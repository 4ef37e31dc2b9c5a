"""The fields at the head of chunk W."""

from dataclasses import dataclass

import numpy as np

from mottle.bitstream.binary import Reader, varint
from mottle.bitstream.errors import FormatError

STEP_BITS = 8
MAX_STEP = 1 << 24
COLOUR_BITS = 7


@dataclass(frozen=True)
class WaveletHeader:
    weights: int  # the id of the trained weights
    step: int  # of the quantiser, in 256ths of a sample value
    colours: np.ndarray  # (C, C) integers, in 128ths: samples = colours @ components

    def pack(self) -> bytes:
        matrix = self.colours.astype(np.int8).tobytes() if len(self.colours) > 1 else b""
        return bytes([self.weights]) + varint(self.step) + matrix

    @classmethod
    def read(cls, reader: Reader, channels: int) -> "WaveletHeader":
        weights, step = reader.byte(), reader.varint()
        if not 1 <= step <= MAX_STEP:
            raise FormatError("damaged file: the wavelet step is out of range")
        if channels == 1:
            return cls(weights, step, np.array([[1 << COLOUR_BITS]]))
        matrix = np.frombuffer(reader.take(channels * channels), np.int8)
        return cls(weights, step, matrix.reshape(channels, channels).astype(np.int64))
