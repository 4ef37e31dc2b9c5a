"""The encoder's passes over a whole picture, tile by tile: take texture out, and fit what is missing."""

from dataclasses import dataclass

import numpy as np

from mottle.texture import analysis, takeout
from mottle.texture.colour import to_planes
from mottle.texture.guide import guide
from mottle.texture.model import COARSE, FINE
from mottle.texture.network import trained
from mottle.texture.parameters import COARSE_LIMIT, FINE_LIMIT
from mottle.texture.synthesis import fade_by_pixel
from mottle.texture.tiles import SUPERBLOCK, Tile, blocks, in_parallel, tiles
from mottle.texture.tradeoff import Point, settings

_DEAD_ZONE = 0.2  # steps by which fine parameters lean towards zero, which is far cheaper to code


@dataclass(frozen=True)
class Original:
    """A picture, and what is known of it at any quality."""

    pixels: np.ndarray  # (H, W, 1 or 3)
    kurtosis: np.ndarray  # (2, SCALES, rows, columns)
    plain: np.ndarray  # (1, rows, columns) of bool

    def hints(self, tile: Tile, point: Point) -> list[np.ndarray]:
        hints = guide(tile.cells(self.kurtosis))
        return [settings(round(point.level), round(point.fidelity), hints.shape[1:]), hints]


def take_out(original: Original, point: Point, amount: float) -> np.ndarray:
    """The (H, W, C) pixels that the structure coder is given."""
    result = np.empty_like(original.pixels)

    def work(tile: Tile) -> None:
        planes = to_planes(tile.pixels(original.pixels))
        removed = takeout.removed(trained("takeout"), planes, *original.hints(tile, point))
        removed *= -amount * fade_by_pixel((~tile.cells(original.plain)).astype(np.float32))
        tile.add(removed, original.pixels, result)

    in_parallel(work, tiles(result.shape))
    return result


def fit(original: Original, structure: np.ndarray, point: Point) -> tuple[np.ndarray, np.ndarray]:
    """The coarse and fine parameters for a decoded structure."""
    height, width = structure.shape[:2]
    coarse = np.empty((COARSE, *blocks(height, width, SUPERBLOCK)), np.int16)
    fine = np.empty((FINE, *blocks(height, width)), np.int16)

    def quantise(values: np.ndarray, limit: int = COARSE_LIMIT) -> np.ndarray:
        return np.rint(values).clip(-limit, limit)

    def work(tile: Tile) -> None:
        net = trained("analysis")
        measured = analysis.measurements(net, *(to_planes(tile.pixels(p)) for p in (original.pixels, structure)))
        knobs, hints = original.hints(tile, point)
        wide, narrow = analysis.parameters(net, measured, knobs, hints, quantise)
        tile.store(quantise(wide), coarse, SUPERBLOCK)
        tile.store(quantise(narrow - narrow.clip(-_DEAD_ZONE, _DEAD_ZONE), FINE_LIMIT), fine)

    in_parallel(work, tiles((height, width)))
    return coarse, fine * ~original.plain
