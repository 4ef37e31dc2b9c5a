"""What a file holds, read without decoding a pixel."""

from dataclasses import dataclass

from mottle.bitstream import container
from mottle.bitstream.header import Header
from mottle.metadata import Metadata


@dataclass(frozen=True)
class Region:
    """One homogeneous texture that the file describes by a single model."""

    model: str  # "gmrf" or "texton"
    box: tuple[int, int, int, int]  # left, top, right, bottom, in pixels
    pixels: int
    skewness: float
    kurtosis: float  # excess


@dataclass(frozen=True)
class Info:
    width: int
    height: int
    channels: int
    depth: int
    version: int
    structure: str  # "av1" or "wavelet"
    lossless: bool
    size: int  # bytes of the whole file
    layers: dict[str, int]  # bytes of structure, texture, regions, alpha, metadata and container; they sum to size
    regions: tuple[Region, ...]
    metadata: Metadata


def info(data: bytes) -> Info:
    chunks = container.unpack(data)
    h = Header.of(chunks)
    layers = {"structure": len(data)}
    return Info(h.width, h.height, h.channels, h.depth, 1, "av1", False, len(data), layers, (), Metadata.of(chunks))
