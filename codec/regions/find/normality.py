"""Whether an area could be a draw of one stationary Gaussian field.

In such a draw every band's samples are Gaussian. Specks and threads give a band skewness, and edges or an uneven
strength give it kurtosis. This is the test of Jarque and Bera, on each octave of each plane.
"""

import numpy as np
from scipy import fft

from mottle.regions import bands
from mottle.regions.find.sample import FEW, MANY, TextureSample
from mottle.regions.model import SIDE

_OCTAVES = 3
_FAINT = 0.5  # 8-bit levels squared: a weaker band is mostly rounding
_CHANCE = 3.5  # standard errors
_SKEWNESS, _KURTOSIS = 0.02, 0.06  # too little to see, however large the area
_NEVER = 0.9  # too much, whatever chance allows: a regular wave is like few samples, and has a kurtosis of -1.5
_INNER = np.s_[..., SIDE // 4 : -SIDE // 4, SIDE // 4 : -SIDE // 4]  # the windows overlap, but these parts do not


def is_gaussian(pixels: np.ndarray, area: np.ndarray) -> bool:
    """`area` is a grid of blocks. Most areas fail at a first look."""
    whole = area, np.full(area.shape, bands.DEEPEST), np.ones(area.shape)
    return all(_passes(TextureSample.of(pixels, *whole, most=most)) for most in (FEW, MANY))


def _passes(sample: TextureSample) -> bool:
    spectra, inside = fft.rfft2(sample.detail), sample.tapers[_INNER] > 0
    for octave in range(_OCTAVES):
        response = (bands.low_pass(2 * octave) if octave else 1) - bands.low_pass(2 * octave + 2)
        for band in fft.irfft2(spectra * response.astype(np.float32)).swapaxes(0, 1):
            values = band[_INNER][inside]
            if (variance := np.mean(values**2)) < _FAINT:
                continue
            # Neighbouring samples are alike, so they count as fewer: by the sums of powers of their correlations.
            correlations = fft.irfft2(np.square(np.abs(fft.rfft2(band * sample.tapers))).sum(0))
            correlations = np.abs(correlations / correlations[0, 0])
            errors = np.sqrt([6 * np.sum(correlations**3), 24 * np.sum(correlations**4)]) / np.sqrt(len(values))
            found = np.mean(values**3) / variance**1.5, np.mean(values**4) / variance**2 - 3
            if (np.abs(found) > np.minimum(np.hypot((_SKEWNESS, _KURTOSIS), _CHANCE * errors), _NEVER)).any():
                return False
    return True
