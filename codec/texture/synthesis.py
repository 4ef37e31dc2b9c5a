"""Draws the texture onto a decoded structure, tile by tile."""

import numpy as np

from mottle.texture import grids, model
from mottle.texture.colour import to_planes
from mottle.texture.network import trained
from mottle.texture.noise import noise
from mottle.texture.parameters import STRENGTH_UNIT, Parameters
from mottle.texture.tiles import BLOCK, SUPERBLOCK, Tile, in_parallel, tiles
from mottle.texture.tradeoff import settings


def synthesise(structure: np.ndarray, parameters: Parameters, strength: float = 1.0) -> np.ndarray:
    """(H, W, C) pixels. A strength under 1 fades the whole layer; over 1 it raises the noise alone."""
    strength *= parameters.strength / STRENGTH_UNIT
    result = np.empty_like(structure)

    def work(tile: Tile) -> None:
        planes = to_planes(tile.pixels(structure))
        detail = tile_detail(tile, planes, parameters, max(strength, 1))
        plain = tile.cells(parameters.plain)
        if plain.any() or strength < 1:
            detail *= _fade(plain) * min(strength, 1)
        tile.add(detail, structure, result)

    in_parallel(work, tiles(*structure.shape[:2]))
    return result


def tile_detail(tile: Tile, planes: np.ndarray, parameters: Parameters, noise_gain: float) -> np.ndarray:
    """The model's (3, H, W) detail for the structure planes of a tile and its halo."""
    (top, left), (height, width) = tile.origin, planes.shape[1:]
    fields = [
        noise(stream, channels, top // hop, left // hop, height // hop, width // hop, noise_gain)
        for stream, (channels, hop) in enumerate(model.NOISE_GRIDS)
    ]
    knobs = settings(parameters.quality, parameters.fidelity, (height // BLOCK, width // BLOCK))
    coarse = tile.cells(parameters.coarse, SUPERBLOCK).astype(np.float32)
    return model.detail(trained("model"), planes, knobs, coarse, tile.cells(parameters.fine).astype(np.float32), fields)


def _fade(plain: np.ndarray) -> np.ndarray:
    """(1, H, W): 0 all over plain blocks, rising to 1 within a quarter of a block outside them."""
    drawn = (1 - plain).astype(np.float32)
    ramp = (4 * grids.resample(drawn, BLOCK) - 2).clip(0, 1)
    return ramp * drawn.repeat(BLOCK, 1).repeat(BLOCK, 2)
