"""How far a decoded picture is from its original, by the encoder's distortion: on average, and at its worst place."""

from functools import cache
from types import ModuleType

import numpy as np

from mottle.bitstream.measurement import Measured
from mottle.texture import grids
from mottle.texture.draw.evaluation import Cells, Pixels, evaluate
from mottle.texture.fit.distortion import distortion
from mottle.texture.fit.guide import structured
from mottle.texture.fit.kurtosis import kurtosis
from mottle.texture.geometry import BLOCK, SUPERBLOCK, blocks
from mottle.texture.network import Array


def measured(original: np.ndarray, decoded: np.ndarray, edges: np.ndarray | None = None) -> Measured:
    """For two pictures of (H, W, 1 or 3) integers. `edges` saves time for a caller that has `edges_of(original)`."""
    height, width, _ = original.shape
    scores = by_superblock(original, decoded, edges_of(original) if edges is None else edges)
    mean = np.average(scores, weights=cell_areas(height, width, SUPERBLOCK))
    return Measured.at(float(mean), float(scores.max()), int(scores.argmax()), width, height)


def edges_of(original: np.ndarray) -> np.ndarray:
    """(1, rows, columns) of blocks: how far exact samples count, by the kurtosis test."""
    return structured(kurtosis(original))


def by_superblock(original: np.ndarray, decoded: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """(rows, columns): the distortion of each superblock."""
    height, width, _ = original.shape
    scores = np.empty((1, *blocks(height, width, SUPERBLOCK)), np.float32)
    evaluate(_formula, [Pixels(original), Pixels(decoded), Cells(edges, BLOCK)], [Cells(scores, SUPERBLOCK)])
    return np.maximum(scores[0] - _of_a_perfect_copy(), 0)


def cell_areas(height: int, width: int, size: int) -> np.ndarray:
    """(rows, columns): a picture's pixels in each cell of a grid, whose last cells the picture's edge may cut."""
    heights, widths = (np.minimum(length - np.arange(0, length, size), size) for length in (height, width))
    return np.outer(heights, widths)


def marked_by_cell(mask: np.ndarray, size: int) -> np.ndarray:
    """(rows, columns): how many pixels of an (H, W) mask are set in each cell of such a grid."""
    rows = np.add.reduceat(mask, np.arange(0, mask.shape[0], size), 0, np.uint16)
    return np.add.reduceat(rows, np.arange(0, mask.shape[1], size), 1, int)


def _formula(ops: ModuleType, original: Array, decoded: Array, edges: Array) -> list[Array]:
    return [distortion(ops, original, decoded, edges)]


@cache
def _of_a_perfect_copy() -> float:
    """The formula adds a little under its logarithms, so it never quite reaches 0."""
    black = np.zeros((3, SUPERBLOCK, SUPERBLOCK), np.float32)
    return distortion(grids, black, black, black[:1, ::BLOCK, ::BLOCK]).item()
