"""The encoder's own distortion, as a score for whole pictures."""

from functools import cache
from types import ModuleType

import numpy as np

from mottle.texture import grids
from mottle.texture.draw.evaluation import Cells, Pixels, evaluate
from mottle.texture.fit.distortion import distortion
from mottle.texture.fit.guide import structured
from mottle.texture.fit.kurtosis import kurtosis
from mottle.texture.geometry import BLOCK, SUPERBLOCK, blocks
from mottle.texture.network import Array
from mottle.tools.metrics import planes


def edges(original: np.ndarray) -> np.ndarray:
    """(1, rows, columns) of blocks: how far exact samples count, by the kurtosis test of (H, W, 1 to 4) pixels."""
    return structured(kurtosis(planes.flattened(original)))


def mean_distortion(original: np.ndarray, copy: np.ndarray, original_edges: np.ndarray) -> float:
    """The mean over the superblocks of two pictures of (H, W, 1 to 4) pixels. A perfect copy scores 0."""
    height, width, _ = original.shape
    by_superblock = np.empty((1, *blocks(height, width, SUPERBLOCK)), np.float32)
    pictures = [Pixels(planes.flattened(pixels)) for pixels in (original, copy)]
    evaluate(_formula, [*pictures, Cells(original_edges, BLOCK)], [Cells(by_superblock, SUPERBLOCK)])
    mean = np.average(by_superblock[0], weights=planes.cell_areas(height, width, SUPERBLOCK))
    return max(float(mean) - _of_a_perfect_copy(), 0.0)


def _formula(ops: ModuleType, original: Array, copy: Array, original_edges: Array) -> list[Array]:
    return [distortion(ops, original, copy, original_edges)]


@cache
def _of_a_perfect_copy() -> float:
    """The formula adds a little under its logarithms, so it never quite reaches 0."""
    black = np.zeros((3, SUPERBLOCK, SUPERBLOCK), np.float32)
    return distortion(grids, black, black, black[:1, ::BLOCK, ::BLOCK]).item()
