"""Draws the texture onto a decoded structure."""

from collections.abc import Sequence
from types import ModuleType

import numpy as np

from mottle.texture import model
from mottle.texture.draw.evaluation import Cells, Changed, Input, NoiseStream, Pixels, evaluate
from mottle.texture.fade import fade_by_pixel, fade_grid
from mottle.texture.geometry import BLOCK, SUPERBLOCK
from mottle.texture.network import Array, trained
from mottle.texture.parameters import MODELS, STRENGTH_UNIT, Parameters, settings_grid
from mottle.texture.region_chunk import Region


def synthesise(
    structure: np.ndarray, parameters: Parameters, regions: list[Region], strength: float, seed: int = 0
) -> np.ndarray:
    """The decoded (H, W, C) pixels. A strength under 1 fades the whole layer; over 1 it raises the noise alone."""
    if regions:
        return with_mean(structure, parameters, regions, strength, seed)[1]
    strength *= parameters.strength / STRENGTH_UNIT
    return pictures(structure, parameters, (True,), max(strength, 1), min(strength, 1), seed)[0]


def with_mean(
    structure: np.ndarray, parameters: Parameters, regions: list[Region], strength: float, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The picture without noise, and then what `synthesise` gives."""
    strength *= parameters.strength / STRENGTH_UNIT
    mean, drawn = pictures(structure, parameters, (False, True), max(strength, 1), min(strength, 1), seed)
    if regions:
        from mottle.texture.draw.regions import redraw

        redraw(mean, drawn, regions, parameters.fade == 0, strength, seed)
    return mean, drawn


def draw(structure: np.ndarray, parameters: Parameters, noise_gain: float = 1, amount: float = 1) -> np.ndarray:
    """(H, W, C) pixels: the structure plus `amount` of the detail. A `noise_gain` of 0 leaves the noise out."""
    return pictures(structure, parameters, (noise_gain != 0,), noise_gain, amount)[0]


def pictures(
    structure: np.ndarray,
    parameters: Parameters,
    noisy: tuple[bool, ...],
    noise_gain: float,
    amount: float,
    seed: int = 0,
) -> list[np.ndarray]:
    """`draw`, with noise or without for each entry of `noisy`. The pictures share most of the work."""
    results = [np.empty(structure.shape, structure.dtype) for _ in noisy]
    inputs, outputs = inputs_of(structure, parameters, amount), [Changed(result) for result in results]
    evaluate(details, inputs, outputs, noise_gain, seed, weights_id=parameters.weights_id, noisy=noisy)
    return results


def details(ops: ModuleType, structure: Array, *grids: Array, weights_id: int, noisy: Sequence[bool]) -> list[Array]:
    """The formula: what to add to the structure, for each entry of `noisy`. `inputs_of` gives its arguments."""
    settings, coarse, fine, fade, *noise = grids
    texture = model.texture(trained(MODELS[weights_id], ops), structure, settings, coarse, fine)
    share = fade_by_pixel(ops, fade)
    return [texture.detail(noise if wanted else None) * share for wanted in noisy]


def inputs_of(structure: np.ndarray, parameters: Parameters, amount: float) -> list[Input]:
    return [
        Pixels(structure),
        Cells(settings_grid(parameters.rate_index, parameters.fidelity), BLOCK),
        Cells(parameters.coarse, SUPERBLOCK),
        Cells(parameters.fine, BLOCK),
        Cells(fade_grid(amount * parameters.fade), BLOCK),
        *(NoiseStream(stream, channels, size) for stream, (channels, size) in enumerate(model.NOISE_GRIDS)),
    ]
