"""Chunk q: how good the encoder found the picture, by its own distortion."""

import math
import struct
from dataclasses import dataclass

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.binary import Reader, varint
from mottle.bitstream.errors import FormatError

_SCORES = struct.Struct("<2e")
_LARGEST = 65504  # of a half-precision float
_SIDE = 64  # pixels along a superblock


@dataclass(frozen=True)
class Measured:
    """A picture's distortion. A perfect copy scores 0."""

    mean: float
    worst: float  # of one superblock
    worst_box: tuple[int, int, int, int]  # x, y, width and height of that superblock, within the picture

    @classmethod
    def at(cls, mean: float, worst: float, superblock: int, width: int, height: int) -> "Measured":
        """`superblock` is the worst one's number in reading order, in a picture of this size."""
        top, left = (_SIDE * index for index in divmod(superblock, ceil_div(width, _SIDE)))
        return cls(mean, worst, (left, top, min(_SIDE, width - left), min(_SIDE, height - top)))

    def pack(self, width: int) -> bytes:
        left, top, _, _ = self.worst_box
        superblock = top // _SIDE * ceil_div(width, _SIDE) + left // _SIDE
        return _SCORES.pack(min(self.mean, _LARGEST), min(self.worst, _LARGEST)) + varint(superblock)

    @classmethod
    def unpack(cls, payload: bytes, width: int, height: int) -> "Measured":
        reader = Reader(payload)
        mean, worst = _SCORES.unpack(reader.take(_SCORES.size))
        measured = cls.at(mean, worst, reader.varint(), width, height)
        if not (0 <= mean < math.inf and 0 <= worst < math.inf and measured.worst_box[3] > 0):
            raise FormatError("damaged file: the measured distortion does not fit the picture")
        return measured
