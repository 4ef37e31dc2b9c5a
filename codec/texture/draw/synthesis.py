"""Draws the texture onto a decoded structure, tile by tile."""

import numpy as np

from mottle.parallel import in_parallel
from mottle.texture import model
from mottle.texture.colour import to_planes
from mottle.texture.draw import compiled
from mottle.texture.fade import fade_by_pixel
from mottle.texture.geometry import SUPERBLOCK
from mottle.texture.network import trained
from mottle.texture.noise import noise
from mottle.texture.parameters import STRENGTH_UNIT, Parameters, settings_grid
from mottle.texture.region_chunk import Region
from mottle.texture.tiles import Tile, tiles


def draw(structure: np.ndarray, parameters: Parameters, noise_gain: float = 1, amount: float = 1) -> np.ndarray:
    """(H, W, C) pixels: the structure plus `amount` of the detail. A `noise_gain` of 0 gives the conditional mean."""
    structure = np.ascontiguousarray(structure)
    result, shares = np.empty_like(structure), np.float32(amount) * parameters.fade

    def work(tile: Tile) -> None:
        planes, fine = to_planes(tile.pixels(structure)), tile.cells(parameters.fine).astype(np.float32)
        coarse = tile.cells(parameters.coarse, SUPERBLOCK).astype(np.float32)
        inputs = [planes, settings_grid(parameters.rate_index, parameters.fidelity, fine.shape[1:]), coarse, fine]
        fade = tile.cells(shares)
        if loops := compiled.kernel():
            compiled.draw(loops, tile, inputs, noise_gain, fade, structure, result)
            return
        (top, left), (height, width) = tile.origin, planes.shape[1:]
        fields = [
            noise(stream, channels, top // hop, left // hop, height // hop, width // hop, noise_gain)
            for stream, (channels, hop) in enumerate(model.NOISE_GRIDS)
        ]
        detail = model.detail(trained("model"), planes, inputs[1], coarse, fine, fields)
        tile.add(detail * fade_by_pixel(fade), structure, result)

    in_parallel(work, tiles(structure.shape))
    return result


def synthesise(structure: np.ndarray, parameters: Parameters, regions: list[Region], strength: float) -> np.ndarray:
    """The decoded (H, W, C) pixels. A strength under 1 fades the whole layer; over 1 it raises the noise alone."""
    strength *= parameters.strength / STRENGTH_UNIT
    drawn = draw(structure, parameters, max(strength, 1), min(strength, 1))
    if regions:
        from mottle.texture.draw.regions import redraw

        redraw(draw(structure, parameters, 0, min(strength, 1)), drawn, regions, parameters.fade == 0, strength)
    return drawn
