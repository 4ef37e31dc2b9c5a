"""A small convolutional network that takes ringing and blur out of the finest level before it is merged.

Like the context model, it is integer arithmetic that float32 carries exactly.
"""

from dataclasses import dataclass

import numpy as np

from mottle.structure.wavelet.context import TAP_BITS
from mottle.structure.wavelet.layers import UNLIMITED, layer
from mottle.structure.wavelet.lifting import CDF_97
from mottle.structure.wavelet.pyramid import LevelBands
from mottle.structure.wavelet.tiles import Tile, edge_padded, tiles, zero_padded

CHANNELS = 3  # a grey picture has zeros for the other two
INPUTS = 5 * CHANNELS  # the low band's slopes across and down, and the three detail bands
OUTPUTS = 4 * CHANNELS  # a correction for the low band and for each detail band
INPUT_BITS = 6
ACTIVATION_BITS = CDF_97.fraction_bits
ACTIVATION_LIMIT = 2047
WEIGHT_BITS = 8
_TILE_SIDE = 64
_TALL = 4  # a tile this many times as high as wide is worked on sideways


@dataclass(frozen=True)
class Restorer:
    """Integers held as float32."""

    kernels: tuple[np.ndarray, ...]  # each (out, in, 3, 3)
    biases: tuple[np.ndarray, ...]  # each (out,)

    def restore(self, level: LevelBands) -> list[list[np.ndarray]]:
        """For each channel, the corrected low band and three detail bands, all in fixed point."""
        restored = [
            [low.copy(), *(band << (CDF_97.fraction_bits - TAP_BITS) for band in details)]
            for low, details in zip(level.lows, level.details, strict=True)
        ]
        height, width = level.lows[0].shape
        for tile in tiles(height, width, _TILE_SIDE):
            planes = inputs(level, tile, len(self.kernels))
            corrections = self._cheapest_corrections(planes)
            for band, correction in zip((band for bands in restored for band in bands), corrections, strict=False):
                target = band[tile]
                target += correction[: target.shape[0], : target.shape[1]]
        return restored

    def _cheapest_corrections(self, planes: np.ndarray) -> np.ndarray:
        """The same numbers as `corrections`. In a very thin picture, nearly all the work is in the margins."""
        _, height, width = planes.shape
        margins = 2 * len(self.kernels)
        if not planes.any():  # flat: one place stands for all
            one = self.corrections(np.zeros((INPUTS, margins + 1, margins + 1), np.float32))
            return np.broadcast_to(one, (OUTPUTS, height - margins, width - margins))
        if height > _TALL * width:  # each layer drops two rows of the margin, but no columns
            turned = Restorer(tuple(kernel.swapaxes(2, 3) for kernel in self.kernels), self.biases)
            return turned.corrections(np.ascontiguousarray(planes.swapaxes(1, 2))).swapaxes(1, 2)
        return self.corrections(planes)

    def corrections(self, planes: np.ndarray) -> np.ndarray:
        """(OUTPUTS, h, w) int32 from (INPUTS, h + 2 layers, w + 2 layers)."""
        _, height, width = planes.shape
        layers = len(self.kernels)
        # Rows lie end to end, so that a neighbour is a fixed distance away; what wraps round is cut off at the end.
        values = planes.reshape(len(planes), -1)
        offsets = tuple(y * width + x for y in range(3) for x in range(3))
        for number, (kernel, bias) in enumerate(zip(self.kernels, self.biases, strict=True), 1):
            out = np.empty((len(kernel), values.shape[1] - offsets[-1]), np.float32)
            limits = (0, ACTIVATION_LIMIT) if number < layers else UNLIMITED
            weights = kernel.reshape(len(kernel), -1)
            values = layer(weights, bias, values, out, shift=WEIGHT_BITS, limits=limits, offsets=offsets)
        result = np.zeros((OUTPUTS, (height - 2 * layers) * width), np.int32)
        result[:, : values.shape[1]] = values
        return result.reshape(OUTPUTS, -1, width)[..., : width - 2 * layers]


def inputs(level: LevelBands, tile: Tile, margin: int) -> np.ndarray:
    """(INPUTS, h + 2 margin, w + 2 margin) float32 integers, in 64ths of the quantiser's step."""
    height, width = (span.stop - span.start + 2 * margin for span in tile)
    planes = np.zeros((CHANNELS, INPUTS // CHANNELS, height, width), np.float32)
    for channel, low, details in zip(planes, level.lows, level.details, strict=False):
        window = edge_padded(low, tile, margin + 1) >> (CDF_97.fraction_bits - INPUT_BITS)
        channel[0] = window[1:-1, 2:] - window[1:-1, 1:-1]
        channel[1] = window[2:, 1:-1] - window[1:-1, 1:-1]
        channel[2:] = [zero_padded(band, tile, margin) * (1 << (INPUT_BITS - TAP_BITS)) for band in details]
    return planes.clip(-ACTIVATION_LIMIT, ACTIVATION_LIMIT, out=planes).reshape(INPUTS, height, width)
