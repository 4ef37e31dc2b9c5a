"""The order in which the corrections' DCT coefficients are coded, and the context of each.

One batch holds one frequency of all cells, so that NumPy codes it in one call, and each cell's context can take in
the lower frequencies of the cells on all four sides.
"""

from collections.abc import Callable, Sequence

import numpy as np

from mottle.bitstream.batches import Counts, Numbers
from mottle.mends.cells import CELL

DIAGONALS = 2 * CELL - 1
_FREQUENCIES = sorted(np.ndindex(CELL, CELL), key=sum)  # by diagonal, and then by row

# Fitted to the corrections of training pictures. They are part of the format.
_CLASS_FROM = np.array([1, 8, 16, 28, 44, 68, 104, 160, 256])  # the least activity of each context after the first
NUMBERS = Numbers(16, (3, 4, 7, 11, 16, 21, 27, 33, 39, 46), signed=True)
_LARGEST_SIZE = 8  # a larger coefficient counts as this in a context

Frequency = tuple[int, int, int]  # plane, down and across
Code = Callable[[Counts, np.ndarray, Frequency], np.ndarray]


def walk(coded: np.ndarray, diagonals: Sequence[int], code: Code) -> np.ndarray:
    """(n, planes, 8, 8) coefficients, for the n cells that the grid `coded` marks.

    `code` writes, reads or chooses one frequency's values, given their counts and contexts, and returns them.
    `diagonals` says for each plane how many are coded, from the lowest frequencies on.
    """
    count = int(coded.sum())
    values = np.zeros((len(diagonals), CELL, CELL, count), np.int16)
    sizes = np.zeros((len(diagonals) + 1, CELL + 2, CELL + 2, count), np.uint8)  # with zeros in front of each axis
    neighbours = _neighbours(coded)
    recent = np.zeros(count + 1, np.int32)  # the last entry stands for cells that are not coded
    for plane, limit in enumerate(diagonals):
        counts, own, before = Counts(NUMBERS), sizes[plane + 1], sizes[plane]
        for v, u in (each for each in _FREQUENCIES if sum(each) < limit):
            y, x = v + 2, u + 2
            near = own[y - 1, x] + own[y, x - 1] + before[y, x]
            far = own[y - 2, x] + own[y, x - 2] + own[y - 1, x - 1]
            around = 4 * recent[:-1] + recent[neighbours].sum(0)
            activity = 12 * near.astype(np.int32) + 6 * far + (around >> 5)
            values[plane, v, u] = code(counts, _CLASS_FROM.searchsorted(activity, "right"), (plane, v, u))
            own[y, x] = np.minimum(np.abs(values[plane, v, u]), _LARGEST_SIZE)
            recent[:-1] += 32 * own[y, x].astype(np.int32) - (recent[:-1] >> 3)
    return np.moveaxis(values, 3, 0)


def diagonals_of(values: np.ndarray) -> list[int]:
    """For each plane of (n, planes, 8, 8) coefficients, how many diagonals it takes to hold all that are not 0."""
    return (values.any(0) * (np.indices((CELL, CELL)).sum(0) + 1)).max((1, 2)).tolist()


def _neighbours(coded: np.ndarray) -> np.ndarray:
    """(4, n): the numbers of the coded cells beside each, or n where there is none."""
    rows, columns = np.nonzero(coded)
    numbers = np.full(np.add(coded.shape, 2), len(rows), np.int32)
    numbers[rows + 1, columns + 1] = np.arange(len(rows))
    return np.stack([numbers[rows + down, columns + across] for down, across in ((0, 1), (1, 0), (1, 2), (2, 1))])
