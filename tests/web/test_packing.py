"""The weights' form on the web, read here by its description."""

import zlib

import numpy as np

from mottle.texture.draw.graph import GROUP
from mottle.web import packing


def unpacked(file):
    parts = zlib.decompress(file, -15)
    count = int.from_bytes(parts[:4], "little")
    exponents = np.frombuffer(parts, np.uint8, count, 4).astype(int)
    factors = np.frombuffer(parts, np.int8, np.count_nonzero(exponents), 4 + count)
    planes = np.frombuffer(parts[4 + count + len(factors) :], np.uint8).reshape(4, -1)
    words = np.zeros(count, "<u4")
    words[exponents > 0] = (factors * 2.0 ** (exponents[exponents > 0] - 128)).astype("<f4").view("<u4")
    words[exponents == 0] = planes.T.copy().view("<u4").ravel()
    return words.tobytes()


def test_any_words_come_back():
    odd = np.array([0.0, -0.0, np.inf, np.nan, 1e-42, 3e38, 128, -128, 0.5], "<f4")
    words = (
        np.random.default_rng(0).bytes(4004) + odd.repeat(30 * GROUP).tobytes() + np.arange(501, dtype="<i4").tobytes()
    )
    assert unpacked(packing.packed(words)) == words


def test_weights_of_eight_bits_take_little_more_than_their_entropy():
    random = np.random.default_rng(0)
    matrices = np.rint(random.normal(0, 16, (40, 96, GROUP))) * 2.0 ** random.integers(-12, -4, (40, 1, GROUP))
    words = (matrices + 0).astype("<f4").tobytes()
    assert unpacked(packing.packed(words)) == words
    assert 8 * len(packing.packed(words)) / matrices.size < np.log2(16 * np.sqrt(2 * np.pi * np.e)) + 0.4
