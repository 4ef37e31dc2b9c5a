"""What the three small networks of the texture layer share: weights, layers and spectral features."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from types import ModuleType
from typing import Any

import numpy as np

from mottle.texture import grids
from mottle.texture.windows import LEVELS, Level

Array = Any  # NumPy's in the codec, PyTorch's in training

# These only scale the networks' inputs. The weights were trained with them, so they are part of the format.
POWER_FLOOR = 0.02  # 8-bit levels squared: about what rounding leaves in a coefficient pair
_CONTRAST_FLOOR = 4.0  # 8-bit levels squared, summed over a window's coefficients
_LOG_SCALE = 0.25  # brings log powers to about -1..3


@dataclass(frozen=True)
class Spectrum:
    """The windows of one level."""

    coefficients: Array  # (C, 2, bins, cells): cosines and sines
    power: Array  # (C bins, cells)
    mean: Array  # (C, cells)
    contrast: Array  # (cells,): the power of brightness, floored
    tint: Array  # (C - 1, cells): how much chroma goes with brightness, from -1 to 1


@dataclass(frozen=True)
class Network:
    weights: Mapping[str, Array]
    ops: ModuleType = grids

    def dense(self, name: str, values: Array) -> Array:
        """One affine layer along the first axis."""
        result = self.weights[name] @ values.reshape(len(values), -1)
        result += self.weights[name + ".bias"]
        return result.reshape(-1, *values.shape[1:])

    def residual(self, name: str, hidden: Array) -> Array:
        return hidden + self.ops.relu(self.dense(name, hidden))

    def context(self, inputs: list[Array]) -> Array:
        """The hidden grid on blocks, from each block's own inputs and those of its eight neighbours."""
        hidden = self.ops.relu(self.dense("block.in", self.ops.concatenate(inputs)))
        hidden = hidden + self.ops.relu(
            self.dense("block.around", self.ops.neighbours(self.dense("block.key", hidden)))
        )
        return self.residual("block.mix", hidden)

    def hidden(self, index: int, inputs: list[Array], context: Array) -> Array:
        """The hidden table of a level's windows."""
        hidden = self.dense(f"{index}.in", self.ops.concatenate(inputs))
        hidden += context
        return self.residual(f"{index}.mix", self.ops.relu(hidden))

    def per_bin(self, name: str, hidden: Array, log_power: Array) -> Array:
        """One value for each bin, which sees that bin's own power directly."""
        result = self.dense(name, hidden)
        result += self.weights[name + ".own"] * log_power
        return result

    def pyramid(self, planes: Array) -> list[Array]:
        """The planes of each level."""
        half = self.ops.resample(planes, 1 / 2, grids.cubic)
        return [planes[:1], half, self.ops.resample(half, 1 / 2, grids.cubic)]

    def spectrum(self, level: Level, patches: Array) -> Spectrum:
        table = self.ops.constant(level.analysis) @ patches
        coefficients = table[:, :-1].reshape(level.channels, 2, level.bins, -1)
        squares = coefficients * coefficients
        power = squares[:, 0] + squares[:, 1]
        energy = power.sum(1)
        contrast = energy[0] + _CONTRAST_FLOOR
        tint = (coefficients[1:] * coefficients[:1]).sum((1, 2)) / (contrast + energy[1:] / 4)
        return Spectrum(coefficients, power.reshape(-1, table.shape[2]), table[:, -1], contrast, tint)

    def patches(self, level: Level, coefficients: Array) -> Array:
        return self.ops.constant(level.synthesis) @ coefficients.reshape(level.channels, 2 * level.bins, -1)

    def log_power(self, power: Array) -> Array:
        return self.ops.log(power + POWER_FLOOR) * _LOG_SCALE

    def features(self, spectrum: Spectrum) -> list[Array]:
        return [self.log_power(spectrum.power), spectrum.mean * (1 / 128), 4 * spectrum.tint]

    def block_features(self, pyramid: list[Array]) -> Array:
        """The features of the coarsest level, whose windows are centred on blocks."""

        def work(patches: Array) -> tuple[None, Array]:
            return None, self.ops.concatenate(self.features(self.spectrum(LEVELS[-1], patches)))

        return self.ops.per_window(work, pyramid[-1])[1]


@cache
def trained(name: str) -> Network:
    """A shipped network: "model", which is part of the format, or the encoder's "takeout" or "analysis"."""
    with (files("mottle.texture") / f"{name}.npz").open("rb") as file, np.load(file) as stored:
        return Network({key: stored[key].astype(np.float32) for key in stored})
