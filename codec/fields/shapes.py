"""What a sample shows that its Gaussian model would lose: outlines, specks, or a texture that changes across it.

The kurtosis of `gaussianity` is too keen a test for this: one pebble in a field of sand fails it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mottle.fields._checks import centred
from mottle.fields.gaussianity import neighbour_differences
from mottle.fields.textons import luminance_weights

_BLOCKS = 3  # a side of the sample, whose contrasts are compared
_LINE_WINDOW = 2.0  # pixels: the deviation of the window within which gradients must agree to make a line


@dataclass(frozen=True)
class Shapes:
    sparseness: float  # of differences between neighbours: 0 if Gaussian, towards 1 for a few edges on a flat ground
    lines: float  # how far the gradients near each other agree: 1 along straight lines, under 0.4 for round specks
    unevenness: float  # the contrast of the busiest part of the sample over that of the calmest


def measure_shapes(sample: np.ndarray, mask: np.ndarray | None = None, *, faintest: float = 0.0) -> Shapes:
    """Departures from the Gaussian law that amount to less than `faintest`, in the sample's units, are not counted."""
    field, _, mask = centred(sample, mask)
    channels = field.shape[2]
    _, hues = np.linalg.eigh(field[mask].T @ field[mask])
    sparseness = 0.0
    for hue in hues.T:
        for differences in neighbour_differences(np.where(mask, field @ hue / math.sqrt(channels), np.nan)):
            # A Gaussian's mean size is sqrt(2 / pi) of its deviation. It is less with edges, and more with one wave.
            deviation = math.sqrt(np.mean(differences**2))
            departure = abs(deviation - math.sqrt(math.pi / 2) * np.mean(np.abs(differences)))
            if departure > faintest:
                sparseness = max(sparseness, float(departure / deviation))

    down, across = np.gradient(np.where(mask, field @ luminance_weights(channels), np.nan))
    inside = ~np.isnan(down + across)
    squares = np.where(inside, down + 1j * across, 0) ** 2  # the angle is doubled, so that opposite gradients agree
    energy = np.abs(squares)
    if not energy.any():
        return Shapes(sparseness, 0.0, 1.0)
    lines = np.abs(ndimage.gaussian_filter(squares, _LINE_WINDOW)).sum() / energy.sum()
    contrasts = [
        math.sqrt(block[seen].mean()) + faintest
        for block, seen in zip(_blocks(energy), _blocks(inside), strict=True)
        if seen.sum() > seen.size / 4
    ] or [1.0]
    return Shapes(sparseness, float(lines), max(contrasts) / min(contrasts) if min(contrasts) else math.inf)


def _blocks(plane: np.ndarray) -> list[np.ndarray]:
    return [block for rows in np.array_split(plane, _BLOCKS) for block in np.array_split(rows, _BLOCKS, axis=1)]
