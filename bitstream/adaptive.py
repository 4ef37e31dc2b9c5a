"""Range coding of grids of small integers, with probabilities counted in integers as the grid is coded.

Cells are visited in wavefronts, so that each step is one vector call and still knows the cells to its left,
above it, and in the channel before.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mottle.bitstream import range_coder
from mottle.bitstream.errors import FormatError

_TOTAL = 1 << range_coder.PRECISION  # what a table's frequencies sum to
_CLASS_OF_ACTIVITY = np.array([0, 1, 2, 3, 3, 4, 4, 4, 4, 5])
_CLASSES, _LEANS = 6, 3
_DECAY = (2, 5, 7, 9, 11, 13)  # sixteenths, by class: how the prior count falls with each step away from zero
_PRIOR = 256  # count of a zero residual before anything is seen
_SHARED, _OWN = 8, 56  # what one symbol adds to the counts of all channels, and of its own


@dataclass(frozen=True)
class Grid:
    shape: tuple[int, int, int]  # channels, rows, columns
    alphabet: int  # even; values run from -alphabet / 2 to alphabet / 2 - 1
    smooth: bool  # predict each value from its neighbours


def encode(layers: list[tuple[Grid, np.ndarray]]) -> bytes:
    coder = range_coder.implementation().encoder()
    for grid, values in layers:

        def code(
            cells: tuple, base: np.ndarray, sign: np.ndarray, frequencies: np.ndarray, v: np.ndarray = values
        ) -> np.ndarray:
            symbols = (sign * (v[cells] - base) % frequencies.shape[1]).astype(np.int32)
            coder.each(symbols, frequencies)
            return symbols

        _walk(grid, code)
    return coder.words().astype(">u4").tobytes().rstrip(b"\0")


def decode(data: bytes, grids: list[Grid]) -> list[np.ndarray]:
    coder = range_coder.implementation().decoder(np.frombuffer(data + bytes(-len(data) % 4), ">u4"))
    try:
        return [_walk(grid, lambda cells, base, sign, frequencies: coder.each(frequencies)) for grid in grids]
    except range_coder.InvalidStream:
        raise FormatError("damaged file: the texture parameters do not decode") from None


def signed(index: np.ndarray) -> np.ndarray:
    """0, 1, 2, 3, 4 as 0, -1, 1, -2, 2: a grid's values are cheaper the nearer they are to 0."""
    return np.where(index % 2, -(index + 1) // 2, index // 2)


def unsigned(values: np.ndarray) -> np.ndarray:
    """The reverse of `signed`."""
    return np.where(values < 0, -2 * values - 1, 2 * values)


def _walk(grid: Grid, code: Callable[..., np.ndarray]) -> np.ndarray:
    channels, rows, columns = grid.shape
    size, half = grid.alphabet, grid.alphabet // 2
    # One cell of zeros before each axis. Positions are flat indices into these.
    padded = (channels + 1, rows + 1, columns + 1)
    values, sizes = np.zeros((2, np.prod(padded)), np.int16)
    up, before = columns + 1, (rows + 1) * (columns + 1)
    counts = np.tile(_prior(size).repeat(_LEANS, 0), (channels, 1, 1))

    every = np.indices(grid.shape, np.int32).reshape(3, -1)
    front = every.sum(0)
    every = every[:, np.argsort(front, kind="stable")]
    places = (every[0] + 1) * np.int64(before) + (every[1] + 1) * up + every[2] + 1
    lefts = places - np.where((every[2] == 0) & (every[1] > 0), up, 1)
    aboves = np.where(every[1] == 0, lefts, places - up)
    stops = np.bincount(front).cumsum().tolist()
    for start, stop in zip([0, *stops], stops, strict=False):
        cells, at, left, above = every[:, start:stop], places[start:stop], lefts[start:stop], aboves[start:stop]
        total = values[left] + values[above]
        base: np.ndarray | int
        sign: np.ndarray | int
        if grid.smooth:
            base, sign, lean = total >> 1, 1, total & 1
        else:
            base, sign, lean = 0, np.where(total < 0, -1, 1), np.minimum(np.abs(total), _LEANS - 1)
        context = _CLASS_OF_ACTIVITY.take(sizes[left] + sizes[above] + sizes[at - before], mode="clip") * _LEANS + lean
        symbols = code(tuple(cells), base, sign, _frequencies(counts, cells[0], context))
        values[at] = (base + sign * symbols + half) % size - half
        sizes[at] = np.minimum(symbols, size - symbols)
        seen = context * size + symbols
        counts += _SHARED * np.bincount(seen, minlength=counts[0].size).reshape(counts[0].shape)
        np.add.at(counts.reshape(-1), cells[0] * counts[0].size + seen, _OWN)
    return values.reshape(padded)[1:, 1:, 1:]


def _prior(size: int) -> np.ndarray:
    """(classes, size) counts, two-sided geometric about symbol 0."""
    distances = [min(symbol, size - symbol) for symbol in range(size)]
    return np.array([[1 + _PRIOR * decay**d // 16**d for d in distances] for decay in _DECAY], np.int64)


def _frequencies(counts: np.ndarray, channels: np.ndarray, contexts: np.ndarray) -> np.ndarray:
    """Each cell's table. A large front has more cells than there are tables, so then each table is made once."""
    if len(contexts) <= counts[..., 0].size:
        return shared_out(counts[channels, contexts])
    return shared_out(counts.reshape(-1, counts.shape[2])).take(channels * counts.shape[1] + contexts, 0)


def shared_out(counts: np.ndarray) -> np.ndarray:
    """Frequencies in proportion to the counts, after each symbol has been given 1."""
    free = _TOTAL - counts.shape[1]
    frequencies = counts * free // counts.sum(1, keepdims=True)
    frequencies[:, 0] += free - frequencies.sum(1)
    return frequencies + 1
