"""Texture similarity from the statistics of a steerable pyramid's bands.

STSIM is by Zhao, Reyes, Pappas and Neuhoff (2008); SSTSIM and the magnitude RMSE are by Ballé (2012).
A band's variance and correlations are weighted sums of the periodogram, so no band is ever formed.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from mottle.tools.metrics.pixelwise import LUMINANCE_FLOOR
from mottle.tools.metrics.planes import luma, periodic, tiles

OCTAVES = 5  # the coarsest has a period of 32 pixels, four to a tile; a low-pass band holds the rest
ORIENTATIONS = 8
ROUNDING_POWER = 1 / 12  # levels squared: what rounding to 8 bits adds; anything fainter counts as nothing
MIN_SIDE = 16


@dataclass(frozen=True)
class Bands:
    """Each array is (tiles, bands); the last band is the low-pass."""

    mean: np.ndarray
    power: np.ndarray  # variance over the filter's energy: white noise has its own variance in every band
    across: np.ndarray  # correlation with the next sample to the right, at the band's own sampling rate
    down: np.ndarray


def low_pass(radius: np.ndarray, octaves: int) -> np.ndarray:
    """The response that remains without the finest `octaves`, at `radius` cycles per pixel."""
    if octaves == 0:
        return np.ones_like(radius)
    return np.cos(np.pi / 2 * np.log2(np.clip(radius * 2 ** (octaves + 1), 1, 2))) ** 2


def power_responses(shape: tuple[int, int]) -> np.ndarray:
    """The squared filters (bands, H, W), finest octave first. They sum to one."""
    fy, fx = np.meshgrid(fft.fftfreq(shape[0]), fft.fftfreq(shape[1]), indexing="ij")
    radius, angle = np.hypot(fy, fx), np.arctan2(fy, fx)
    centres = np.arange(ORIENTATIONS)[:, None, None] * np.pi / ORIENTATIONS
    offset = np.abs((angle - centres + np.pi / 2) % np.pi - np.pi / 2)
    wedges = np.cos(np.minimum(ORIENTATIONS / 4 * offset, np.pi / 2)) ** 6
    wedges /= wedges.sum(axis=0)
    rings = [low_pass(radius, octave) - low_pass(radius, octave + 1) for octave in range(OCTAVES)]
    return np.concatenate([*(ring * wedges for ring in rings), low_pass(radius, OCTAVES)[None]])


@lru_cache(maxsize=2)
def _weights(shape: tuple[int, int]) -> np.ndarray:
    """(3, bands, H * W): from a periodogram to each band's power and its covariances across and down."""
    responses = power_responses(shape)
    responses /= np.maximum(responses.sum(axis=(1, 2), keepdims=True), 1)  # a small tile has all but empty bands
    octave = np.arange(len(responses))[:, None, None] // ORIENTATIONS
    lag = 2 ** np.maximum(octave - 1, 0)  # the two finest octaves both reach the Nyquist frequency
    across = np.cos(2 * np.pi * lag * fft.fftfreq(shape[1]))
    down = np.cos(2 * np.pi * lag * fft.fftfreq(shape[0])[:, None])
    return np.stack([responses, responses * across, responses * down]).reshape(3, len(responses), -1)


def bands(values: np.ndarray) -> Bands:
    """The statistics of the luma of (H, W, C), tile by tile."""
    means, moments = [], []
    for where in tiles(values.shape):
        tile = luma(values[where])
        spectrum = fft.fft2(periodic(tile - tile.mean()))
        means.append(tile.mean())
        moments.append(_weights(tile.shape) @ (np.abs(spectrum).ravel() ** 2 / tile.size))
    power, across, down = np.stack(moments, axis=1)
    mean = np.zeros_like(power)
    mean[:, -1] = means
    return Bands(mean, np.maximum(power, 0), across / (power + ROUNDING_POWER), down / (power + ROUNDING_POWER))


def stsim(a: Bands, b: Bands) -> float:
    correlations = (1 - np.abs(a.across - b.across) / 2) * (1 - np.abs(a.down - b.down) / 2)
    return float(np.mean((_luminance_contrast(a, b) * correlations) ** 0.25))


def sstsim(a: Bands, b: Bands, tile_weights: np.ndarray | None = None) -> float:
    return float(np.average(np.mean(_luminance_contrast(a, b) ** 0.25, axis=1), weights=tile_weights))


def magnitude_rmse(a: Bands, b: Bands) -> float:
    return float(np.sqrt(np.mean((np.sqrt(a.power) - np.sqrt(b.power)) ** 2)))


def _luminance_contrast(a: Bands, b: Bands) -> np.ndarray:
    luminance = (2 * np.abs(a.mean * b.mean) + LUMINANCE_FLOOR) / (a.mean**2 + b.mean**2 + LUMINANCE_FLOOR)
    contrast = (2 * np.sqrt(a.power * b.power) + ROUNDING_POWER) / (a.power + b.power + ROUNDING_POWER)
    return luminance * contrast
