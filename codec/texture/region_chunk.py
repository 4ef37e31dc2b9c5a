"""The regions chunk: sets of superblocks whose noise is drawn from a single GMRF or texton.

Needs no NumPy, so that `mottle info` starts fast.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import astuple, dataclass

from mottle.bitstream.binary import Reader, sized, varint
from mottle.bitstream.errors import FormatError
from mottle.texture.geometry import SUPERBLOCK, blocks

MOST_REGIONS = 8
MODELS = ("gmrf", "texton")
GMRF, TEXTON = range(2)
GAUSSIAN, DENSEST = 0, 145  # codes of density
SKEWNESS_UNIT, KURTOSIS_UNIT, BALANCE_UNIT, SHARE_UNIT = 32, 8, 127, 64
_FIXED = struct.Struct("bBBbbbb")


@dataclass(frozen=True)
class Law:
    """A region's fixed fields, one byte each, in this order."""

    skewness: int  # of the brightness noise; for information only
    kurtosis: int  # likewise for information only
    density: int  # codes how many impulses fall on a pixel
    balance: int  # the mean sign of an impulse, in BALANCE_UNIT
    red: int  # the colour shares, as in the windows' model
    green: int
    red_to_green: int


@dataclass(frozen=True)
class Component:
    """The model of one independent noise."""

    model: int  # index into MODELS
    gain: int
    spectrum: bytes


@dataclass(frozen=True)
class Region:
    law: Law
    runs: tuple[int, ...]  # of superblocks in reading order: outside, inside, outside, ...
    components: tuple[Component, ...]  # brightness, then up to two of chroma

    def pack(self) -> bytes:
        components = b"".join(bytes([c.model, c.gain]) + sized(c.spectrum) for c in self.components)
        return _FIXED.pack(*astuple(self.law)) + sized(b"".join(map(varint, self.runs))) + sized(components)

    def spans(self) -> Iterator[range]:
        """The indices of its superblocks."""
        position = 0
        for outside, inside in zip(self.runs[::2], self.runs[1::2], strict=True):
            position += outside + inside
            yield range(position - inside, position)


def pack(regions: list[Region]) -> bytes:
    return b"".join(region.pack() for region in regions)


def unpack(payload: bytes, height: int, width: int) -> list[Region]:
    reader = Reader(payload)
    regions: list[Region] = []
    while reader.remaining:
        if len(regions) == MOST_REGIONS:
            raise FormatError(f"damaged file: more than {MOST_REGIONS} regions")
        law = Law(*_FIXED.unpack(reader.take(_FIXED.size)))
        if law.density > DENSEST or law.balance < -BALANCE_UNIT:
            raise FormatError("damaged file: a region's impulses are out of range")
        runs = _runs(Reader(reader.sized()), math.prod(blocks(height, width, SUPERBLOCK)))
        regions.append(Region(law, runs, _components(Reader(reader.sized()))))
    return regions


def _runs(reader: Reader, superblocks: int) -> tuple[int, ...]:
    runs = []
    while reader.remaining:
        runs.append(reader.varint())
    if not runs or len(runs) % 2 or 0 in runs[1:] or sum(runs) > superblocks:
        raise FormatError("damaged file: a region does not fit the picture")
    return tuple(runs)


def _components(reader: Reader) -> tuple[Component, ...]:
    components: list[Component] = []
    while reader.remaining and len(components) < 3:
        components.append(Component(reader.byte(), reader.byte(), reader.sized()))
    if reader.remaining or not components or any(component.model >= len(MODELS) for component in components):
        raise FormatError("damaged file: a region's model is out of range")
    return tuple(components)
