"""The filters that split a region into coded coarse bands and drawn fine ones. All are on a spectrum's half grid.

A `depth` counts the half octaves that are drawn. Some results are cached, and must not be changed.
"""

from functools import cache

import numpy as np

from mottle.fields.fourier import frequencies
from mottle.regions.model import FLOOR_UNIT, GRID, FieldModel

# These are part of the format.
DEEPEST = 8
_NUGGET = 0.05  # the structure is taken to be the low-passed field plus coding noise of this share of the field's power


@cache
def low_pass(depth: float, grid: tuple[int, int] = GRID) -> np.ndarray:
    """What the encoder keeps. It falls from 1 to 0 over one octave, as in Ballé's filter bank."""
    radius = np.hypot(*frequencies(grid))
    return np.cos(np.pi / 2 * np.log2(np.clip(radius * 2 ** (depth / 2 + 1), 1, 2))) ** 2


def kriging(depth: int) -> np.ndarray:
    """From the structure to the field's mean given the structure. It is scaled to be 1 where all is kept."""
    kept = low_pass(depth)
    return (1 + _NUGGET) * kept / (kept * kept + _NUGGET)


def trusted(depth: int) -> np.ndarray:
    """The share of the field that the mean holds."""
    return kriging(depth) * low_pass(depth)


@cache
def unexplained(depth: int) -> np.ndarray:
    """The share of the field's power that even an exact structure does not tell."""
    return np.maximum(1 - trusted(depth), 0)


def drawn_power(spectrum: FieldModel, depth: int) -> np.ndarray:
    """The field's spectrum given the structure: what was taken out, and what was too weak for the structure coder."""
    power, share = spectrum.amplitude**2, unexplained(depth)
    if spectrum.floor:
        floor = 2 ** ((spectrum.floor - 128) / FLOOR_UNIT)
        lost = floor / (low_pass(depth) ** 2 * power + floor)
        share = share + (1 - share) * lost * (1 - low_pass(DEEPEST))
    return power * share
