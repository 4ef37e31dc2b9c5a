"""The pyramid of bands, and the one order in which encoder and decoder walk through it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mottle import progress
from mottle.bitstream.arithmetic import ceil_div
from mottle.structure.interface import Shape
from mottle.structure.wavelet.context import PASSES, TAP_BITS, Band, Plane, places
from mottle.structure.wavelet.lifting import (
    INTERPOLATING,
    SAMPLE_LIMIT,
    Split,
    Wavelet,
    analyse,
    remainders,
    synthesise,
)
from mottle.structure.wavelet.model import Model
from mottle.structure.wavelet.symbols import COEFFICIENT_LIMIT, Forecast, SymbolReader, SymbolWriter

LEVELS = 6
_GUIDE_LIMIT = COEFFICIENT_LIMIT << TAP_BITS
_BIAS_BITS = 6
_BIAS_ZERO = 1 << (_BIAS_BITS - 1)
_BIAS_SIGNIFICANCE = 4.0  # standard errors, below which a bias is not sent

# Bands by (level, channel, orientation). Level LEVELS holds the differences of the last low band.
Pyramid = dict[tuple[int, int, int], np.ndarray]
# Turns the (N,) true coefficients of one pass into the int32 values to code.
Quantiser = Callable[[Band, np.ndarray, Forecast], np.ndarray]


@dataclass(frozen=True)
class LevelBands:
    """One level: for each channel, the low band in the wavelet's fixed point and the three detail bands in quarters."""

    lows: list[np.ndarray]
    details: list[list[np.ndarray]]

    def merged(self, channel: int, wavelet: Wavelet) -> np.ndarray:
        """The low band of the next finer level."""
        details = [band << (wavelet.fraction_bits - TAP_BITS) for band in self.details[channel]]
        return synthesise(self.lows[channel], details, wavelet)


def decompose(planes: Iterable[np.ndarray], split: Split) -> Pyramid:
    """The bands of each (H, W) plane."""
    pyramid: Pyramid = {}
    for channel, low in enumerate(planes):
        for level in range(LEVELS):
            low, details = analyse(low, split)
            pyramid |= {(level, channel, orientation): band for orientation, band in enumerate(details)}
        top = np.rint(low).astype(np.int32)
        differences = np.diff(top, axis=1, prepend=np.int32(0))
        differences[:, 0] = np.diff(top[:, 0], prepend=0)
        pyramid[LEVELS, channel, 0] = differences
    return pyramid


def walk(shape: Shape, wavelet: Wavelet, code: Callable[[Band], Plane], finest: int = 0) -> LevelBands:
    """Ask `code` for each band in stream order, down to level `finest`, and return that level."""
    height, width, channels = shape

    def size(level: int) -> tuple[int, int]:
        return ceil_div(height, 2**level), ceil_div(width, 2**level)

    report, done = progress.counter(math.prod(size(finest)) * channels), 0
    tops: list[Plane] = []
    for channel in range(channels):
        tops.append(code(Band(LEVELS, channel, 0, _zeros(size(LEVELS)), earlier=tuple(tops[:2]))))
    lows = [_sum_differences(top.quarters, wavelet) for top in tops]
    parents: Sequence[Sequence[np.ndarray | None]] = [[None] * 3] * channels

    for level in reversed(range(finest, LEVELS)):
        (rows, columns), (low_rows, low_columns) = size(level), size(level + 1)
        high_rows, high_columns = rows - low_rows, columns - low_columns
        shapes = (low_rows, high_columns), (high_rows, low_columns), (high_rows, high_columns)
        coded: list[list[Plane]] = [[] for _ in lows]
        for channel, (low, bands) in enumerate(zip(lows, coded, strict=True)):
            guide = (low >> (wavelet.fraction_bits - TAP_BITS)).clip(-_GUIDE_LIMIT, _GUIDE_LIMIT)
            for orientation, (extent, parent) in enumerate(zip(shapes, parents[channel], strict=True)):
                earlier = tuple(other[orientation] for other in coded[: min(channel, 2)])
                details = [plane.quarters for plane in bands]
                known = remainders(low, details, extent) if wavelet == INTERPOLATING else _zeros(extent)
                band = Band(level, channel, orientation, known, tuple(bands), earlier, parent, guide)
                bands.append(code(band) if known.size else band.blank())
                report(done := done + known.size)
        current = LevelBands(lows, [[plane.quarters for plane in bands] for bands in coded])
        if level > finest:
            lows, parents = [current.merged(channel, wavelet) for channel in range(channels)], current.details
    return current


