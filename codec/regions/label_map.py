"""A map of kinds as symbols that are mostly 0, which the grid coder codes cheaply.

Each block's kind is guessed from the blocks to its left and above, so that a straight border costs next to nothing.
"""

import numpy as np

from mottle.bitstream import adaptive
from mottle.bitstream.errors import FormatError


def alphabet(kinds: int) -> int:
    """The two guesses, no kind, and each kind; rounded up to even."""
    return (kinds + 4) // 2 * 2


def to_symbols(labels: np.ndarray) -> np.ndarray:
    padded = np.pad(labels.astype(np.int16), ((1, 0), (1, 0)))
    first, second = _guesses(padded[1:, :-1], padded[:-1, 1:], padded[:-1, :-1])
    index = np.where(labels == first, 0, np.where(labels == second, 1, padded[1:, 1:] + 2))
    return adaptive.signed(index)


def from_symbols(symbols: np.ndarray, kinds: int) -> np.ndarray:
    rows, columns = symbols.shape
    index = adaptive.unsigned(symbols)
    if index.max() > kinds + 2:
        raise FormatError("damaged file: a block is of no known kind")
    padded = np.zeros((rows + 1, columns + 1), np.uint8)
    for diagonal in range(rows + columns - 1):
        y = np.arange(max(diagonal - columns + 1, 0), min(diagonal + 1, rows))
        x = diagonal - y
        first, second = _guesses(padded[y + 1, x], padded[y, x + 1], padded[y, x])
        padded[y + 1, x + 1] = np.choose(np.minimum(index[y, x], 2), (first, second, index[y, x] - 2))
    return padded[1:, 1:]


def _guesses(left: np.ndarray, above: np.ndarray, corner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """If the left block continues the corner block downwards, this one is likely to continue the block above."""
    return np.where(left == corner, above, left), np.where(left == corner, left, above)
