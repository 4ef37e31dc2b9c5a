"""AV1 still pictures, taken apart into what varies and put together again.

A still picture is a sequence header and one frame. Only the frame and a few flags are stored: the header is written
anew from the size that the caller gives. In its reduced form a frame cannot state a size of its own, so a stored
frame has no way to claim more memory than the picture needs. Names follow the AV1 specification, sections 5.3 to 5.5.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntFlag

from mottle.bitstream.binary import Reader, sized
from mottle.bitstream.errors import MottleError

SRGB = (1, 13)  # ITU-T H.273 colour primaries and transfer characteristics
BT601_MATRIX = 6  # how Pillow turns RGB into full-range YCbCr

# An OBU's first byte: its type, and the flag that a size follows.
_SEQUENCE_HEADER, _TEMPORAL_DELIMITER, _FRAME = ((kind << 3) | 2 for kind in (1, 2, 6))
_MAIN_PROFILE, _HIGH_PROFILE, _PROFESSIONAL_PROFILE = 0, 1, 2
_SIDE_BITS = 16
# seq_level_idx: the largest area, width and height (annex A.3).
_LEVELS = {
    0: (147_456, 2048, 1152),
    4: (665_856, 4352, 2448),
    8: (2_359_296, 6144, 3456),
    12: (8_912_896, 8192, 4352),
    16: (35_651_584, 16384, 8704),
}
_UNLIMITED_LEVEL = 31


class Flags(IntFlag):
    """The choices of a sequence header that the picture's shape leaves open."""

    LARGE_SUPERBLOCKS = 2
    FILTER_INTRA = 4
    INTRA_EDGE_FILTER = 8
    CDEF = 16
    RESTORATION = 32
    SUPERRES = 64
    SEPARATE_UV_DELTA_Q = 128
    FILM_GRAIN = 256


_TOOLS_IN_HEADER_ORDER = (
    Flags.LARGE_SUPERBLOCKS,
    Flags.FILTER_INTRA,
    Flags.INTRA_EDGE_FILTER,
    Flags.SUPERRES,
    Flags.CDEF,
    Flags.RESTORATION,
)


