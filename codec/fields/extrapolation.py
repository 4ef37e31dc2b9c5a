"""A model of the detail that a picture is too coarse to hold, for super-resolution without a sample.

The spectrum of the picture's finest octave is continued outwards as a power law, in each direction and in colour.
"""

import numpy as np
from scipy import fft, ndimage

from mottle.fields._checks import as_field
from mottle.fields._patches import spread_squares
from mottle.fields.fourier import frequencies, from_fourier, hermitian_power, middle
from mottle.fields.periodic import periodic_plus_smooth
from mottle.fields.superresolution import coarse_power
from mottle.fields.textons import fade_edges, luminance_weights

__all__ = ["extrapolated_kernel", "local_contrast"]

_SEGMENT = 64  # pixels a side of the pieces whose spectra are averaged
_MOST_SEGMENTS_ALONG = 16  # a side of the picture
_DIRECTIONS = 12  # over half a turn
_OCTAVES = (0.125, 0.25), (0.25, 0.5)  # cycles a pixel: the two finest
# Power falls as 1 / f^slope. At 2 every octave has the same variance, as in natural scenes: a flatter spectrum is
# the sensor's noise or an earlier sharpening, and would give ever more grain.
_SLOPES = np.arange(2, 6.1, 0.25)
_REACH = 8  # coarse pixels of the kernel
_WINDOW = 5  # pixels a side, over which the local contrast is measured
_EVEN_CONTRAST = 0.72  # what `local_contrast` would measure on white noise; dividing by it gives even texture 1


def extrapolated_kernel(coarse: np.ndarray, factor: int) -> np.ndarray:
    """(h, w, C, C): a kernel on a grid `factor` times finer, whose field shrinks to detail like the picture's."""
    coarse = as_field(coarse)
    measured = _mean_spectrum(coarse)
    grid = _SEGMENT, _SEGMENT
    fine = factor * _SEGMENT, factor * _SEGMENT
    down, across = np.meshgrid(*[fft.fftfreq(_SEGMENT)] * 2, indexing="ij")
    lower, upper = ((np.hypot(down, across) > low) & (np.hypot(down, across) <= high) for low, high in _OCTAVES)
    total = np.trace(measured, axis1=2, axis2=3)
    if not total[upper].any():
        return np.zeros((1, 1, coarse.shape[2], 1))

    # Power laws are compared with the picture after shrinking them, which blurs and aliases as the picture was.
    radius = factor * np.hypot(*frequencies(fine))  # in cycles a coarse pixel
    shrunk = {slope: coarse_power(np.maximum(radius, 1 / _SEGMENT) ** -slope, grid, factor) for slope in _SLOPES}
    ratios = [(total / shrunk[slope])[lower].mean() / (total / shrunk[slope])[upper].mean() for slope in _SLOPES]
    slope = _SLOPES[np.abs(np.subtract(ratios, 1)).argmin()]  # which fits both octaves with one level
    weights = _direction_weights(down[upper], across[upper])
    levels = np.einsum("fk,fcd->kcd", weights / weights.sum(axis=0), measured[upper] / shrunk[slope][upper, None, None])

    # Lower frequencies come from the picture itself, so the law is cut off, and the kernel is small.
    amplitude = np.maximum(radius, _OCTAVES[0][1]) ** (-slope / 2)
    roots = np.tensordot(_direction_weights(*frequencies(fine)), hermitian_power(levels, 0.5), 1)
    return fade_edges(middle(from_fourier(amplitude[..., None, None] * roots, fine), (factor * _REACH,) * 2))


def local_contrast(coarse: np.ndarray) -> np.ndarray:
    """(H, W): how strong the finest detail is round each pixel, where the whole picture's is 1.

    It is taken in the direction in which it is weakest, so that an outline does not count as texture.
    """
    coarse = as_field(coarse)
    plane = np.pad(coarse @ luminance_weights(coarse.shape[2]), 1, "reflect", reflect_type="odd").astype(np.float32)
    least = np.full(coarse.shape[:2], np.inf, np.float32)
    for step in (0, 1), (1, 0), (1, 1), (1, -1):
        bends = (np.roll(plane, step, (0, 1)) + np.roll(plane, np.negative(step), (0, 1)) - 2 * plane)[1:-1, 1:-1] ** 2
        np.minimum(least, ndimage.uniform_filter(bends, _WINDOW) / (bends.mean() or 1), out=least)
    # The opening removes what is left of corners and thin lines.
    contrast = ndimage.gaussian_filter(ndimage.grey_opening(np.sqrt(least.clip(0)), _WINDOW + 2), 1) / _EVEN_CONTRAST
    # Values over 1 are held back, since the busiest spots are more often an eye or a word than texture.
    return np.minimum(contrast, np.sqrt(contrast))


def _mean_spectrum(field: np.ndarray) -> np.ndarray:
    """(64, 64, C, C): the real part of the spectrum, averaged over pieces of the field."""
    spectra = []
    for piece in spread_squares(field, _SEGMENT, _MOST_SEGMENTS_ALONG):
        piece = np.pad(piece, [(0, _SEGMENT - side) for side in piece.shape[:2]] + [(0, 0)], "symmetric")
        spectra.append(fft.fft2(periodic_plus_smooth(piece - piece[0, 0])[0], axes=(0, 1), norm="ortho"))
    return np.einsum("pyxc,pyxd->yxcd", spectra, np.conj(spectra)).real / len(spectra)


def _direction_weights(down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """(..., directions), which sum to 1: how much each frequency belongs to each direction."""
    turns = np.arctan2(down, across)[..., None] / np.pi * _DIRECTIONS - np.arange(_DIRECTIONS)
    return (1 - np.abs((turns + _DIRECTIONS / 2) % _DIRECTIONS - _DIRECTIONS / 2)).clip(0)
