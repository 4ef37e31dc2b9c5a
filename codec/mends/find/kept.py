"""The pixels in which nothing is invented, and the error is bounded."""

import math
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np

from mottle.mends.cells import CELL, grid_of
from mottle.texture.draw.evaluation import Cells, Pixels, evaluate
from mottle.texture.network import Array

# 8-bit levels, root mean square: 38.6 dB. The manual promises 38, and decoders round AV1's colours differently.
KEPT_ERROR = 3.0


@dataclass(frozen=True)
class Kept:
    pixels: np.ndarray  # (H, W) of bool
    error: float = KEPT_ERROR  # the most that is allowed in a cell

    @cached_property
    def cells(self) -> np.ndarray:
        """The grid of cells that hold such a pixel."""
        rows = np.logical_or.reduceat(self.pixels, np.arange(0, self.pixels.shape[0], CELL), 0)
        return np.logical_or.reduceat(rows, np.arange(0, self.pixels.shape[1], CELL), 1)


def with_the_worst(kept: Kept | None, share: float, original: np.ndarray, structure: np.ndarray) -> Kept:
    """Adds the `share` of the cells in which the structure has the most error, and asks for a third of that error."""
    height, width, _ = original.shape
    errors = np.empty((1, *grid_of(height, width)), np.float32)
    evaluate(_squared_error, [Pixels(original), Pixels(structure)], [Cells(errors, CELL)])
    worst = np.argsort(-errors, axis=None, kind="stable")[: math.ceil(share * errors.size)]
    marked = np.zeros(errors.shape[1:], bool)
    marked.flat[worst] = True
    pixels, error = marked.repeat(CELL, 0).repeat(CELL, 1)[:height, :width], math.sqrt(errors.mean()) / 3
    return Kept(pixels | kept.pixels, min(error, kept.error)) if kept else Kept(pixels, error)


def _squared_error(ops: ModuleType, original: Array, structure: Array) -> list[Array]:
    error = original - structure
    return [ops.pool(ops.total(error * error), CELL)]
