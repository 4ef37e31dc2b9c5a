"""Fits GMRFs and textons to a sample, and takes the one whose error and bytes cost least."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft

from mottle.bitstream import adaptive
from mottle.fields.fourier import frequencies, from_fourier, grid_mean
from mottle.fields.gmrf import causal_offsets
from mottle.fields.noise import match_moments
from mottle.regions.bands import DEEPEST
from mottle.regions.chunk import ALPHABET, COEFFICIENTS, packed_coefficients
from mottle.regions.find.rounding import rounded_to_neighbours
from mottle.regions.find.sample import TextureSample
from mottle.regions.model import (
    GAIN_UNIT,
    GMRF_RADII,
    GMRF_UNIT,
    GRID,
    SIDE,
    TEXTON_SIDES,
    TEXTON_UNIT,
    FieldModel,
    RegionModel,
)
from mottle.texture.region_chunk import BALANCE_UNIT, DENSEST, GAUSSIAN

# Set by judgement, not fitted.
_REFITS = 2  # of a GMRF, each time with its own spectrum standing in for the coarse bands that were not seen
_TEXTON_RANGE = 0.07  # of the root mean square amplitude: the least that a texton spells out
# A smoother texture is drawn as Gaussian, since impulses look further from it than Gaussian noise does.
_LEAST_SKEWNESS, _LEAST_KURTOSIS = 0.2, 1.5
_ONE_SIDED = 0.7  # the balance of impulses from which all get one sign


def fitted(sample: TextureSample, drawn: np.ndarray, family: str, byte_price: float, texture: float = 1) -> RegionModel:
    """The model for drawing the share `drawn` of each frequency, `texture` times as strongly as the sample has it.

    `family` is "gmrf", "texton" or "auto". A model's error is the squared error of its amplitudes, as a share of the
    drawn power. `byte_price` is the share that one byte must remove.
    """
    weights = drawn * seen_more_if_coarse()
    wanted = [sample.filled_power(field) for field in range(len(sample.power))]
    total = sum(grid_mean(weights * power, GRID) for power in wanted)

    def error(field: int, spectrum: FieldModel | None) -> float:
        power = wanted[field]
        if spectrum is None:
            return grid_mean(weights * power, GRID) / total
        # A measured amplitude is off by chance. That is no error of the model, and to follow it is one.
        followed = 0 if spectrum.is_gmrf else (spectrum.size / SIDE) ** 2
        chance = (1 - 2 * followed) / (4 * sample.windows + 1)
        return grid_mean(weights * ((np.sqrt(power) - spectrum.amplitude) ** 2 - chance * power), GRID) / total

    def best(field: int) -> FieldModel:
        costs = {}
        for candidate in _candidates(sample, field, family, weights):
            spectrum, price = _levelled(candidate, wanted[field], drawn), byte_price * _size(candidate)
            costs[error(field, spectrum) + price] = spectrum
            if not spectrum.is_gmrf and 2 * price > min(
                costs
            ):  # the next texton is taken to have twice the bytes or more
                break
        return costs[min(costs)]

    spectra = [best(field) for field in range(len(wanted))]
    while len(spectra) > 1 and error(len(spectra) - 1, None) < byte_price * _size(spectra[-1]):
        spectra.pop()
    scaled = tuple(_levelled(each, texture**2 * power, drawn) for each, power in zip(spectra, wanted, strict=False))
    return RegionModel(scaled, sample.shares, *_impulses(sample, spectra[0], drawn))


def seen_more_if_coarse() -> np.ndarray:
    """Weights of the frequencies. People see an error in a coarse band more than one in a fine band (Ballé, 2012)."""
    return 1 / np.maximum(np.hypot(*frequencies(GRID)), 1 / SIDE)


def _candidates(sample: TextureSample, field: int, family: str, weights: np.ndarray) -> Iterator[FieldModel]:
    if family != "texton":
        for radius in GMRF_RADII:
            spectrum, innovation = _gmrf(sample.filled_power(field), radius)
            for _ in range(_REFITS * (sample.depths.min() < DEEPEST)):
                spectrum, innovation = _gmrf(sample.filled_power(field, innovation * spectrum.amplitude**2), radius)
            yield spectrum
    if family != "gmrf":
        power = sample.filled_power(field)
        relative = power * grid_mean(weights, GRID) / grid_mean(weights * power, GRID)
        yield from (_texton(relative, side) for side in TEXTON_SIDES)


def _gmrf(power: np.ndarray, radius: int) -> tuple[FieldModel, float]:
    """The most likely one, by the Yule-Walker equations; and the variance of what it cannot predict."""
    lag, offsets = fft.irfft2(power, GRID), causal_offsets(radius)
    among = lag[*np.moveaxis(offsets[:, None] - offsets, 2, 0)] + 1e-5 * lag[0, 0] * np.eye(len(offsets))
    exact, values = np.linalg.solve(among, lag[*offsets.T]), np.zeros(len(offsets))
    # Round one coefficient at a time, and let the others make up for it. Otherwise a sharp spectrum is spoilt.
    for index in range(len(offsets)):
        values[index] = np.rint(exact[index] * GMRF_UNIT).clip(-COEFFICIENTS.largest, COEFFICIENTS.largest)
        done, rest = slice(index + 1), slice(index + 1, None)
        target = lag[*offsets[rest].T] - among[rest, done] @ values[done] / GMRF_UNIT
        exact[rest] = np.linalg.solve(among[rest, rest], target)
    spectrum = FieldModel(radius, values.astype(int))
    return spectrum, grid_mean(power / spectrum.amplitude**2, GRID)


def _texton(power: np.ndarray, side: int) -> FieldModel:
    """From a spectrum of about 1, averaged down to a grid of `side`."""
    if side < SIDE:
        lags = np.r_[: side // 2, -side // 2 : 0]
        window = np.cos(np.pi * lags / side) ** 2
        power = fft.rfft2(fft.irfft2(power, GRID)[np.ix_(lags, lags)] * np.outer(window, window)).real
    steps = np.log(np.maximum(power, _TEXTON_RANGE**2)) * TEXTON_UNIT / 2
    return FieldModel(side, rounded_to_neighbours(steps.clip(-ALPHABET / 2, ALPHABET / 2 - 1)))


def _levelled(spectrum: FieldModel, power: np.ndarray, drawn: np.ndarray) -> FieldModel:
    """With the gain that gives the drawn bands their variance."""
    wanted, present = (grid_mean(each * drawn, GRID) for each in (power, spectrum.amplitude**2))
    gain = spectrum.gain + round(GAIN_UNIT / 2 * math.log2(wanted / present))
    return replace(spectrum, gain=min(max(gain, -128), 127))


def _size(spectrum: FieldModel) -> int:
    """About its bytes."""
    if spectrum.is_gmrf:
        return 2 + len(packed_coefficients([spectrum]))
    values = spectrum.values[None]
    return 2 + len(adaptive.encode([(adaptive.Grid(values.shape, ALPHABET, smooth=True), values)]))


def _impulses(sample: TextureSample, spectrum: FieldModel, drawn: np.ndarray) -> tuple[int, int]:
    """The codes of the density and balance that give the draw the sample's skewness and kurtosis."""
    skewness, kurtosis = sample.shape(drawn)
    if abs(skewness) < _LEAST_SKEWNESS and kurtosis < _LEAST_KURTOSIS:
        return GAUSSIAN, 0
    taps = from_fourier(spectrum.amplitude * np.sqrt(drawn), GRID)
    law = match_moments(taps, skewness, kurtosis)
    if abs(law.balance) > _ONE_SIDED:  # a few dark specks amid bright ones would show more than too low a kurtosis
        law = match_moments(taps, skewness, 0, slack=math.inf)
    if law.density == math.inf:
        return GAUSSIAN, 0
    return min(round(8 * (math.log2(law.density) + 12)) + 1, DENSEST), round(law.balance * BALANCE_UNIT)