@dataclass(frozen=True)
class Sequence:
    """The sequence header of an 8-bit, full-range still picture."""

    width: int
    height: int
    grey: bool
    flags: Flags

    @property
    def profile(self) -> int:
        return _MAIN_PROFILE if self.grey else _HIGH_PROFILE

    @property
    def level(self) -> int:
        for level, (area, width, height) in _LEVELS.items():
            if self.width * self.height <= area and self.width <= width and self.height <= height:
                return level
        return _UNLIMITED_LEVEL

    def configuration(self) -> bytes:
        """The body of AVIF's av1C box."""
        subsampling = 0b11 if self.profile == _MAIN_PROFILE else 0
        return bytes([0x81, (self.profile << 5) | self.level, (self.grey << 4) | (subsampling << 2), 0])

    def stream(self, frame: bytes, colour_space: tuple[int, int] = SRGB) -> bytes:
        """The sequence header and `frame` as two OBUs: the data of an AVIF image item."""
        return bytes([_SEQUENCE_HEADER]) + sized(self._header(colour_space)) + bytes([_FRAME]) + sized(frame)

    def _header(self, colour_space: tuple[int, int]) -> bytes:
        main = self.profile == _MAIN_PROFILE
        fields = [  # (value, bits); a field of no bits is absent
            (self.profile, 3),
            (1, 1),  # still_picture
            (1, 1),  # reduced_still_picture_header
            (self.level, 5),
            (_SIDE_BITS - 1, 4),
            (_SIDE_BITS - 1, 4),
            (self.width - 1, _SIDE_BITS),
            (self.height - 1, _SIDE_BITS),
            *((tool in self.flags, 1) for tool in _TOOLS_IN_HEADER_ORDER),
            (0, 1),  # high_bitdepth
            (self.grey, 1 if main else 0),
            (1, 1),  # color_description_present_flag
            *((code, 8) for code in (*colour_space, BT601_MATRIX)),
            (1, 1),  # color_range: full
            (0, 2 if main and not self.grey else 0),  # chroma_sample_position: unknown
            (Flags.SEPARATE_UV_DELTA_Q in self.flags, 0 if self.grey else 1),
            (Flags.FILM_GRAIN in self.flags, 1),
            (1, 1),  # trailing_one_bit
        ]
        bits = "".join(f"{value:0{count}b}" for value, count in fields if count)
        bits += "0" * (-len(bits) % 8)
        return int(bits, 2).to_bytes(len(bits) // 8)


def take_apart(stream: bytes) -> tuple[Flags, bytes]:
    """The flags and the frame of a still picture that an AV1 encoder has just written."""
    reader = Reader(stream)
    units = []
    while reader.remaining:
        units.append((reader.byte(), reader.sized()))
    units = [unit for unit in units if unit[0] != _TEMPORAL_DELIMITER]
    _expect([kind for kind, _ in units] == [_SEQUENCE_HEADER, _FRAME])
    (_, header), (_, frame) = units
    return _read_flags(header), frame


def colour_space(stream: bytes) -> tuple[int, int] | None:
    """The primaries and transfer that the start of any encoder's stream names, if it has no timing information."""
    reader = Reader(stream.removeprefix(bytes([_TEMPORAL_DELIMITER, 0])))
    if reader.remaining < 2 or reader.byte() != _SEQUENCE_HEADER:
        return None
    reader.varint()
    read = _bit_reader(reader.rest())
    profile, _still_picture, reduced = read(3), read(1), read(1)
    if reduced:
        read(5)  # level
    elif read(1):  # timing_info_present_flag
        return None
    else:
        display_delays = read(1)
        for _ in range(read(5) + 1):  # operating points
            read(12)
            read(read(5) > 7)  # level, and the tier of a high one
            read(4 if display_delays and read(1) else 0)
    read(read(4) + 1 + read(4) + 1)  # width and height
    read(7 if not reduced and read(1) else 0)  # frame ids
    read(3)  # intra tools
    if not reduced:
        read(4)  # inter tools
        order_hints = read(1)
        read(2 * order_hints)
        if (read(1) or read(1)) and not read(1):  # screen content tools, and whether integer motion is left open
            read(1)
        read(3 * order_hints)
    read(3)  # loop filters
    read(read(1) and profile == _PROFESSIONAL_PROFILE)  # high_bitdepth, twelve_bit
    read(profile != _HIGH_PROFILE)  # mono_chrome
    return (read(8), read(8)) if read(1) else None


def _bit_reader(header: bytes) -> Callable[[int], int]:
    """Gives the next so many bits as a number, and zeros past the end."""
    bits = ((byte >> shift) & 1 for byte in header for shift in reversed(range(8)))

    def read(count: int) -> int:
        return sum(next(bits, 0) << shift for shift in reversed(range(count)))

    return read


def _read_flags(header: bytes) -> Flags:
    read = _bit_reader(header)
    profile = read(3)
    _expect(profile in (_MAIN_PROFILE, _HIGH_PROFILE) and read(2) == 0b11)  # a reduced still picture
    read(5)  # level
    read(read(4) + 1 + read(4) + 1)  # width and height
    flags = sum(tool * read(1) for tool in _TOOLS_IN_HEADER_ORDER)
    _expect(not read(1))  # high_bitdepth
    grey = profile == _MAIN_PROFILE and read(1)
    if read(1):
        read(16)  # primaries and transfer characteristics
        _expect(read(8) == BT601_MATRIX or bool(grey))
    _expect(bool(read(1)))  # color_range
    if not grey:
        _expect(profile == _HIGH_PROFILE)  # 4:4:4
        flags |= Flags.SEPARATE_UV_DELTA_Q * read(1)
    return Flags(flags | Flags.FILM_GRAIN * read(1))


def _expect(condition: bool) -> None:
    if not condition:
        raise MottleError("this Pillow's AV1 encoder writes a kind of stream that mottle cannot store")
