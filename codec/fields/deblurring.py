"""Leclaire and Moisan's blind deblurring: of a family of filters, the one that gives the highest sharpness index S.

The filters are isotropic, so each is a gain at every frequency |f|, in cycles a pixel. The searches take one or more
grey crops of a picture. They make it as sharp as it can be without ringing, which is sharper than photographs are.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from scipy import fft, optimize, special

from mottle.fields._checks import as_plane
from mottle.fields.fourier import frequencies
from mottle.fields.sharpness import prepared, significance

__all__ = ["best_profile", "best_wiener", "profile_gain", "wiener_gain"]

_MOST_BLUR = 4.0  # pixels
_BLUR_STEP = 0.25  # pixels, of the scan that the finer search starts from
_REGULARISATION_DECADES = -4, -3, -2, -1  # from 8-bit rounding to a noisy photograph; the published value is 0.01
_KNOTS = 20  # of a profile, from 0 to the corner of the spectrum; this and the next three are as published
_FIRST_PEAK = 5  # the knot at which the first profile is highest
_FIRST_HEIGHT = 2.0
_PUBLISHED_PIXELS = 512 * 512  # S grows with the pixels, so it is scaled to this size before smoothness is taken off
_ITERATIONS = 40  # of L-BFGS, for each place of the peak


def gaussian_gain(frequency: np.ndarray, blur: float) -> np.ndarray:
    """What a Gaussian blur of this deviation, in pixels, leaves of each frequency."""
    return np.exp(-2 * np.pi**2 * blur**2 * frequency**2)


def wiener_gain(frequency: np.ndarray, blur: float, regularisation: float = 0.01) -> np.ndarray:
    """The filter that undoes a Gaussian blur, for a picture whose power falls as 1/f^2 under white noise."""
    left = gaussian_gain(frequency, blur)
    return left / (left**2 + 4 * np.pi**2 * regularisation * frequency**2)


def profile_gain(frequency: np.ndarray, profile: np.ndarray) -> np.ndarray:
    """The filter that joins the profile's values by straight lines, from frequency 0 to sqrt(1/2)."""
    return np.interp(frequency, np.linspace(0, math.sqrt(0.5), len(profile)), profile)


def best_wiener(crops: Sequence[np.ndarray], *, regularisation: float | None = None) -> tuple[float, float]:
    """The blur and, unless it is given, the regularisation of the sharpest `wiener_gain`. Flat crops give blur 0."""
    indices = _indices(crops)
    decades = _REGULARISATION_DECADES if regularisation is None else (math.log10(regularisation),)
    if not indices:
        return 0.0, 10.0 ** decades[0]

    def loss(point: Sequence[float]) -> float:
        blur, decade = map(float, point)
        return -sum(index.value(wiener_gain(index.frequency, blur, 10**decade)) for index in indices)

    start = np.array(min(product(np.arange(0, _MOST_BLUR, _BLUR_STEP), decades), key=loss))
    simplex = start + np.array([(0, 0), (_BLUR_STEP / 2, 0), (0, 0.5 if start[1] < decades[-1] else -0.5)])
    options = {"initial_simplex": simplex, "xatol": 0.02, "fatol": math.inf}
    bounds = (0, _MOST_BLUR), (decades[0], decades[-1])
    blur, decade = optimize.minimize(loss, start, method="Nelder-Mead", bounds=bounds, options=options).x
    return float(blur), float(10**decade)


def best_profile(crops: Sequence[np.ndarray], *, smoothness: float = 10.0) -> np.ndarray:
    """(20,): the sharpest `profile_gain` that starts at 1, rises, and then falls to 0.

    `smoothness` times the sum of its squared steps is taken off S: 100 is safe, and under 25 may ring. The published
    search is a random walk of 10000 steps. This one follows the gradient, and needs some hundreds.
    """
    indices = _indices(crops)
    profile = np.interp(np.arange(_KNOTS), (0, _FIRST_PEAK, _KNOTS - 1), (1, _FIRST_HEIGHT, 0))
    # Where each frequency lies between two knots, to carry a gradient from the frequencies to the knots.
    places = [np.modf((index.frequency.ravel() * math.sqrt(2) * (_KNOTS - 1)).clip(0, _KNOTS - 1)) for index in indices]
    scale = _PUBLISHED_PIXELS / max(sum(index.pixels for index in indices), 1)

    def loss(profile: np.ndarray) -> tuple[float, np.ndarray]:
        steps = np.diff(profile)
        total, gradient = smoothness * float(steps @ steps), -2 * smoothness * np.diff(steps, prepend=0, append=0)
        for index, (share, knot) in zip(indices, places, strict=True):
            value, slope = index.value_and_slope(profile_gain(index.frequency, profile))
            total -= scale * value
            for offset, weight in enumerate((1 - share, share)):
                gradient -= scale * np.bincount(knot.astype(int) + offset, weight * slope.ravel(), _KNOTS + 1)[:-1]
        return total, gradient

    # A search fixes the knot at which the rise ends. It is repeated with that knot at, and just before, the peak
    # that it found, until the peak stays put.
    tried: set[int] = set()
    while splits := {min(max(int(profile.argmax()) - back, 0), _KNOTS - 2) for back in (0, 1)} - tried:
        tried.add(max(splits))
        profile = _least_unimodal(loss, profile, max(splits))
    return profile


