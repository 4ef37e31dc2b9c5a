"""SplitMix64 (Steele, Lea and Flood, 2014), from which all of mottle's noise is made. It is part of the format.

The generator's n-th output is mix(seed + n * GAMMA), modulo 2**64, so any output can be had without those before it.
"""

import numpy as np

GAMMA = np.uint64(0x9E3779B97F4A7C15)


def mix(words: np.ndarray) -> np.ndarray:
    """The output function, on an array of uint64, which it overwrites."""
    words ^= words >> np.uint64(30)
    words *= np.uint64(0xBF58476D1CE4E5B9)
    words ^= words >> np.uint64(27)
    words *= np.uint64(0x94D049BB133111EB)
    words ^= words >> np.uint64(31)
    return words


def offset_of(seed: int) -> int:
    """What the decoder's `seed` option adds to each of its generators. Seed 0 adds nothing."""
    return int(mix(np.array([seed], np.uint64))[0])
