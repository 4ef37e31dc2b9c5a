"""White noise keyed by position: any window of an infinite plane, the same on every machine.

All arithmetic is modulo 2**64, and mix is the output function of SplitMix64 (Steele, Lea and Flood):

    key  = mix(mix(seed + GAMMA) + (stream + 1) * GAMMA)
    word = mix(key + (y * 2**32 + floor(x / 4)) * GAMMA)
    u    = (word >> (16 * (x mod 4))) & 0xFFFF

Pixel (y, x) is the quantile of the noise's law at (u + 1/2) / 65536, as a float32.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from statistics import NormalDist

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.errors import MottleError
from mottle.splitmix import GAMMA, mix

__all__ = ["GAUSSIAN", "MAX_DENSITY", "MIN_DENSITY", "Impulses", "match_moments", "moments_of", "white_noise"]

MIN_DENSITY = 2.0**-12  # impulses a pixel; any sparser, and under 16 of the 65536 quantiles would hold an impulse
MAX_DENSITY = 64.0  # impulses a pixel: an excess kurtosis of 1/64 at most, which no eye tells from Gaussian
_QUANTILES = 1 << 16
_PIXELS_A_WORD = 4
_PIXELS_A_STRIP = 1 << 16  # hashed at once, to stay in the cache


@dataclass(frozen=True)
class Impulses:
    """The law of a pixel: the sum of a Poisson number of impulses of +1 or -1, scaled to mean 0 and variance 1."""

    density: float = math.inf  # impulses a pixel; infinity gives the Gaussian limit
    balance: float = 0.0  # an impulse's mean sign: 1 if all are positive, -1 if all are negative

    def __post_init__(self) -> None:
        if not (MIN_DENSITY <= self.density <= MAX_DENSITY or self.density == math.inf):
            raise MottleError(f"a density is between 1/{1 / MIN_DENSITY:g} and {MAX_DENSITY:g}, or infinite")
        if not -1 <= self.balance <= 1:
            raise MottleError("a balance is between -1 and 1")


GAUSSIAN = Impulses()


def white_noise(
    shape: tuple[int, int],
    *,
    seed: int = 0,
    stream: int = 0,
    origin: tuple[int, int] = (0, 0),
    law: Impulses = GAUSSIAN,
) -> np.ndarray:
    """(H, W) float32 of mean 0 and variance 1: the window whose top left pixel is at `origin` (y, x).

    Each pair of `seed` and `stream` names an independent plane. Coordinates may be negative.
    """
    (height, width), (top, left) = shape, origin
    if min(shape) < 1:
        raise MottleError(f"a window is at least 1x1, not {width}x{height}")
    key = mix(mix(_word(seed) + GAMMA) + _word(stream + 1) * GAMMA)
    first, skip = divmod(left, _PIXELS_A_WORD)
    words = ceil_div(skip + width, _PIXELS_A_WORD)
    columns = key + (_word(first) + np.arange(words, dtype=np.uint64)) * GAMMA
    rows = ((_word(top) + np.arange(height, dtype=np.uint64)) << np.uint64(32)) * GAMMA
    quantiles = _quantiles(law)
    noise = np.empty(shape, np.float32)
    step = max(_PIXELS_A_STRIP // width, 1)
    for row in range(0, height, step):
        ranks = mix(rows[row : row + step, None] + columns).astype("<u8", copy=False).view("<u2")
        quantiles.take(ranks[:, skip : skip + width], out=noise[row : row + step], mode="clip")
    return noise


def moments_of(taps: np.ndarray, law: Impulses) -> tuple[float, float]:
    """The skewness and excess kurtosis of spot noise. `taps` is one channel of its kernel: `kernel[:, :, c]`."""
    third, fourth = _shape_factors(taps)
    return float(law.balance * third / math.sqrt(law.density)), float(fourth / law.density)


def match_moments(taps: np.ndarray, skewness: float, kurtosis: float, *, slack: float = 1.0) -> Impulses:
    """The law that gives spot noise this skewness and excess kurtosis: the inverse of `moments_of`.

    Where impulses of one sign are not skewed enough, they are thinned until they are, or until the kurtosis is
    `slack` too high. Skewness needs a kernel with a peak, such as a zero-phase one; a random-phase one has none.
    """
    third, fourth = _shape_factors(taps)
    if fourth == 0:
        return GAUSSIAN
    kurtosis = max(kurtosis, 0)
    needed = fourth * (skewness / third) ** 2 if third else 0
    kurtosis = min(max(kurtosis, needed), kurtosis + slack)
    if kurtosis * MAX_DENSITY < fourth:
        return GAUSSIAN
    density = min(max(fourth / kurtosis, MIN_DENSITY), MAX_DENSITY)
    balance = skewness * math.sqrt(density) / third if third else 0
    return Impulses(density, min(max(balance, -1), 1))


def _shape_factors(taps: np.ndarray) -> tuple[float, float]:
    """The sums of the third and fourth powers of the taps, once scaled to unit energy."""
    taps = np.asarray(taps, np.float64)
    unit = taps / (math.sqrt(np.sum(taps**2)) or 1)
    return float(np.sum(unit**3)), float(np.sum(unit**4))


def _word(value: int) -> np.ndarray:
    return np.array([int(value) % 2**64], np.uint64)


@lru_cache(maxsize=32)
def _quantiles(law: Impulses) -> np.ndarray:
    """(65536,) float32. For impulses the table itself is scaled to mean 0 and variance 1, so both are exact."""
    probabilities = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    if law.density == math.inf:
        lower = np.array(list(map(NormalDist().inv_cdf, probabilities[: _QUANTILES // 2].tolist())), np.float32)
        return np.concatenate([lower, -lower[::-1]])
    terms = int(2 * law.density) + 16  # the Poisson tail beyond is far below one quantile
    up, down = (_poisson(law.density * (1 + sign * law.balance) / 2, terms) for sign in (1, -1))
    masses = [
        math.fsum(up[count + net] * down[count] for count in range(max(-net, 0), min(terms - net, terms)))
        for net in range(1 - terms, terms)
    ]
    counts = np.searchsorted(list(accumulate(masses)), probabilities).astype(np.int64)
    total, squares = int(counts.sum()), int((counts * counts).sum())
    return ((counts * _QUANTILES - total) / math.sqrt(squares * _QUANTILES - total**2)).astype(np.float32)


def _poisson(mean: float, terms: int) -> list[float]:
    """The first Poisson probabilities, without exp(), whose last bit differs between machines."""
    weights = list(accumulate(range(1, terms), lambda weight, count: weight * mean / count, initial=1.0))
    total = math.fsum(weights)
    return [weight / total for weight in weights]
