"""How far a sample is from Gaussian, and so how much of its look a Gaussian model will lose."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mottle.fields._checks import centred
from mottle.fields.textons import luminance_weights

__all__ = ["Gaussianity", "measure_gaussianity"]

_MOST_KURTOSIS = 1.1  # Ballé's threshold between texture and structure
_MOST_SKEWNESS = 0.75  # a gamma law this skewed has an excess kurtosis of 0.84, a little under that threshold
_SCALES = 3  # octaves in which differences are tested
_LEAST_DIFFERENCES = 1000  # with fewer, chance alone moves the kurtosis by a good part of the threshold


@dataclass(frozen=True)
class Gaussianity:
    """Moments of the luminance. All are 0 for a Gaussian field."""

    skewness: float
    kurtosis: float  # in excess of a Gaussian's
    edge_kurtosis: float  # the highest among differences of neighbours, in four directions and at three scales

    @property
    def is_gaussian(self) -> bool:
        return abs(self.skewness) <= _MOST_SKEWNESS and max(abs(self.kurtosis), self.edge_kurtosis) <= _MOST_KURTOSIS


def measure_gaussianity(sample: np.ndarray, mask: np.ndarray | None = None) -> Gaussianity:
    field, _, mask = centred(sample, mask)
    plane = np.where(mask, field @ luminance_weights(field.shape[2]), np.nan)
    skewness, kurtosis = _moments(plane[mask])
    edges = [_moments(differences)[1] for differences in neighbour_differences(plane)]
    return Gaussianity(skewness, kurtosis, max(edges, default=0.0))


def neighbour_differences(plane: np.ndarray) -> Iterator[np.ndarray]:
    """The differences between neighbours, as one flat array for each of four directions at each of three scales.

    NaN marks a hidden pixel. Arrays too short to give a reliable statistic are left out.
    """
    for _ in range(_SCALES):
        here, right, below, diagonal = plane[:-1, :-1], plane[:-1, 1:], plane[1:, :-1], plane[1:, 1:]
        for differences in (right - here, below - here, diagonal - here, below - right):
            if (found := differences[~np.isnan(differences)]).size >= _LEAST_DIFFERENCES:
                yield found
        plane = ((here + right + below + diagonal) / 4)[::2, ::2]


def _moments(values: np.ndarray) -> tuple[float, float]:
    if np.ptp(values) == 0:
        return 0.0, 0.0
    scores = (values - values.mean()) / values.std()
    squares = scores**2
    return float(np.mean(squares * scores)), float(np.mean(squares**2) - 3)
