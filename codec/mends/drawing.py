"""Applies mends to a drawn picture."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mottle.mends import cells
from mottle.mends.cells import CELL
from mottle.mends.chunk import WHOLE, Mends, step_of

_CELLS_AT_ONCE = 8192  # bounds the memory
_ALONG = (np.arange(CELL, dtype=np.float32) + 0.5) / CELL
_RAMPS = np.stack([1 - _ALONG, _ALONG], 1)  # (8, 2): the weights of a cell's two ends


@dataclass(frozen=True)
class Layers:
    """A picture as the decoder builds it up, each (H, W, C)."""

    structure: np.ndarray
    mean: np.ndarray
    drawn: np.ndarray

    @classmethod
    def of_structure(cls, structure: np.ndarray) -> "Layers":
        """For a picture on which no texture is drawn."""
        return cls(structure, structure, structure.copy())

    def blended(self, places: np.ndarray, mean: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """(n, 8, 8, C) float samples of some cells, with the shares that two grids give of the mean and the noise."""
        structure, expected, drawn = (
            cells.cut(each, places).astype(np.float32) for each in (self.structure, self.mean, self.drawn)
        )
        return (
            structure + _by_pixel(mean, places) * (expected - structure) + _by_pixel(noise, places) * (drawn - expected)
        )


def mend(layers: Layers, mends: Mends, amount: float = 1) -> np.ndarray:
    """Changes `layers.drawn`, and returns it. `amount` is the share of the texture layer that the user asked for."""
    picture, coded = layers.drawn, mends.steps > 0
    rows, columns, amounts = mends.points.spread(float(step_of(mends.point_step)), *picture.shape[:2])
    turned_down = (mends.mean < WHOLE) | (mends.noise < WHOLE)
    changed = coded | ndimage.binary_dilation(turned_down, np.ones((3, 3)))
    changed[rows // CELL, columns // CELL] = True
    every = np.argwhere(changed)
    cell_of_amount = _numbers(changed)[rows // CELL, columns // CELL]
    numbers_of_coded = _numbers(coded)

    for start in range(0, len(every), _CELLS_AT_ONCE):
        places = every[start : start + _CELLS_AT_ONCE]
        added = np.zeros((len(places), CELL, CELL, picture.shape[2]), np.float32)
        has_correction = coded[*places.T]
        at = tuple(places[has_correction].T)
        # A correction of the mean fades with the mean, and one of the structure does not.
        steps = step_of(mends.steps[at]) * (1 - mends.mean[at] / np.float32(WHOLE) * (1 - amount))
        added[has_correction] = cells.untransformed(
            mends.coefficients[numbers_of_coded[at]] * steps[:, None, None, None]
        )
        own = (cell_of_amount >= start) & (cell_of_amount < start + len(places))
        np.add.at(added, (cell_of_amount[own] - start, rows[own] % CELL, columns[own] % CELL), amount * amounts[own])
        samples = layers.blended(places, mends.mean, mends.noise) + cells.as_samples(added, picture.dtype)
        cells.paste(picture, places, cells.rounded(samples, picture.dtype))
    return picture


def _by_pixel(quarters: np.ndarray, places: np.ndarray) -> np.ndarray:
    """(n, 8, 8, 1) shares. Each corner has the least share of its four cells, so no cell gets more than its own."""
    around = cells.squares(quarters, places - 1, 3)
    around = np.minimum(around[:, 1:], around[:, :-1])
    corners = np.minimum(around[:, :, 1:], around[:, :, :-1]) / np.float32(WHOLE)
    return (_RAMPS @ corners @ _RAMPS.T)[..., None]


def _numbers(marked: np.ndarray) -> np.ndarray:
    """Each marked cell's place among the marked ones, in reading order."""
    return marked.cumsum().reshape(marked.shape) - 1
