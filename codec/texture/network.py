"""What the three small networks of the texture layer share: weights, layers and spectral features."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from types import ModuleType
from typing import Any

import numpy as np

from mottle.texture import grids
from mottle.texture.colour import TO_RGB
from mottle.texture.windows import LEVELS, SIZE, WINDOW, Level

Array = Any  # a grid of `grids` or of one of its twins

# These only scale the networks' inputs. The weights were trained with them, so they are part of the format.
POWER_FLOOR = 0.02  # 8-bit levels squared: about what rounding leaves in a coefficient pair
CONTRAST_FLOOR = 4.0  # 8-bit levels squared, summed over a window's coefficients
_LOG_SCALE = 0.25  # brings log powers to about -1..3
WAVELET_FLAG = 128  # added to the fidelity, it tells the third model's networks that the structure is a wavelet one
SETTING_UNIT = 25  # the rate index and the fidelity are divided by this


@dataclass(frozen=True)
class Spectrum:
    """The windows of one level. The lists have a grid for each colour plane."""

    coefficients: list[Array]  # (2 bins): the cosines, then the sines
    powers: list[Array]  # (bins)
    means: list[Array]  # (1)
    contrast: Array  # (1): the power of brightness, floored
    tints: list[Array]  # (1) for each chroma plane: how much of it goes with brightness, from -1 to 1


@dataclass(frozen=True)
class Network:
    weights: Mapping[str, Array]
    ops: ModuleType = grids

    @property
    def is_third(self) -> bool:
        """Whether these weights have the third model's additions."""
        return "block.extra" in self.weights

    def dense(self, name: str, *inputs: Array) -> Array:
        """One affine layer on the channels of all the inputs. A layer may lack a bias."""
        return self.ops.linear(self.weights[name], self.ops.concatenate(inputs), self.weights.get(name + ".bias"))

    def residual(self, name: str, hidden: Array) -> Array:
        return hidden + self.ops.relu(self.dense(name, hidden))

    def neighbours(self, name: str, hidden: Array) -> Array:
        """What each cell makes of a few channels of itself and its eight neighbours."""
        key, layer = self.dense(f"{name}.key", hidden), f"{name}.around"
        return self.ops.relu(self.ops.around(self.weights[layer], key, self.weights[layer + ".bias"]))

    def look_around(self, name: str, hidden: Array) -> Array:
        """Adds what the neighbours show, as many times as the weights have layers for. The first model has none."""
        count = 0
        while (look := f"{name}.look{count}") + ".out" in self.weights:
            hidden = hidden + self.dense(look + ".out", self.neighbours(look, hidden))
            count += 1
        return hidden

    def context(self, seen: Sequence[Array], settings: Array, told: Array, colours: Sequence[Array] = ()) -> Array:
        """The hidden grid on blocks. `colours` are the three planes' means, for a network that minds clipping."""
        if self.is_third:
            rate_index, fidelity = self.ops.split(settings, [1, 1])
            wavelet = self.ops.clip(fidelity - 2, 0, 1)  # without the flag, this input is at most 2
            hidden = self.dense("block.in", *seen, rate_index, fidelity - wavelet * (WAVELET_FLAG / SETTING_UNIT), told)
            hidden = hidden + self.dense("block.extra", wavelet, *([self.headroom(colours)] if colours else []))
        else:
            hidden = self.dense("block.in", *seen, settings, told)
        hidden = self.ops.relu(hidden)
        return self.look_around("block", self.residual("block.mix", hidden + self.neighbours("block", hidden)))

    def headroom(self, colours: Sequence[Array]) -> Array:
        """Red, green and blue on a scale that is finest near black and white, where noise gets clipped."""
        levels = self.rgb(self.ops.concatenate(colours))
        return self.ops.log((levels + 1) / (256 - levels)) * _LOG_SCALE

    def rgb(self, planes: Array) -> Array:
        return self.ops.clip(self.fixed(TO_RGB, planes), 0, 255)

    def hidden(self, index: int, inputs: list[Array], context: Array) -> Array:
        """The hidden grid on a level's windows."""
        name = str(index)
        hidden = self.dense(f"{name}.in", *inputs) + context
        if f"{name}.parity" in self.weights:  # tells where the edges of AV1's blocks may lie
            hidden = hidden + self.dense(f"{name}.parity", self.ops.parity(hidden))
        return self.look_around(name, self.residual(f"{name}.mix", self.ops.relu(hidden)))

    def finer_context(self, index: int, hidden: Array) -> Array:
        """What a level hands to the next finer one."""
        return self.ops.resample(self.dense(f"{index}.next", hidden), 2)

    def per_bin(self, name: str, hidden: Array, log_power: Array) -> Array:
        """One value for each bin of each plane, which sees that bin's own power directly."""
        return self.dense(name, hidden) + self.ops.scale(self.weights[name + ".own"], log_power)

    def for_pairs(self, level: Level, values: Array) -> list[Array]:
        """The result of `per_bin` for each plane, twice over: for the cosines and for the sines."""
        return [self.ops.concatenate([own, own]) for own in self.ops.split(values, [level.bins] * level.channels)]

    def fixed(self, matrix: np.ndarray, grid: Array) -> Array:
        return self.ops.linear(self.ops.constant(matrix), grid)

    def pyramid(self, planes: Array) -> list[Array]:
        """The planes of each level."""
        half = self.ops.resample(planes, 1 / 2, grids.cubic)
        return [planes[:1], half, self.ops.resample(half, 1 / 2, grids.cubic)]

    def patches(self, planes: Array) -> list[Array]:
        """Each plane's samples under each window."""
        return self.ops.split(self.ops.windows(planes), [SIZE * SIZE] * len(planes))

    def power(self, coefficients: Array) -> Array:
        cosines, sines = self.ops.split(coefficients, [len(coefficients) // 2] * 2)
        return cosines * cosines + sines * sines

    def spectrum(self, level: Level, planes: Array) -> Spectrum:
        ops = self.ops
        tables = [ops.split(self.fixed(level.analysis, own), [2 * level.bins, 1]) for own in self.patches(planes)]
        coefficients, means = map(list, zip(*tables, strict=True))
        powers = [self.power(own) for own in coefficients]
        contrast = ops.total(powers[0]) + CONTRAST_FLOOR
        tints = [
            ops.total(own * coefficients[0]) / (contrast + ops.total(power) / 4)
            for own, power in zip(coefficients[1:], powers[1:], strict=True)
        ]
        return Spectrum(coefficients, powers, means, contrast, tints)

    def log_power(self, *powers: Array) -> Array:
        return self.ops.log(self.ops.concatenate(powers) + POWER_FLOOR) * _LOG_SCALE

    def features(self, spectrum: Spectrum) -> list[Array]:
        """The log powers, then the other inputs that describe a window."""
        means = (mean * (1 / 128) for mean in spectrum.means)
        return [self.log_power(*spectrum.powers), *means, *(tint * 4 for tint in spectrum.tints)]

    def projected(self, index: int, spectrum: Spectrum) -> tuple[Array, Array]:
        """A few signed combinations of the brightness coefficients: as they are, and relative to the contrast."""
        signed = self.dense(f"{index}.from", spectrum.coefficients[0])
        return signed, signed * (2 / self.ops.sqrt(spectrum.contrast))

    def windowed(self, name: str, values: Array) -> Array:
        """Patches, from learnt shapes that the window tapers."""
        return self.ops.linear(self.ops.constant(WINDOW) * self.weights[name], values)

    def planes(self, index: int, coefficients: list[Array], mending: Array) -> Array:
        """A level's planes from its windows' coefficients. `mending` holds patches to add to the brightness."""
        brightness, *chroma = (self.fixed(LEVELS[index].synthesis, own) for own in coefficients)
        return self.ops.overlap(self.ops.concatenate([brightness + mending, *chroma]))


def trained(name: str, ops: ModuleType = grids) -> Network:
    """The network of a shipped weights file. Those named "model" are part of the format."""
    return Network(stored_weights(name), ops)


@cache
def stored_weights(name: str) -> dict[str, np.ndarray]:
    with (files("mottle.texture") / f"{name}.npz").open("rb") as file, np.load(file) as stored:
        return widened(dict(stored))


def widened(stored: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A weights file's arrays as float32. A matrix of 8-bit integers comes with a power of two for each row."""
    return {
        key: np.ldexp(values.astype(np.float32), stored.get(f"{key}.exponent", 0))
        for key, values in stored.items()
        if not key.endswith(".exponent")
    }
