"""Range coding of whole numbers in batches, with probabilities that follow the latest batches.

A number is a token, which tells its size, and raw bits. docs/format/entropy.md specifies it.
"""

from dataclasses import dataclass

import numpy as np

from mottle.bitstream import range_coder
from mottle.bitstream.adaptive import shared_out

_DIRECT = 4  # tokens below this are the number itself; each later one covers an octave
_DECAY_UNIT = 64
_PRIOR = 16  # scales the prior counts to a sum of about 1024
_SEEN = 128  # what one token adds to its count
_FORGETTING = 2  # after each batch the counts lose this power of two's share: a quarter


@dataclass(frozen=True)
class Numbers:
    """One sort of number."""

    tokens: int  # sizes stay below 2^(tokens - 2)
    decays: tuple[int, ...]  # for each context, in 64ths: how the prior count falls from one token to the next
    signed: bool

    @property
    def largest(self) -> int:
        return (1 << self.tokens - 2) - 1


class Counts:
    """The probabilities of one sort of number, as they stand after the batches so far."""

    def __init__(self, numbers: Numbers) -> None:
        self.numbers = numbers
        self._prior = np.array(
            [
                [
                    1 + _PRIOR * (_DECAY_UNIT - decay) * decay**token // _DECAY_UNIT**token
                    for token in range(numbers.tokens)
                ]
                for decay in numbers.decays
            ],
            np.int64,
        )
        self._seen = np.zeros_like(self._prior)

    def frequencies(self) -> np.ndarray:
        """(contexts, tokens)."""
        return shared_out(self._prior + self._seen)

    def bits(self, values: np.ndarray, contexts: np.ndarray) -> np.ndarray:
        """What each value would cost in the next batch."""
        tokens = _tokens_of(values)
        return range_coder.PRECISION - np.log2(self.frequencies())[contexts, tokens] + self.raw_bits(tokens)

    def raw_bits(self, tokens: np.ndarray) -> np.ndarray:
        return np.where(tokens < _DIRECT, 0, tokens - 2) + (self.numbers.signed & (tokens > 0))

    def learn(self, values: np.ndarray, contexts: np.ndarray) -> None:
        places = contexts * self.numbers.tokens + _tokens_of(values)
        self._seen -= self._seen >> _FORGETTING
        self._seen += _SEEN * np.bincount(places, minlength=self._seen.size).reshape(self._seen.shape)


class BatchWriter:
    def __init__(self) -> None:
        self._coder = range_coder.implementation().encoder()

    def batch(self, counts: Counts, contexts: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Returns the values, as `BatchReader.batch` does."""
        tokens = _tokens_of(values)
        self._coder.each(tokens, counts.frequencies()[contexts])
        raw, bits = np.abs(values) - _least_of(tokens), counts.raw_bits(tokens)
        if counts.numbers.signed:
            raw = 2 * raw + (values < 0)
        self.raw(raw[bits > 0], bits[bits > 0])
        counts.learn(values, contexts)
        return values

    def raw(self, values: np.ndarray, bits: np.ndarray) -> None:
        self._coder.raw(values, bits)

    def finish(self) -> bytes:
        return self._coder.words().astype(">u4").tobytes().rstrip(b"\0")


class BatchReader:
    """Raises `range_coder.InvalidStream` on bytes that no writer made."""

    def __init__(self, data: bytes) -> None:
        self._coder = range_coder.implementation().decoder(np.frombuffer(data + bytes(-len(data) % 4), ">u4"))

    def batch(self, counts: Counts, contexts: np.ndarray) -> np.ndarray:
        tokens = self._coder.each(counts.frequencies()[contexts])
        raw, bits = np.zeros(len(tokens), np.int32), counts.raw_bits(tokens)
        raw[bits > 0] = self.raw(bits[bits > 0])
        values = _least_of(tokens) + (raw >> counts.numbers.signed)
        values = np.where(raw & counts.numbers.signed, -values, values)
        counts.learn(values, contexts)
        return values

    def raw(self, bits: np.ndarray) -> np.ndarray:
        return self._coder.raw(bits)


def _tokens_of(values: np.ndarray) -> np.ndarray:
    sizes = np.abs(values).astype(np.int32)
    return np.where(sizes < _DIRECT, sizes, np.frexp(sizes)[1] + 1).astype(np.int32)


def _least_of(tokens: np.ndarray) -> np.ndarray:
    """The smallest size that each token stands for."""
    return np.where(tokens < _DIRECT, tokens, 1 << np.maximum(tokens - 2, 0))
