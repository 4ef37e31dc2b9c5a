"""Makes libmottle's weights small for the web. `unpacked` in source/assets.ts undoes it.

A file is deflated here, since servers compress only the types that they know. Inside are the count of 32-bit words, in
4 bytes, and then:

    exponents   a byte for each word: 0 for a plain word, or else 128 + e
    factors     a signed byte for each word that is not plain: the word is the float32 of this times 2 to the power e
    planes      the lowest byte of each plain word, then each one's second byte, and so on

Weights that were trained in 8 bits become factors. Those of float16 stay plain, and their two low planes are zeros.
"""

import zlib

import numpy as np
from scipy import ndimage

from mottle.bitstream.compression import RAW_DEFLATE
from mottle.texture.draw.graph import GROUP

_RUN = 16  # weights of a matrix's row: so many must share an exponent, or it would cost more than it saves
_LARGEST_FACTOR, _FURTHEST_EXPONENT = 127, 100


def packed(words: bytes) -> bytes:
    """Each part is deflated with tables of its own."""
    compressor, parts = zlib.compressobj(9, wbits=RAW_DEFLATE), _parts(words)
    return b"".join(compressor.compress(part) + compressor.flush(zlib.Z_BLOCK) for part in parts) + compressor.flush()


def holds(file: bytes, words: bytes) -> bool:
    """Whether `packed` made this of these words. zlib differs between machines, so the bytes themselves may too."""
    return zlib.decompress(file, RAW_DEFLATE) == b"".join(_parts(words))


def _parts(words: bytes) -> list[bytes]:
    bits = np.frombuffer(words, "<u4")
    # A program holds GROUP rows of a matrix in turn, so each column here runs along rows.
    table = np.pad(bits, (0, -len(bits) % GROUP)).reshape(-1, GROUP)
    exponents = ndimage.grey_opening(_lowest_bits(table), (_RUN, 1), mode="nearest")
    with np.errstate(all="ignore"):  # some words are no numbers
        factors = np.ldexp(table.view("<f4").astype(float), -exponents)
        small = factors.clip(-_LARGEST_FACTOR, _LARGEST_FACTOR).astype(np.int8)
        exact = np.ldexp(small.astype("<f4"), exponents).view("<u4") == table
    fits = ndimage.binary_opening(exact & (np.abs(exponents) < _FURTHEST_EXPONENT), np.ones((_RUN, 1)))
    fits, exponents, small = (each.ravel()[: len(bits)] for each in (fits, exponents, small))
    plain = bits[~fits].tobytes()
    head = len(bits).to_bytes(4, "little") + np.where(fits, 128 + exponents, 0).astype(np.uint8).tobytes()
    return [head, small[fits].tobytes(), *(plain[byte::4] for byte in range(4))]


def _lowest_bits(words: np.ndarray) -> np.ndarray:
    """The power of two that the lowest set bit of each float32 stands for. For zero it is very high."""
    mantissas, exponents = (words & 0x7FFFFF | 0x800000).astype(np.int32), (words >> 23 & 0xFF).astype(np.int32)
    return np.where(words == 0, _FURTHEST_EXPONENT, np.log2(mantissas & -mantissas).astype(np.int32) + exponents - 150)
