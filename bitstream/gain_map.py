"""Chunk g: an HDR gain map, and the numbers of ISO 21496-1 that say how to apply it. See docs/format/gain-map.md."""

import struct
from dataclasses import astuple, dataclass

from mottle.bitstream import container
from mottle.bitstream.binary import Reader, sized
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.errors import FormatError
from mottle.bitstream.header import Header

_VERSION = 0
_THREE_CHANNELS, _IN_BASE_COLOURS = 0x80, 0x40
_COMMON_DENOMINATOR = 0x08  # from a draft of the standard; libultrahdr 1.4 writes it
_DENOMINATOR = 1_000_000  # of the fractions that are written
_LARGEST = 2000  # of any number, so that its numerator has 32 bits. Real ones are below 20
_HEADROOMS, _CHANNEL = "II", "iiIii"  # struct codes of the numerators
_ALLOWED = {Tag.HEADER, Tag.AV1, Tag.WAVELET, Tag.LOSSLESS, Tag.ICC, Tag.COLOUR, Tag.DISPLAY}


@dataclass(frozen=True)
class ChannelGains:
    """A sample v of 0 to 1 means a gain of low + (high - low) v^(1 / gamma) stops."""

    low: float
    high: float
    gamma: float = 1
    base_offset: float = 0  # added to the picture's light before the gain
    alternate_offset: float = 0  # subtracted after it


@dataclass(frozen=True)
class Gains:
    """The base is the picture as it is stored. The alternate is what the whole gain makes of it: usually, HDR."""

    base_headroom: float  # stops above white, of the display that each is meant for
    alternate_headroom: float
    channels: tuple[ChannelGains, ...]  # one for all, or red, green and blue
    in_base_colours: bool = True  # the gain applies in the base's primaries, not the alternate's

    def __post_init__(self) -> None:
        if (
            len(self.channels) not in (1, 3)
            or not all(abs(number) <= _LARGEST for number in self._numbers())
            or min(self.base_headroom, self.alternate_headroom) < 0
            or any(each.low > each.high or each.gamma < 1 / _DENOMINATOR for each in self.channels)
        ):
            raise FormatError("damaged file: the numbers of its gain map make no sense")

    def pack(self) -> bytes:
        flags = _THREE_CHANNELS * (len(self.channels) == 3) | _IN_BASE_COLOURS * self.in_base_colours
        fractions = (struct.pack(">iI", round(number * _DENOMINATOR), _DENOMINATOR) for number in self._numbers())
        return struct.pack(">HHB", _VERSION, _VERSION, flags) + b"".join(fractions)

    @classmethod
    def unpack(cls, data: bytes) -> "Gains":
        reader = Reader(data)
        lowest_version, _writers_version, flags = struct.unpack(">HHB", reader.take(5))
        if lowest_version != _VERSION:
            raise FormatError(f"its gain map has version {lowest_version}, which this mottle does not know")
        common = int.from_bytes(reader.take(4)) if flags & _COMMON_DENOMINATOR else None

        def fraction(code: str) -> float:
            (numerator,) = struct.unpack(">" + code, reader.take(4))
            if not (denominator := int.from_bytes(reader.take(4)) if common is None else common):
                raise FormatError("damaged file: a number of its gain map is divided by zero")
            return numerator / denominator

        base, alternate = map(fraction, _HEADROOMS)
        channels = tuple(ChannelGains(*map(fraction, _CHANNEL)) for _ in range(3 if flags & _THREE_CHANNELS else 1))
        return cls(base, alternate, channels, bool(flags & _IN_BASE_COLOURS))

    def _numbers(self) -> list[float]:
        return [self.base_headroom, self.alternate_headroom, *(n for each in self.channels for n in astuple(each))]


@dataclass(frozen=True)
class GainChunk:
    gains: Gains
    chunks: Chunks  # of the map as a picture of its own. Their colour description is the alternate's

    @property
    def header(self) -> Header:
        return Header.of(self.chunks)

    def pack(self) -> bytes:
        return sized(self.gains.pack()) + container.pack(self.chunks)

    @classmethod
    def unpack(cls, payload: bytes) -> "GainChunk":
        reader = Reader(payload)
        found = cls(Gains.unpack(reader.sized()), container.unpack(reader.rest()))
        if not found.chunks.keys() <= _ALLOWED or found.header.has_alpha:
            raise FormatError("damaged file: its gain map is more than a plain picture")
        return found
