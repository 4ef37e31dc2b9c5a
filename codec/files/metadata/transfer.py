"""Transfer curves, from a sample of 0 to 1 to linear light, and the colour spaces of ITU-T H.273 (cICP)."""

from collections.abc import Callable

import numpy as np

Curve = Callable[[np.ndarray], np.ndarray]

# H.273's code points.
BT709_PRIMARIES, UNSPECIFIED = 1, 2
SRGB_TRANSFER, PQ, HLG = 13, 16, 18
RGB_MATRIX, FULL_RANGE = 0, 1
SRGB_CICP = (BT709_PRIMARIES, SRGB_TRANSFER, RGB_MATRIX, FULL_RANGE)
NARROW_BLACK, NARROW_WHITE = 16, 235  # at 8 bits; at more, shifted left

# x and y of white, red, green and blue, times 100000 as in PNG (H.273, table 2).
_D65 = (31270, 32900)
_SMPTE_170 = (*_D65, 63000, 34000, 31000, 59500, 15500, 7000)
_P3 = (68000, 32000, 26500, 69000, 15000, 6000)
SRGB_CHROMATICITIES = (*_D65, 64000, 33000, 30000, 60000, 15000, 6000)
CHROMATICITIES: dict[int, tuple[int, ...]] = {
    BT709_PRIMARIES: SRGB_CHROMATICITIES,
    UNSPECIFIED: SRGB_CHROMATICITIES,
    4: (31000, 31600, 67000, 33000, 21000, 71000, 14000, 8000),
    5: (*_D65, 64000, 33000, 29000, 60000, 15000, 6000),
    6: _SMPTE_170,
    7: _SMPTE_170,
    8: (31000, 31600, 68100, 31900, 24300, 69200, 14500, 4900),
    9: (*_D65, 70800, 29200, 17000, 79700, 13100, 4600),
    11: (31400, 35100, *_P3),
    12: (*_D65, *_P3),
    22: (*_D65, 63000, 34000, 29500, 60500, 15500, 7700),
}

# Where ITU-R BT.2408 puts a sheet of white paper.
_PQ_WHITE = 203  # cd/m2
_HLG_WHITE = 0.75  # of the signal


def from_srgb(samples: np.ndarray) -> np.ndarray:
    return np.where(samples <= 0.04045, samples / 12.92, ((samples + 0.055) / 1.055) ** 2.4)


def to_srgb(light: np.ndarray) -> np.ndarray:
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)


def power(exponent: float) -> Curve:
    return lambda samples: samples**exponent


def _camera(offset: float, slope: float, knee: float) -> Curve:
    """The inverse of a television camera's curve: a line up to the signal `knee`, and a power of 0.45 above."""
    return lambda samples: np.where(samples < knee, samples / slope, ((samples + offset) / (1 + offset)) ** (1 / 0.45))


def _logarithmic(decades: float) -> Curve:
    return lambda samples: np.where(samples > 0, 10 ** (decades * (samples - 1)), 0)


def _from_pq(samples: np.ndarray) -> np.ndarray:
    """SMPTE ST 2084."""
    root = samples ** (32 / 2523)
    ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
    return 10_000 / _PQ_WHITE * ratio ** (8192 / 1305)


def _from_hlg(samples: np.ndarray) -> np.ndarray:
    """ITU-R BT.2100's scene light."""

    def scene(signal: np.ndarray) -> np.ndarray:
        return np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12)

    return scene(samples) / scene(np.array(_HLG_WHITE))


# H.273, table 3. White is 1; only PQ and HLG go far beyond it.
CURVES: dict[int, Curve] = {
    **dict.fromkeys((1, 6, 11, 12, 14, 15), _camera(0.099, 4.5, 0.081)),
    UNSPECIFIED: from_srgb,
    4: power(2.2),
    5: power(2.8),
    7: _camera(0.1115, 4, 0.0912),
    8: power(1),
    9: _logarithmic(2),
    10: _logarithmic(2.5),
    SRGB_TRANSFER: from_srgb,
    PQ: _from_pq,
    17: lambda samples: 52.37 / 48 * samples**2.6,
    HLG: _from_hlg,
}


def narrow_limits(dtype: np.dtype) -> tuple[int, int]:
    """The samples that are black and white when cICP's full-range flag is 0."""
    shift = 8 * (dtype.itemsize - 1)
    return NARROW_BLACK << shift, NARROW_WHITE << shift