def _least_unimodal(
    loss: Callable[[np.ndarray], tuple[float, np.ndarray]], start: np.ndarray, split: int
) -> np.ndarray:
    """The profile of least loss that rises from 1 up to the knot `split`, and falls to 0 from the next one."""
    # Each inner knot is its neighbour towards the end of its own side, plus a step of 0 or more.
    knot, step = np.ogrid[:_KNOTS, 1 : _KNOTS - 1]
    sums = np.where(knot <= split, step <= knot, step >= knot).astype(float)
    ends = (np.arange(_KNOTS) <= split).astype(float)

    def loss_of_steps(steps: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = loss(ends + sums @ steps)
        return value, gradient @ sums

    steps = np.linalg.solve(sums[1:-1], (start - ends)[1:-1]).clip(0)
    options = {"maxiter": _ITERATIONS, "ftol": 1e-5}
    return ends + sums @ optimize.minimize(loss_of_steps, steps, jac=True, bounds=optimize.Bounds(0), options=options).x


class _FilteredIndex:
    """S of one crop after any filter, from a single FFT. A gain is given on the half grid of `frequency`."""

    def __init__(self, plane: np.ndarray) -> None:
        self._shape, self.pixels = (plane.shape[0], plane.shape[1]), plane.size
        down, across = frequencies(self._shape)
        self.frequency = np.hypot(down, across)
        spectrum = fft.rfft2((plane - plane.mean()) / plane.std())
        self._spectrum = spectrum.astype(np.complex64)
        self._copies = np.where((across == 0) | (across == 0.5), 1, 2)  # of each column, in the whole grid
        powers = [4 * np.sin(np.pi * f) ** 2 * np.abs(spectrum) ** 2 for f in (down, across)]
        self._powers = [power for power in powers if power.sum() > 1e-12 * self.pixels**2]  # of the differences

    def value(self, gain: np.ndarray) -> float:
        return significance(self._terms(gain)[0])

    def value_and_slope(self, gain: np.ndarray) -> tuple[float, np.ndarray]:
        """S, and its derivative by the gain at each frequency."""
        score, deviation, norms, blend, differences = self._terms(gain)
        # The score is (expected - variation) / deviation. Each of_ below is a derivative by the gain.
        signs = sum(np.roll(np.sign(step), 1, axis) - np.sign(step) for axis, step in enumerate(differences))
        of_variation = (self._spectrum * fft.rfft2(signs).conj()).real / self.pixels
        of_expected, of_variance = np.zeros_like(gain), np.zeros_like(gain)
        for power, norm in zip(self._powers, norms, strict=True):
            of_norm = power * gain / (norm * self.pixels)
            of_expected += of_norm * math.sqrt(2 * self.pixels / math.pi)
            through_norm = np.sum(self._copies * blend * power * gain**2) / norm**2
            of_variance += (4 * blend * power * gain / norm - 2 * through_norm * of_norm) / (math.pi * self.pixels)
        of_score = (of_expected - of_variation - score * of_variance / (2 * deviation)) / deviation
        hazard = math.sqrt(2 / math.pi) / special.erfcx(score / math.sqrt(2))
        return significance(score), self._copies * of_score * hazard / math.log(10)

    def _terms(self, gain: np.ndarray) -> tuple[float, float, list[float], np.ndarray, list[np.ndarray]]:
        """By how many deviations the total variation is under its expectation, and what that was worked out from."""
        plane = fft.irfft2(self._spectrum * gain.astype(np.float32), self._shape)
        differences = [np.roll(plane, -1, axis) - plane for axis in (0, 1)]
        variation = sum(float(np.abs(step).sum()) for step in differences)
        powers = [power * gain**2 for power in self._powers]
        norms = [math.sqrt(np.sum(self._copies * power) / self.pixels) + 1e-30 for power in powers]
        blend = np.sum([power / norm for power, norm in zip(powers, norms, strict=True)], axis=0)
        deviation = math.sqrt(np.sum(self._copies * blend**2) / (math.pi * self.pixels)) + 1e-30
        expected = sum(norms) * math.sqrt(2 * self.pixels / math.pi)
        return (expected - variation) / deviation, deviation, norms, blend, differences


def _indices(crops: Sequence[np.ndarray]) -> list[_FilteredIndex]:
    return [_FilteredIndex(prepared(plane)) for plane in map(as_plane, crops) if np.ptp(plane) > 0]