def read(data: bytes, shape: Shape, wavelet: Wavelet, model: Model, finest: int = 0) -> LevelBands:
    """Decode a stream as far as level `finest`."""
    reader = SymbolReader(model.tables, data)

    def code(band: Band) -> Plane:
        if not reader.raw(1):
            return band.blank()
        plane = band.blank(reader.raw(_BIAS_BITS) - _BIAS_ZERO if reader.raw(1) else 0)
        for phase in range(len(PASSES)):
            _fill(plane, phase, reader.coefficients(model.forecast(band, plane, phase)))
        return plane

    return walk(shape, wavelet, code, finest)


def write(pyramid: Pyramid, shape: Shape, wavelet: Wavelet, model: Model, quantise: Quantiser) -> bytes:
    """The stream for a pyramid. On the way, each band is replaced by what the decoder will have, in quarters."""
    writer = SymbolWriter(model.tables)

    def code(band: Band) -> Plane:
        key = band.level, band.channel, band.orientation
        exact, passes = pyramid[key], []
        plane = band.blank(bias_of(exact, band))
        if np.abs(exact).max() > 0.5:
            for phase in range(len(PASSES)):
                forecast = model.forecast(band, plane, phase)
                passes.append((values := quantise(band, places(exact, phase).ravel(), forecast), forecast))
                _fill(plane, phase, values)
        pyramid[key] = plane.quarters
        writer.raw(occupied := int(any(values.any() for values, _ in passes)), 1)
        if not occupied:
            return Plane(plane.quarters)
        writer.raw(int(plane.bias != 0), 1)
        if plane.bias:
            writer.raw(plane.bias + _BIAS_ZERO, _BIAS_BITS)
        for values, forecast in passes:
            writer.coefficients(values, forecast)
        return plane

    walk(shape, wavelet, code)
    return writer.finish()


def bias_of(coefficients: np.ndarray, band: Band) -> int:
    """The mean in quarters, with outliers held back; 0 if chance could explain it."""
    limit = _BIAS_ZERO >> TAP_BITS
    values = coefficients.clip(-limit, limit).astype(np.float32) + band.remainders / np.float32(1 << TAP_BITS)
    mean = float(values.mean())
    if abs(mean) * np.sqrt(values.size) <= _BIAS_SIGNIFICANCE * np.sqrt(np.square(values).mean()):
        return 0
    return min(round(mean * (1 << TAP_BITS)), _BIAS_ZERO - 1)


def halvings(scale: int) -> int:
    """How many levels a preview at 1 / scale leaves unread."""
    if scale not in (1, 2, 4, 8):
        raise ValueError(f"scale must be 1, 2, 4 or 8, not {scale}")
    return int(scale).bit_length() - 1


def _zeros(shape: tuple[int, int]) -> np.ndarray:
    return np.broadcast_to(np.int8(0), shape)


def _fill(plane: Plane, phase: int, coefficients: np.ndarray) -> None:
    target = places(plane.quarters, phase)
    target += coefficients.reshape(target.shape) << TAP_BITS


def _sum_differences(differences: np.ndarray, wavelet: Wavelet) -> np.ndarray:
    low = differences.astype(np.int64)
    low[:, 0] = low[:, 0].cumsum()
    return (low.cumsum(axis=1) << (wavelet.fraction_bits - TAP_BITS)).clip(-SAMPLE_LIMIT, SAMPLE_LIMIT).astype(np.int32)
