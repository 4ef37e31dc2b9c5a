"""constriction's range coder (Bamler), with the interface of `plain_range_coder`."""

from typing import Any

import constriction
import numpy as np

from mottle.bitstream.plain_range_coder import InvalidStream

_CATEGORICAL = constriction.stream.model.Categorical(perfect=False)
_UNIFORM = constriction.stream.model.Uniform()


class ConstrictionTable:
    def __init__(self, frequencies: np.ndarray) -> None:
        self.model = constriction.stream.model.Categorical(_weights(frequencies), perfect=False)


class ConstrictionEncoder:
    def __init__(self) -> None:
        self._coder = constriction.stream.queue.RangeEncoder()

    def symbols(self, symbols: np.ndarray, table: ConstrictionTable) -> None:
        self._coder.encode(symbols.astype(np.int32, copy=False), table.model)

    def each(self, symbols: np.ndarray, frequencies: np.ndarray) -> None:
        self._coder.encode(symbols.astype(np.int32, copy=False), _CATEGORICAL, _weights(frequencies))

    def raw(self, values: np.ndarray, bits: np.ndarray) -> None:
        self._coder.encode(values.astype(np.int32, copy=False), _UNIFORM, _sizes(bits))

    def words(self) -> np.ndarray:
        return self._coder.get_compressed()


class ConstrictionDecoder:
    def __init__(self, words: np.ndarray) -> None:
        self._coder = constriction.stream.queue.RangeDecoder(words.astype(np.uint32))

    def symbols(self, table: ConstrictionTable, count: int) -> np.ndarray:
        return self._read(table.model, count)

    def each(self, frequencies: np.ndarray) -> np.ndarray:
        return self._read(_CATEGORICAL, _weights(frequencies))

    def raw(self, bits: np.ndarray) -> np.ndarray:
        return self._read(_UNIFORM, _sizes(bits))

    def _read(self, *model: Any) -> np.ndarray:
        try:
            return self._coder.decode(*model)
        except AssertionError:  # how constriction reports words that no encoder writes
            raise InvalidStream from None


def _weights(frequencies: np.ndarray) -> np.ndarray:
    """constriction gives each symbol 1 and shares out the rest in proportion, which returns these very frequencies."""
    return frequencies - 1.0


def _sizes(bits: np.ndarray) -> np.ndarray:
    return 1 << bits.astype(np.int32, copy=False)
