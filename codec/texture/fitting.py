"""The encoder's passes over a whole picture, tile by tile: take texture out, fit it, and judge the result."""

from dataclasses import dataclass

import numpy as np

from mottle.texture import analysis, grids, takeout
from mottle.texture.colour import to_planes
from mottle.texture.distortion import distortion
from mottle.texture.guide import guide, structured
from mottle.texture.model import COARSE, FINE
from mottle.texture.network import trained
from mottle.texture.parameters import COARSE_LIMIT, FINE_LIMIT
from mottle.texture.partition import kurtosis
from mottle.texture.tiles import BLOCK, SUPERBLOCK, Tile, blocks, in_parallel, tiles
from mottle.texture.tradeoff import settings


@dataclass(frozen=True)
class Original:
    """A picture, and what is known of it at any quality."""

    pixels: np.ndarray  # (H, W, 1 or 3)
    kurtosis: np.ndarray  # (2, SCALES, rows, columns)
    flat: np.ndarray  # (1, rows, columns): blocks of a single colour

    @classmethod
    def of(cls, pixels: np.ndarray) -> "Original":
        flat = np.empty((1, *blocks(*pixels.shape[:2])), bool)
        for tile in tiles(*pixels.shape[:2], halo=0):
            part = tile.pixels(pixels)
            rows = part.reshape(-1, BLOCK, *part.shape[1:])
            differs = (rows != rows[:, :1, ::BLOCK].repeat(BLOCK, 2)).any(1)
            tile.store(~differs.reshape(1, len(rows), -1, BLOCK * part.shape[2]).any(3), flat)
        return cls(pixels, kurtosis(pixels), flat)

    def hints(self, tile: Tile, quality: int, fidelity: int) -> list[np.ndarray]:
        hints = guide(tile.cells(self.kurtosis))
        return [settings(quality, fidelity, hints.shape[1:]), hints]


def take_out(original: Original, quality: int, fidelity: int, amount: float) -> np.ndarray:
    """The (H, W, C) pixels that the structure coder is given."""
    result = np.empty_like(original.pixels)

    def work(tile: Tile) -> None:
        planes = to_planes(tile.pixels(original.pixels))
        removed = takeout.removed(trained("takeout"), planes, *original.hints(tile, quality, fidelity))
        removed *= -amount * (~tile.cells(original.flat)).astype(np.float32).repeat(BLOCK, 1).repeat(BLOCK, 2)
        tile.add(removed, original.pixels, result)

    in_parallel(work, tiles(*result.shape[:2]))
    return result


def fit(original: Original, structure: np.ndarray, quality: int, fidelity: int) -> tuple[np.ndarray, np.ndarray]:
    """The coarse and fine parameters for a decoded structure."""
    height, width = structure.shape[:2]
    coarse = np.empty((COARSE, *blocks(height, width, SUPERBLOCK)), np.int16)
    fine = np.empty((FINE, *blocks(height, width)), np.int16)

    def quantise(values: np.ndarray, limit: int = COARSE_LIMIT) -> np.ndarray:
        return np.rint(values).clip(-limit, limit)

    def work(tile: Tile) -> None:
        net = trained("analysis")
        measured = analysis.measurements(net, *(to_planes(tile.pixels(p)) for p in (original.pixels, structure)))
        wide, narrow = analysis.parameters(net, [measured, *original.hints(tile, quality, fidelity)], quantise)
        tile.store(quantise(wide), coarse, SUPERBLOCK)
        tile.store(quantise(narrow, FINE_LIMIT), fine)

    in_parallel(work, tiles(height, width))
    return coarse, fine


def measure(original: Original, decoded: np.ndarray) -> np.ndarray:
    """(rows, columns): the distortion of each superblock."""
    result = np.empty(blocks(*decoded.shape[:2], SUPERBLOCK), np.float32)

    def work(tile: Tile) -> None:
        planes = (to_planes(tile.pixels(pixels)) for pixels in (original.pixels, decoded))
        tile.store(
            distortion(grids, next(planes), next(planes), structured(tile.cells(original.kurtosis))), result, SUPERBLOCK
        )

    in_parallel(work, tiles(*decoded.shape[:2], halo=0))
    return result
