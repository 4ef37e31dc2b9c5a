"""A sample of a large picture's tiles, laid side by side, whose file size stands in for the picture's."""

import math
from dataclasses import dataclass

import numpy as np

# Set by judgement, not fitted.
_TILE = 128  # pixels: whole superblocks
_SHARE = 1 / 20  # of the tiles, so that ten tries cost half an encode
_FEWEST, _MOST = 3, 8  # tiles along the mosaic
_LEAST_PIXELS = 1_000_000  # below this the smallest mosaic saves too little
_STEP = 4  # rows and columns between the pixels that tell how busy a tile is


@dataclass(frozen=True)
class Mosaic:
    corners: np.ndarray  # (side, side, 2): the top left pixel of each tile in the picture

    @staticmethod
    def is_worth_it(shape: tuple[int, ...]) -> bool:
        return (shape[0] // _TILE) * (shape[1] // _TILE) * _TILE**2 >= _LEAST_PIXELS

    @classmethod
    def of(cls, pixels: np.ndarray) -> "Mosaic":
        """The tiles are spread evenly from the smoothest to the busiest, which chance would not do for so few."""
        rows, columns = (length // _TILE for length in pixels.shape[:2])
        plane = pixels[: rows * _TILE, : columns * _TILE, pixels.shape[2] // 2]
        steps = np.abs(plane[::_STEP, ::_STEP].astype(np.float32) - plane[2::_STEP, 2::_STEP])
        busy = steps.reshape(rows, -1, columns, _TILE // _STEP).mean((1, 3))
        side = min(max(round(math.sqrt(_SHARE * rows * columns)), _FEWEST), _MOST)
        ranks = ((np.arange(side * side) + 0.5) * busy.size / side**2).astype(int)
        chosen = np.argsort(busy, axis=None, kind="stable")[ranks].reshape(side, side)
        return cls(np.stack(np.divmod(chosen, columns), 2) * _TILE)

    def of_cells(self, grid: np.ndarray, size: int) -> np.ndarray:
        """From a (..., rows, columns) grid of `size` pixels."""
        side = _TILE // size
        return np.block([[grid[..., y : y + side, x : x + side] for y, x in row] for row in self.corners // size])

    def of_pixels(self, pixels: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.moveaxis(self.of_cells(np.moveaxis(pixels, 2, 0), 1), 0, 2))
