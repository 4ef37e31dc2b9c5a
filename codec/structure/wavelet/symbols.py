"""From coefficients to range-coded tokens and back, given the model's forecast of each."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from mottle.bitstream import range_coder
from mottle.bitstream.errors import FormatError

COEFFICIENT_LIMIT = 1 << 21
PROBABILITY_BITS = range_coder.PRECISION
_DIRECT = 16  # ranks below this are their own token; above, four tokens share an octave and raw bits follow
TOKENS = 96
RAW_BITS = np.array([0 if token < _DIRECT else token // 4 - 2 for token in range(TOKENS)], np.int32)
FIRST_RANK = np.array([t if t < _DIRECT else (4 + t % 4) << (t // 4 - 2) for t in range(TOKENS)], np.int32)


class Tables:
    """The stored probability tables: (tables, TOKENS) frequencies of at least 1, each row summing to 2^24."""

    def __init__(self, frequencies: np.ndarray) -> None:
        self.frequencies = frequencies
        self.bits = (PROBABILITY_BITS - np.log2(frequencies) + RAW_BITS).astype(np.float32)

    @cached_property
    def coders(self) -> list:
        return [range_coder.implementation().table(row) for row in self.frequencies]


@dataclass(frozen=True)
class Forecast:
    """(N,) arrays. A coefficient is coded by its rank in the order centre, centre + lean, centre - lean..."""

    centre: np.ndarray
    lean: np.ndarray  # 1 or -1
    table: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Forecast":
        return Forecast(self.centre[chosen], self.lean[chosen], self.table[chosen])

    def ranks(self, values: np.ndarray) -> np.ndarray:
        distance = (values - self.centre) * self.lean
        return 2 * np.abs(distance) - (distance > 0)

    def values(self, ranks: np.ndarray) -> np.ndarray:
        distance = ((ranks + 1) >> 1) * (2 * (ranks & 1) - 1)
        return (self.centre + distance * self.lean).clip(-COEFFICIENT_LIMIT, COEFFICIENT_LIMIT)


def tokens_of(ranks: np.ndarray) -> np.ndarray:
    tokens = ranks.astype(np.int32)
    large = np.flatnonzero(ranks >= _DIRECT)
    tokens[large] = np.searchsorted(FIRST_RANK, ranks[large], side="right") - 1
    return tokens


class SymbolWriter:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._coder = range_coder.implementation().encoder()

    def raw(self, value: int, bits: int) -> None:
        self._coder.raw(np.array([value]), np.array([bits]))

    def coefficients(self, values: np.ndarray, forecast: Forecast) -> None:
        ranks = forecast.ranks(values)
        tokens = tokens_of(ranks)
        order, tables, counts = _by_table(forecast)
        ordered = tokens[order]
        for table, count, stop in zip(tables, counts, accumulate(counts), strict=True):
            self._coder.symbols(ordered[stop - count : stop], self._tables.coders[table])
        if (large := tokens >= _DIRECT).any():
            self._coder.raw(ranks[large] - FIRST_RANK[tokens[large]], RAW_BITS[tokens[large]])

    def finish(self) -> bytes:
        return self._coder.words().astype("<u4").tobytes()


class SymbolReader:
    def __init__(self, tables: Tables, data: bytes) -> None:
        if len(data) % 4:
            raise FormatError("damaged file: the wavelet stream ends inside a word")
        self._tables = tables
        self._coder = range_coder.implementation().decoder(np.frombuffer(data, "<u4"))

    def raw(self, bits: int) -> int:
        with _checked():
            return int(self._coder.raw(np.array([bits]))[0])

    def coefficients(self, forecast: Forecast) -> np.ndarray:
        order, tables, counts = _by_table(forecast)
        tokens = np.empty(len(order), np.int32)
        with _checked():
            if tables:
                coders = map(self._tables.coders.__getitem__, tables)
                tokens[order] = np.concatenate(list(map(self._coder.symbols, coders, counts)))
            if len(large := np.flatnonzero(tokens >= _DIRECT)):
                found = tokens[large]
                tokens[large] = FIRST_RANK[found] + self._coder.raw(RAW_BITS[found])
        return forecast.values(tokens)


@contextmanager
def _checked() -> Iterator[None]:
    try:
        yield
    except range_coder.InvalidStream:
        raise FormatError("damaged file: the wavelet stream is invalid") from None


def _by_table(forecast: Forecast) -> tuple[np.ndarray, list[int], list[int]]:
    """The places in coding order, the tables in use, and how many places use each: one call of the coder a table."""
    counts = np.bincount(forecast.table)
    used = np.flatnonzero(counts)
    return np.argsort(forecast.table, kind="stable"), used.tolist(), counts[used].tolist()
