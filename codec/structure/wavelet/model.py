"""The learned context model: from a coefficient's taps to its expected value and its probability table.

All of it is integer arithmetic. It runs in floating point only for speed: every partial sum is an integer (times
a power of two) that the type holds exactly, so neither the kernel nor the order of summation can change a bit.
"""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from mottle.structure.wavelet.context import PASSES, TAP_BITS, Band, Plane, gather, places
from mottle.structure.wavelet.layers import layer
from mottle.structure.wavelet.symbols import COEFFICIENT_LIMIT, Forecast, Tables
from mottle.structure.wavelet.tiles import tiles

FLOAT32_EXACT = 1 << 24
TAP_WEIGHT_BITS = 8
LOG_FLOOR_BITS = 7  # 2^7 is added before a logarithm: an eighth of a coefficient's unit
ACTIVATION_BITS = 6  # logarithms count 64ths of an octave
ACTIVATION_LIMIT = 2047
LAYER_WEIGHT_BITS = 8
OUTPUT_BITS = 10
GATE_LIMIT = 4 << OUTPUT_BITS
MEAN_BITS = 4
SCALE_BITS = 2  # tables are a quarter of an octave apart
SCALES = 80
SKEWED_SCALES = 24  # below this scale, there is a table for each fraction of the mean
FRACTIONS = (1 << (MEAN_BITS - 1)) + 1
TABLES = SKEWED_SCALES * FRACTIONS + SCALES - SKEWED_SCALES
_TILE_SIDE = 64


@dataclass(frozen=True)
class Model:
    """Integers held as float32. A `kind` is 4 * orientation + pass."""

    pools: np.ndarray  # (kinds, P, TAPS), not negative: weighted sums of magnitudes
    predictors: np.ndarray  # (kinds, K, TAPS): linear predictions, which the network mixes
    first: np.ndarray  # (A, P + K)
    kind_bias: np.ndarray  # (kinds, A)
    level_bias: np.ndarray  # (levels + 1, A)
    channel_bias: np.ndarray  # (3, A)
    second: np.ndarray  # (B, A)
    second_bias: np.ndarray  # (B,)
    last: np.ndarray  # (1 + K, B): the scale, and a gate for each predictor
    last_bias: np.ndarray  # (1 + K,)
    tables: Tables

    def forecast(self, band: Band, own: Plane, phase: int) -> Forecast:
        """For every place of one pass, in raster order."""
        remainders = places(band.remainders, phase)
        # Every pass is cut like the first, which is the largest, so that they share their windows.
        height, width = places(band.remainders, 0).shape
        mean, scale = np.empty((2, height, width), np.int32)
        for tile in tiles(height, width, _TILE_SIDE):
            results = self.evaluate(band, phase, *gather(band, own, phase, tile))
            mean[tile], scale[tile] = (result.reshape(mean[tile].shape) for result in results)
        mean, scale = (plane[: remainders.shape[0], : remainders.shape[1]] for plane in (mean, scale))
        mean += (np.int32(own.bias) - remainders) << (MEAN_BITS - TAP_BITS)
        return choose_tables(mean.ravel(), scale.ravel())

    def evaluate(self, band: Band, phase: int, numbers: np.ndarray, taps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(N,) means in sixteenths and (N,) scale numbers, from the (T, N) taps with these (T,) numbers."""
        kind = len(PASSES) * band.orientation + phase
        pools, predictors = self.pools[kind][:, numbers], self.predictors[kind][:, numbers]
        # One allocation serves every stage: with many, the allocator hands pages back and faults them in again.
        heights = len(taps), len(predictors), self.first.shape[1], len(self.first), len(self.second), len(self.last)
        magnitudes, predictions, logs, first, second, outputs = _stacked(heights, taps.shape[1])
        np.abs(taps, out=magnitudes)
        sizes = logs
        gain = max(pools.sum(axis=1).max(), np.abs(predictors).sum(axis=1).max())
        if int(gain) * int(magnitudes.max(initial=0)) + (1 << LOG_FLOOR_BITS) >= FLOAT32_EXACT:
            taps, magnitudes = taps.astype(np.float64), magnitudes.astype(np.float64)
            predictions, sizes = np.empty(predictions.shape), np.empty(sizes.shape)

        layer(predictors, 0, taps, predictions)
        layer(pools, 0, magnitudes, sizes[: len(pools)])
        np.abs(predictions, out=sizes[len(pools) :])
        logs[:] = _logarithm(sizes)

        bias = self.kind_bias[kind] + self.level_bias[band.level] + self.channel_bias[min(band.channel, 2)]
        layer(self.first, bias, logs, first, shift=LAYER_WEIGHT_BITS, limits=(0, ACTIVATION_LIMIT))
        layer(self.second, self.second_bias, first, second, shift=LAYER_WEIGHT_BITS, limits=(0, ACTIVATION_LIMIT))
        layer(self.last, self.last_bias, second, outputs, shift=LAYER_WEIGHT_BITS + ACTIVATION_BITS - OUTPUT_BITS)

        gates = outputs[1:].clip(-GATE_LIMIT, GATE_LIMIT, out=outputs[1:])
        mean = np.einsum("kn,kn->n", gates, predictions, dtype=np.float64)
        mean = np.floor(mean * 2.0 ** (MEAN_BITS - OUTPUT_BITS - TAP_WEIGHT_BITS - TAP_BITS) + 0.5)
        scale = np.floor(
            (outputs[0] + logs[0] * (1 << (OUTPUT_BITS - ACTIVATION_BITS))) / (1 << (OUTPUT_BITS - SCALE_BITS))
        )
        limit = COEFFICIENT_LIMIT << MEAN_BITS
        return mean.clip(-limit, limit).astype(np.int32), scale.clip(0, SCALES - 1).astype(np.int32)


def choose_tables(mean: np.ndarray, scale: np.ndarray) -> Forecast:
    """Split each mean into the nearest integer and a fraction, which with the scale picks the table."""
    centre = (mean + (1 << (MEAN_BITS - 1))) >> MEAN_BITS
    fraction = mean - (centre << MEAN_BITS)
    table = np.where(
        scale < SKEWED_SCALES, scale * FRACTIONS + np.abs(fraction), scale + SKEWED_SCALES * (FRACTIONS - 1)
    )
    return Forecast(centre, np.where(fraction < 0, np.int8(-1), np.int8(1)), table.astype(np.uint16))


def _logarithm(sizes: np.ndarray) -> np.ndarray:
    """64 log2(1 + size / 128), straight between powers of two: a float's exponent and six bits. Overwrites `sizes`."""
    kind = np.finfo(sizes.dtype)
    sizes += 1 << LOG_FLOOR_BITS
    bits = sizes.view(f"i{sizes.itemsize}")
    bits >>= kind.nmant - ACTIVATION_BITS
    bits -= (kind.maxexp - 1 + LOG_FLOOR_BITS) << ACTIVATION_BITS
    return bits


def _stacked(heights: tuple[int, ...], width: int) -> list[np.ndarray]:
    """Uninitialised float32 arrays of these heights, cut from one block."""
    block = np.empty((sum(heights), width), np.float32)
    return [block[stop - height : stop] for height, stop in zip(heights, accumulate(heights), strict=True)]
