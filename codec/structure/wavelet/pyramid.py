"""The pyramid of bands, and the one order in which encoder and decoder walk through it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mottle.structure.interface import Shape
from mottle.structure.wavelet.context import PASSES, Band, places
from mottle.structure.wavelet.lifting import SAMPLE_LIMIT, Split, Wavelet, analyse, synthesise
from mottle.structure.wavelet.model import Model
from mottle.structure.wavelet.symbols import COEFFICIENT_LIMIT, Forecast, SymbolReader, SymbolWriter

LEVELS = 6
_GUIDE_FRACTION_BITS = 2

# Bands by (level, channel, orientation). Level LEVELS holds the differences of the last low band.
Pyramid = dict[tuple[int, int, int], np.ndarray]
# Turns the (N,) true coefficients of one pass into the int32 values to code.
Quantiser = Callable[[Band, np.ndarray, Forecast], np.ndarray]


@dataclass(frozen=True)
class Level:
    """For each channel, the low band in the wavelet's fixed point and the three detail bands as coded."""

    lows: list[np.ndarray]
    details: list[list[np.ndarray]]

    def merged(self, channel: int, wavelet: Wavelet) -> np.ndarray:
        """The low band of the next finer level."""
        details = [band << wavelet.fraction_bits for band in self.details[channel]]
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


def walk(shape: Shape, wavelet: Wavelet, code: Callable[[Band], np.ndarray], finest: int = 0) -> Level:
    """Ask `code` for the int32 values of each band in stream order, down to level `finest`, and return that level."""
    height, width, channels = shape

    def size(level: int) -> tuple[int, int]:
        return -(-height >> level), -(-width >> level)

    tops: list[np.ndarray] = []
    for channel in range(channels):
        tops.append(code(Band(LEVELS, channel, 0, size(LEVELS), earlier=tuple(tops[:2]))))
    lows = [_sum_differences(top, wavelet) for top in tops]
    parents: Sequence[Sequence[np.ndarray | None]] = [[None] * 3] * channels

    for level in reversed(range(finest, LEVELS)):
        (rows, columns), (low_rows, low_columns) = size(level), size(level + 1)
        high_rows, high_columns = rows - low_rows, columns - low_columns
        shapes = (low_rows, high_columns), (high_rows, low_columns), (high_rows, high_columns)
        current = Level(lows, [[] for _ in lows])
        for channel, bands in enumerate(current.details):
            guide = lows[channel] >> max(wavelet.fraction_bits - _GUIDE_FRACTION_BITS, 0)
            guide.clip(-COEFFICIENT_LIMIT, COEFFICIENT_LIMIT, out=guide)
            for orientation, (extent, parent) in enumerate(zip(shapes, parents[channel], strict=True)):
                earlier = tuple(other[orientation] for other in current.details[: min(channel, 2)])
                band = Band(level, channel, orientation, extent, tuple(bands), earlier, parent, guide)
                bands.append(code(band) if min(extent) else np.zeros(extent, np.int32))
        if level > finest:
            lows, parents = [current.merged(channel, wavelet) for channel in range(channels)], current.details
    return current


def read(data: bytes, shape: Shape, wavelet: Wavelet, model: Model, finest: int = 0) -> Level:
    """Decode a stream as far as level `finest`."""
    reader = SymbolReader(model.tables, data)

    def code(band: Band) -> np.ndarray:
        values = np.zeros(band.shape, np.int32)
        if reader.flag():
            for phase in range(len(PASSES)):
                target = places(values, phase)
                target[:] = reader.coefficients(model.forecast(band, values, phase)).reshape(target.shape)
        return values

    return walk(shape, wavelet, code, finest)


def write(pyramid: Pyramid, shape: Shape, wavelet: Wavelet, model: Model, quantise: Quantiser) -> bytes:
    """The stream for a pyramid. Each band is replaced by its coded values on the way."""
    writer = SymbolWriter(model.tables)

    def code(band: Band) -> np.ndarray:
        key = band.level, band.channel, band.orientation
        exact, values = pyramid[key], np.zeros(band.shape, np.int32)
        forecasts = []
        if np.abs(exact).max() > 0.5:
            for phase in range(len(PASSES)):
                forecasts.append(model.forecast(band, values, phase))
                target = places(values, phase)
                target[:] = quantise(band, places(exact, phase).ravel(), forecasts[-1]).reshape(target.shape)
        writer.flag(occupied := bool(values.any()))
        if occupied:
            for phase, forecast in enumerate(forecasts):
                writer.coefficients(places(values, phase).ravel(), forecast)
        pyramid[key] = values
        return values

    walk(shape, wavelet, code)
    return writer.finish()


def halvings(scale: int) -> int:
    """How many levels a preview at 1 / scale leaves unread."""
    if scale not in (1, 2, 4, 8):
        raise ValueError(f"scale must be 1, 2, 4 or 8, not {scale}")
    return int(scale).bit_length() - 1


def _sum_differences(differences: np.ndarray, wavelet: Wavelet) -> np.ndarray:
    low = differences.astype(np.int64)
    low[:, 0] = low[:, 0].cumsum()
    return (low.cumsum(axis=1) << wavelet.fraction_bits).clip(-SAMPLE_LIMIT, SAMPLE_LIMIT).astype(np.int32)
