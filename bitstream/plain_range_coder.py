"""The range coder of docs/format/entropy.md in plain Python, for platforms that lack constriction.

It writes the same words as constriction.
"""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import repeat

import numpy as np

from mottle.bitstream.errors import FormatError

PRECISION = 24  # a table's frequencies sum to 2^24
_WORD_BITS = 32
_WORD = 1 << _WORD_BITS
_FULL_RANGE = _WORD * _WORD - 1
_BATCH = 1 << 16  # symbols that are turned into Python integers at a time


class InvalidStream(FormatError):
    """Words that no encoder writes."""


class PlainTable:
    """One set of frequencies, prepared for coding many symbols."""

    def __init__(self, frequencies: np.ndarray) -> None:
        self.bounds = _bounds(frequencies)
        self.bounds_list = self.bounds.tolist()


class PlainEncoder:
    def __init__(self) -> None:
        self._range = _FULL_RANGE
        self._low = 0  # the last two words of the interval's lower end, and any carry out of them
        self._settled: list[np.ndarray] = []  # the words before those; each may hold a carry for the one before it

    def symbols(self, symbols: np.ndarray, table: PlainTable) -> None:
        self._narrow(table.bounds[symbols], table.bounds[symbols + 1])

    def each(self, symbols: np.ndarray, frequencies: np.ndarray) -> None:
        """(N,) symbols, each with its own row of (N, alphabet) frequencies."""
        bounds, rows = _bounds(frequencies), np.arange(len(symbols))
        self._narrow(bounds[rows, symbols], bounds[rows, symbols + 1])

    def raw(self, values: np.ndarray, bits: np.ndarray) -> None:
        """(N,) values, each of its own number of bits."""
        spare = PRECISION - bits.astype(np.int64)
        self._narrow(values << spare, (values + 1) << spare)

    def words(self) -> np.ndarray:
        """The stream so far, which decodes alike whatever follows it."""
        if self._range == _FULL_RANGE:
            return np.zeros(0, np.uint32)
        last = (self._low + _WORD - 1) >> _WORD_BITS
        # If the interval ends within that word, a second one keeps what follows from leading out of it.
        ending = [last, 0] if (self._low + self._range) >> _WORD_BITS == last else [last]
        words = np.concatenate([*self._settled, np.array(ending, np.int64)])
        while (carries := words >> _WORD_BITS).any():
            words &= _WORD - 1
            words[:-1] += carries[1:]
        return words.astype(np.uint32)

    def _narrow(self, starts: np.ndarray, stops: np.ndarray) -> None:
        low, range_, sizes = self._low, self._range, stops - starts
        for first in range(0, len(starts), _BATCH):
            batch, settled = slice(first, first + _BATCH), []
            for start, size in zip(starts[batch].tolist(), sizes[batch].tolist(), strict=True):
                unit = range_ >> PRECISION
                low += unit * start
                range_ = unit * size
                if range_ < _WORD:
                    settled.append(low >> _WORD_BITS)
                    low, range_ = (low % _WORD) << _WORD_BITS, range_ << _WORD_BITS
            self._settled.append(np.array(settled, np.int64))
        self._low, self._range = low, range_


class PlainDecoder:
    """Its methods mirror the encoder's, return int32 arrays, and raise InvalidStream."""

    def __init__(self, words: np.ndarray) -> None:
        self._words = map(int, words)
        self._range = _FULL_RANGE
        self._point = next(self._words, 0) * _WORD + next(self._words, 0)

    def symbols(self, table: PlainTable, count: int) -> np.ndarray:
        return self._read(repeat(table.bounds_list, count))

    def each(self, frequencies: np.ndarray) -> np.ndarray:
        return self._read(_bounds(frequencies).tolist())

    def raw(self, bits: np.ndarray) -> np.ndarray:
        return self._read(range(0, (1 << PRECISION) + 1, 1 << (PRECISION - count)) for count in bits.tolist())

    def _read(self, tables: Iterable[list[int] | range]) -> np.ndarray:
        point, range_, symbols = self._point, self._range, []
        for bounds in tables:
            unit = range_ >> PRECISION
            if (quantile := point // unit) >> PRECISION:
                raise InvalidStream
            symbol = bisect_right(bounds, quantile) - 1
            start = bounds[symbol]
            point -= unit * start
            range_ = unit * (bounds[symbol + 1] - start)
            if range_ < _WORD:
                point, range_ = (point << _WORD_BITS) + next(self._words, 0), range_ << _WORD_BITS
            symbols.append(symbol)
        self._point, self._range = point, range_
        return np.array(symbols, np.int32)


def _bounds(frequencies: np.ndarray) -> np.ndarray:
    """(..., A) -> (..., A + 1): where each symbol's interval starts, and where the last one stops."""
    bounds = np.zeros((*frequencies.shape[:-1], frequencies.shape[-1] + 1), np.int64)
    np.cumsum(frequencies, -1, np.int64, bounds[..., 1:])
    return bounds
