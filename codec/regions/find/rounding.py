"""Rounds a smooth grid so that it is cheap to code."""

import numpy as np


def rounded_to_neighbours(values: np.ndarray, slack: float | np.ndarray = 0.8) -> np.ndarray:
    """Integers for (rows, columns) values. Each is what the grid coder expects, if that is off by under `slack`."""
    rows, columns = values.shape
    result, slack = np.zeros((rows, columns), np.int16), np.broadcast_to(slack, values.shape)
    result[0, 0] = np.rint(values[0, 0])
    for diagonal in range(1, rows + columns - 1):
        y = np.arange(max(diagonal - columns + 1, 0), min(diagonal + 1, rows))
        x = diagonal - y
        left, above = result[y, x - 1], result[y - 1, x]
        expected = (np.where(x > 0, left, above) + np.where(y > 0, above, left)) >> 1
        result[y, x] = np.where(np.abs(expected - values[y, x]) < slack[y, x], expected, np.rint(values[y, x]))
    return result
