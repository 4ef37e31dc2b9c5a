"""What the encoder and the decoder of chunks L and A agree on: the mode byte and the samples that it implies."""

from enum import IntEnum


class TableKind(IntEnum):
    """What the coded samples are."""

    NONE = 0  # the pixels
    LEVELS = 1  # an index for each sample, into a table of values
    COLOURS = 2  # an index for each pixel, into a table of colours


class Coding(IntEnum):
    PACKED = 0
    WAVELET = 1


def mode_byte(table: TableKind, coding: Coding) -> bytes:
    return bytes([table * len(Coding) + coding])


def index_bits(entries: int) -> int:
    return next(bits for bits in (1, 2, 4, 8, 16) if entries <= 1 << bits)
