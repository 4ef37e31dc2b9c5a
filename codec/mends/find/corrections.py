"""Chooses the corrections' coefficients: by what their bits buy, or to hold an error that the user was promised."""

import numpy as np

from mottle.bitstream.batches import Counts
from mottle.mends import cells, coefficients
from mottle.mends.chunk import code_of, step_of

# The steps of kept cells, as multiples of the allowed error. The last is fine enough for any samples.
_KEPT_STEPS = 4.0, 2.8, 2.0, 1.4, 0.1
_KEPT_ROUNDING = 0.38  # values round up from this far below the next step


def thrifty(coded: np.ndarray, exact: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Whole numbers for (n, planes, 8, 8) coefficients, which are in steps. `coded` is the grid of their cells.

    Each is the nearest, or one nearer to 0 if the bits that this saves are worth more than the error. `prices` gives
    each cell's squared error, in steps, that a bit is worth.
    """
    nearest = np.rint(exact).clip(-coefficients.NUMBERS.largest, coefficients.NUMBERS.largest).astype(np.int16)

    def choose(counts: Counts, contexts: np.ndarray, at: coefficients.Frequency) -> np.ndarray:
        values = nearest[:, *at].copy()
        open_ = np.flatnonzero(values)
        choices = np.stack([values[open_], values[open_] - np.sign(values[open_])])
        costs = np.square(choices - exact[open_, *at]) + prices[open_] * counts.bits(choices, contexts[open_])
        values[open_] = np.where(costs[1] < costs[0], choices[1], choices[0])
        counts.learn(values, contexts)
        return values

    return coefficients.walk(coded, coefficients.diagonals_of(nearest), choose)


def within_error(
    original: np.ndarray, structure: np.ndarray, kept: np.ndarray, allowed: float
) -> tuple[np.ndarray, np.ndarray]:
    """Step codes and coefficients for (n, 8, 8, C) cells, each as coarse as its kept pixels allow.

    `kept` is (n, 8, 8) of bool, and `allowed` their root mean square error in 8-bit levels.
    """
    dtype = original.dtype
    exact = cells.transformed(cells.as_planes(original.astype(np.float32) - structure, dtype))
    codes, values = np.zeros(len(exact), np.uint8), np.zeros(exact.shape, np.int16)
    open_ = np.arange(len(exact))
    for multiple in _KEPT_STEPS:
        code = code_of(
            max(multiple * allowed, np.abs(exact[open_]).max(initial=0) / coefficients.NUMBERS.largest * 1.1)
        )
        steps = exact[open_] / step_of(code)
        codes[open_], values[open_] = code, np.trunc(steps + np.copysign(_KEPT_ROUNDING, steps))
        correction = cells.as_samples(cells.untransformed(values[open_] * step_of(code)), dtype)
        error = cells.rounded(structure[open_] + correction, dtype).astype(np.float32) - original[open_]
        squares = np.square(cells.as_planes(error, dtype)).sum(3)
        open_ = open_[np.mean(squares, (1, 2), where=kept[open_]) > allowed**2]
    return codes, values
