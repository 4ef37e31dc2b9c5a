"""Wavelet transforms by integer lifting (Daubechies and Sweldens), mirrored at the ends as in JPEG 2000."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

FACTOR_BITS = 24
ONE = 1 << FACTOR_BITS
SAMPLE_LIMIT = 1 << 30  # no picture reaches it; it keeps the arithmetic of a damaged stream defined
_SLAB_SAMPLES = 1 << 16

Split = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Wavelet:
    """Factors are in units of 1 / ONE."""

    steps: tuple[int, ...]  # analysis adds neighbours times these to the odd, the even, the odd... samples
    low_gain: int  # applied before synthesis
    high_gain: int
    fraction_bits: int  # of the samples, against the coded coefficients


# Cohen, Daubechies and Feauveau's 9/7, scaled to be nearly orthonormal; and linear interpolation, which in
# quarters needs no rounding: the noise of a reversible 5/3's rounding would cost about a quarter of a bit a pixel.
CDF_97 = Wavelet(steps=(-26610918, -888859, 14812790, 7440810), low_gain=14593904, high_gain=19287161, fraction_bits=8)
INTERPOLATING = Wavelet(steps=(-ONE // 2,), low_gain=ONE, high_gain=ONE, fraction_bits=2)


def times(values: np.ndarray, factor: int) -> np.ndarray:
    """values * factor / ONE to the nearest integer, halves upwards, as a new int64 array."""
    product = np.multiply(values, factor, dtype=np.int64)
    product += ONE // 2
    product >>= FACTOR_BITS
    return product


def split_reversibly(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The interpolating low and high halves of (N >= 2, M) even integers, along axis 0."""
    halves = samples[0::2].astype(np.int64), samples[1::2].astype(np.int64)
    for index, factor in enumerate(INTERPOLATING.steps):
        _lift(halves, index, factor, np.add)
    return halves


def remainders(low: np.ndarray, details: Sequence[np.ndarray], shape: tuple[int, int]) -> np.ndarray:
    """The next interpolating detail band modulo 4, which follows from every sample being a whole number.

    `details` are the level's earlier bands and `shape` is the next one's. Only the last bits matter, so sums may wrap.
    """

    def across(plane: np.ndarray) -> np.ndarray:
        return ((plane + np.concatenate([plane[:, 1:], plane[:, -1:]], axis=1)) >> 1)[:, : shape[1]]

    def down(plane: np.ndarray) -> np.ndarray:
        return ((plane + np.concatenate([plane[1:], plane[-1:]])) >> 1)[: shape[0]]

    low, *details = (plane.astype(np.int8) for plane in (low, *details))
    if len(details) == 2:
        return -(across(details[1]) + down(details[0] + across(low))) & 3
    return -(down(low) if details else across(low)) & 3


def analyse(plane: np.ndarray, split: Split) -> tuple[np.ndarray, list[np.ndarray]]:
    """One level of an (H, W) plane: its low band, and the bands that are high across, down, and both ways."""
    upper, lower = _split_columns(plane, split)
    low, across = (half.T for half in _split_columns(upper.T, split))
    down, both = (half.T for half in _split_columns(lower.T, split))
    return low, [across, down, both]


def synthesise(low: np.ndarray, details: Sequence[np.ndarray], wavelet: Wavelet) -> np.ndarray:
    """The inverse of `analyse`, as int32."""
    across, down, both = details
    upper = _merge_columns(low.T, across.T, wavelet).T
    lower = _merge_columns(down.T, both.T, wavelet).T
    return _merge_columns(upper, lower, wavelet)


def _split_columns(plane: np.ndarray, split: Split) -> tuple[np.ndarray, np.ndarray]:
    if len(plane) == 1:
        return plane, plane[:0]
    low, high = np.empty_like(plane[0::2]), np.empty_like(plane[1::2])
    for slab in _slabs(plane):
        low[:, slab], high[:, slab] = split(plane[:, slab])
    return low, high


def _merge_columns(low: np.ndarray, high: np.ndarray, wavelet: Wavelet) -> np.ndarray:
    if not len(high):
        return low
    plane = np.empty_like(low, np.int32, shape=(len(low) + len(high), low.shape[1]))
    for slab in _slabs(plane):
        halves = times(low[:, slab], wavelet.low_gain), times(high[:, slab], wavelet.high_gain)
        for index, factor in reversed(list(enumerate(wavelet.steps))):
            _lift(halves, index, factor, np.subtract)
        for parity, half in enumerate(halves):
            plane[parity::2, slab] = half.clip(-SAMPLE_LIMIT, SAMPLE_LIMIT, out=half)
    return plane


def _slabs(plane: np.ndarray) -> list[slice]:
    columns = max(_SLAB_SAMPLES // len(plane), 32)  # narrower slabs would waste most of each cache line
    return [slice(left, left + columns) for left in range(0, plane.shape[1], columns)]


def _lift(halves: tuple[np.ndarray, np.ndarray], index: int, factor: int, apply: np.ufunc) -> None:
    """Do or undo lifting step `index` on the (even, odd) samples, in place."""
    even, odd = halves
    if index % 2:
        target, neighbours = even, np.concatenate([odd[:1], odd, odd[-1:]])
    else:
        target, neighbours = odd, np.concatenate([even, even[-1:]])
    count = len(target)
    apply(target, times(neighbours[:count] + neighbours[1 : count + 1], factor), out=target)
