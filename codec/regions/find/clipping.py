"""Near black and white the drawn noise is clipped. The encoder allows for its moved mean and its lost strength."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from mottle.regions.chunk import Regions
from mottle.regions.drawing import noise_kernels
from mottle.regions.model import GAIN_UNIT
from mottle.texture.colour import OPPONENT, TO_RGB, sample_scale
from mottle.texture.geometry import BLOCK

_NEAR_THE_END = 3  # deviations of the noise: further from black and white, clipping does nothing
_QUANTILES = special.ndtri((np.arange(32) + 0.5) / 32)
_MOST_BLOCKS = 2000  # of a region, in which the loss is worked out
_STEP = 4  # pixels between those that give a block's mean


def deviations(regions: Regions, channels: int) -> np.ndarray:
    """(channels, 1 + kinds): of each kind's noise in red, green and blue, or in grey."""
    table = np.zeros((channels, len(regions.kinds) + 1))
    for number, kind in enumerate(regions.kinds, start=1):
        mixing = regions.models[kind.region].mixing
        energies = np.square(noise_kernels(regions, number).taps).sum((1, 2))
        table[:, number] = np.sqrt(np.square(TO_RGB @ mixing if channels == 3 else mixing) @ energies)
    return table


def before(planes: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The planes that come to `planes` on average, once noise of these deviations has been added and clipped."""
    is_colour = len(planes) == 3
    samples = np.tensordot(TO_RGB, planes, 1) if is_colour else planes.copy()
    near = (np.minimum(samples, 255 - samples) < _NEAR_THE_END * noise) & (noise > 0)
    wanted, spread = samples[near], noise[near]
    found = wanted
    for _ in range(3):
        found = (wanted - _overhang(found, spread) + _overhang(255 - found, spread)).clip(0, 255)
    samples[near] = found
    return np.tensordot(OPPONENT, samples, 1) if is_colour else samples


def _overhang(room: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """The mean of what Gaussian noise has beyond `room`."""
    z = room / deviation
    return deviation * (np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * special.ndtr(-z))


def strengthened(regions: Regions, pixels: np.ndarray) -> Regions:
    """With each region's noise raised by what clipping will take from it."""
    table, models = deviations(regions, pixels.shape[2]), []
    for label, model in enumerate(regions.models, start=1):
        places = np.argwhere(regions.labels == label)
        places = places[:: 1 + len(places) // _MOST_BLOCKS]
        rows, columns = (
            np.minimum(BLOCK * places[:, axis, None] + np.arange(0, BLOCK, _STEP), pixels.shape[axis] - 1)
            for axis in range(2)
        )
        means = pixels[rows[:, :, None], columns[:, None]].mean((1, 2))[..., None] / sample_scale(pixels.dtype)
        noise = (table[:, regions.map[*places.T]] * regions.gains[*places.T]).T[..., None] * _QUANTILES
        kept = ((means + noise).clip(0, 255).var(2).sum() + 1e-9) / (noise.var(2).sum() + 1e-9)
        more = round(-GAIN_UNIT / 2 * math.log2(kept))
        spectra = tuple(replace(each, gain=min(each.gain + more, 127)) for each in model.spectra)
        models.append(replace(model, spectra=spectra))
    return replace(regions, models=tuple(models))
