"""Runs the encoder's two networks over a whole picture, tile by tile: one before the structure coder, one after."""

from dataclasses import dataclass

import numpy as np

from mottle.parallel import in_parallel
from mottle.texture.colour import to_planes
from mottle.texture.fade import fade_by_pixel
from mottle.texture.fit import analysis_network, takeout_network
from mottle.texture.fit.guide import guide
from mottle.texture.geometry import SUPERBLOCK, blocks
from mottle.texture.model import COARSE, FINE
from mottle.texture.network import trained
from mottle.texture.parameters import COARSE_LIMIT, FINE_LIMIT, settings_grid
from mottle.texture.tiles import Tile, tiles

# Set by judgement, not fitted.
_DEAD_ZONE = 0.2  # steps by which fine parameters lean towards zero, which is far cheaper to code


@dataclass(frozen=True)
class Original:
    """A picture, and what is known of it at any quality."""

    pixels: np.ndarray  # (H, W, 1 or 3)
    kurtosis: np.ndarray  # (2, SCALES, rows, columns)
    plain: np.ndarray  # (1, rows, columns) of bool

    def hints(self, tile: Tile, rate_index: int, fidelity: int) -> list[np.ndarray]:
        """What both networks are told about a tile, beside its pixels: the settings and the kurtosis guide."""
        hints = guide(tile.cells(self.kurtosis))
        return [settings_grid(rate_index, fidelity, hints.shape[1:]), hints]


def take_out(original: Original, rate_index: int, fidelity: int, amount: float) -> np.ndarray:
    """The (H, W, C) pixels that the structure coder is given."""
    result = np.empty_like(original.pixels)

    def work(tile: Tile) -> None:
        planes = to_planes(tile.pixels(original.pixels))
        removed = takeout_network.removed(trained("takeout"), planes, *original.hints(tile, rate_index, fidelity))
        removed *= -amount * fade_by_pixel((~tile.cells(original.plain)).astype(np.float32))
        tile.add(removed, original.pixels, result)

    in_parallel(work, tiles(result.shape))
    return result


def fit_parameters(
    original: Original, structure: np.ndarray, rate_index: int, fidelity: int
) -> tuple[np.ndarray, np.ndarray]:
    """The coarse and fine parameters for a decoded structure."""
    height, width = structure.shape[:2]
    coarse = np.empty((COARSE, *blocks(height, width, SUPERBLOCK)), np.int16)
    fine = np.empty((FINE, *blocks(height, width)), np.int16)

    def quantise(values: np.ndarray, limit: int = COARSE_LIMIT) -> np.ndarray:
        return np.rint(values).clip(-limit, limit)

    def work(tile: Tile) -> None:
        net = trained("analysis")
        measured = analysis_network.measurements(
            net, *(to_planes(tile.pixels(p)) for p in (original.pixels, structure))
        )
        settings, hints = original.hints(tile, rate_index, fidelity)
        by_superblock, by_block = analysis_network.parameters(net, measured, settings, hints, quantise)
        tile.store(quantise(by_superblock), coarse, SUPERBLOCK)
        tile.store(quantise(by_block - by_block.clip(-_DEAD_ZONE, _DEAD_ZONE), FINE_LIMIT), fine)

    in_parallel(work, tiles((height, width)))
    return coarse, fine * ~original.plain
