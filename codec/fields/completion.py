"""Kaseb's completion: a Roesser model is run into a hole from two opposite corners, on errors borrowed from beside it.

Borrowed errors carry edges that Gaussian ones lack, but they repeat what they were borrowed from. For a fresh draw,
and for holes of any shape, see `inpainting`.
"""

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.fields._checks import as_field, as_mask, centred
from mottle.fields.identification import fit_roesser

__all__ = ["complete"]


def complete(values: np.ndarray, hole: np.ndarray, *, orders: tuple[int, int] = (3, 3), window: int = 20) -> np.ndarray:
    """(H, W, C): `values` with the `hole` (H, W) filled, by way of the rectangle that holds it."""
    values = as_field(values)
    hole = as_mask(hole, values.shape)
    if not hole.any():
        return values.copy()
    rows, columns = _bounds(hole)
    if columns.stop - columns.start == hole.shape[1]:
        raise MottleError("the hole is as wide as the field, which leaves nothing beside it to borrow from")
    field, mean, _ = centred(values, ~hole)
    forwards = _run_into(field, hole, orders, window)
    backwards = _run_into(field[::-1, ::-1], hole[::-1, ::-1], orders, window)[::-1, ::-1]

    # Each run joins the two sides that it starts from, so it gets all the weight there. The runs are independent,
    # and their weights' squares sum to 1: weights that themselves sum to 1 would halve the variance in the middle.
    y, x = np.ogrid[rows, columns]
    from_start = np.minimum(y - rows.start, x - columns.start) + 0.5
    from_end = np.minimum(rows.stop - y, columns.stop - x) - 0.5
    angle = np.arctan2(from_start, from_end)[..., None]
    field[rows, columns] = np.cos(angle) * forwards + np.sin(angle) * backwards
    return np.where(hole[..., None], field + mean, values)


def _bounds(hole: np.ndarray) -> tuple[slice, slice]:
    rows, columns = (np.flatnonzero(hole.any(axis=axis)) for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def _run_into(field: np.ndarray, hole: np.ndarray, orders: tuple[int, int], window: int) -> np.ndarray:
    """The hole's rectangle, continued from above and from the left."""
    rows, columns = _bounds(hole)
    # The columns that lend their pixels and errors to the hole's: those outside it, from the left, repeated as needed.
    lenders = np.resize(np.delete(np.arange(field.shape[1]), columns), columns.stop - columns.start)
    patched = field.copy()
    patched[rows, columns] = field[rows, lenders]
    model = fit_roesser(patched, orders=orders, window=window)
    # A run starts from states of zero. The mirrored margin takes the large errors that this causes.
    errors = model.inverse().run(np.pad(patched[: rows.stop], ((window, 0), (window, 0), (0, 0)), "reflect"))
    inside = errors[window:, window:]
    inside[rows, columns] = inside[rows, lenders]  # the hole's own errors would redraw the pasted pixels, seams and all
    return model.run(errors)[window:, window:][rows, columns]
