"""Gauss-Markov random fields, as causal vector autoregressions whose channels are fitted jointly.

A fit in two dimensions need not be stable, so nothing here runs the recursion: all goes through the spectrum.
"""

from dataclasses import dataclass

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.fields._checks import as_field, as_mask, centred
from mottle.fields._solver import convolution, solve_on
from mottle.fields.fourier import Shape, adjoint, covariance_of, fast_shape, from_fourier, hermitian_power, to_fourier
from mottle.fields.synthesis import adsn
from mottle.fields.textons import compact_kernel

__all__ = ["Gmrf", "causal_offsets", "fit_gmrf"]

_RIDGE = 1e-9  # of the variance: keeps a singular sample (grey stored as RGB, a pure wave) solvable
_PIXELS_A_BATCH = 1 << 13  # pixels whose neighbourhoods are gathered at once, which bounds the memory
_KERNEL_GRID = 4  # a kernel is computed on a grid whose side is this many times its radius
_LEAST_KERNEL_GRID = 128  # pixels a side, so that a sharp peak does not fall between frequencies
_FREE_MARGIN = 32  # unknown pixels round a conditional sample, which keep its opposite sides apart


def causal_offsets(radius: int) -> np.ndarray:
    """(K, 2), in raster order: the offsets (dy, dx) within radius + 1/2 that lead back to an earlier pixel."""
    dy, dx = np.mgrid[0 : radius + 1, -radius : radius + 1]
    return np.column_stack([dy.ravel(), dx.ravel()])[
        (((dy > 0) | (dx > 0)) & (np.hypot(dy, dx) <= radius + 0.5)).ravel()
    ]


@dataclass(frozen=True, eq=False)
class Gmrf:
    """The zero-mean field x[p] = sum over k of coefficients[k] @ x[p - offsets[k]] + e[p], with e white."""

    offsets: np.ndarray  # (K, 2) integers (dy, dx)
    coefficients: np.ndarray  # (K, C, C)
    innovation: np.ndarray  # (C, C), the covariance of e

    def transfer(self, shape: Shape) -> np.ndarray:
        """(H, W // 2 + 1, C, C): the causal filter that turns C white noises into the field."""
        errors = to_fourier(self._error_filter(), shape) + _RIDGE * np.eye(len(self.innovation))
        return np.linalg.inv(errors) @ hermitian_power(self.innovation, 0.5)

    def spectrum(self, shape: Shape) -> np.ndarray:
        """(H, W // 2 + 1, C, C), never negative."""
        transfer = self.transfer(shape)
        return transfer @ adjoint(transfer)

    def precision_kernel(self) -> np.ndarray:
        """(h, w, C, C), centred: a row of the inverse of the field's covariance matrix."""
        whitening = hermitian_power(self.innovation, -0.5) @ self._error_filter()
        return covariance_of(whitening[::-1, ::-1].swapaxes(2, 3))

    def kernel(self, radius: int) -> np.ndarray:
        """(2 radius + 1, 2 radius + 1, C, C): a compact zero-phase kernel, for drawing any window of the field."""
        side = max(_KERNEL_GRID * radius, _LEAST_KERNEL_GRID)
        grid = fast_shape(side, side)
        return compact_kernel(self.spectrum(grid), grid, radius)

    def sample(self, shape: Shape, *, seed: int = 0) -> np.ndarray:
        """(H, W, C) float32: an exact draw on the torus, so it tiles."""
        return adsn(from_fourier(self.transfer(shape), shape), shape, seed=seed, tile=True)

    def conditional_mean(
        self, values: np.ndarray, known: np.ndarray, *, tolerance: float = 1e-6, iterations: int = 1000
    ) -> np.ndarray:
        """(H, W, C): `values` where `known`, and elsewhere the field's mean given them, from the precision kernel."""
        values = as_field(values)
        known = as_mask(known, values.shape)
        height, width, channels = values.shape
        if channels != len(self.innovation):
            raise MottleError(f"the model has {len(self.innovation)} channels, and the field {channels}")
        grid = self._padded_grid(values.shape)
        padding = (0, grid[0] - height), (0, grid[1] - width)
        free = ~np.pad(known, padding)
        given = np.pad(np.where(known, np.moveaxis(values, -1, 0), 0), ((0, 0), *padding))
        precision = convolution(to_fourier(self.precision_kernel(), grid), grid)
        covariance = convolution(self.spectrum(grid), grid)
        mean = given + solve_on(free, precision, covariance, -precision(given)[:, free], tolerance, iterations)
        return np.moveaxis(mean[:, :height, :width], 0, -1)

    def conditional_sample(self, values: np.ndarray, known: np.ndarray, *, seed: int = 0) -> np.ndarray:
        """(H, W, C): `values` where `known`, and elsewhere a draw of the field given them."""
        values = as_field(values)
        draw = self.sample(self._padded_grid(values.shape), seed=seed)[: values.shape[0], : values.shape[1]]
        filled = draw + self.conditional_mean(values - draw, known)
        return np.where(as_mask(known, values.shape)[..., None], values, filled)

    def _padded_grid(self, shape: tuple[int, ...]) -> Shape:
        margin = max(_FREE_MARGIN, 2 * int(np.abs(self.offsets).max(initial=0)))
        return fast_shape(shape[0] + margin, shape[1] + margin)

    def _error_filter(self) -> np.ndarray:
        """The kernel that turns the field into e."""
        reach = int(np.abs(self.offsets).max(initial=0))
        taps = np.zeros((2 * reach + 1, 2 * reach + 1, *self.innovation.shape))
        taps[reach, reach] = np.eye(len(self.innovation))
        taps[self.offsets[:, 0] + reach, self.offsets[:, 1] + reach] = -self.coefficients
        return taps


def fit_gmrf(sample: np.ndarray, mask: np.ndarray | None = None, *, radius: int = 3) -> Gmrf:
    """The maximum-likelihood model of the sample less its mean, on `causal_offsets(radius)`.

    The likelihood is that of each pixel given its neighbours, over the pixels whose neighbours are all in `mask`.
    """
    if radius < 1:
        raise MottleError(f"a GMRF's radius is at least 1, not {radius}")
    field, _, mask = centred(sample, mask)
    channels = field.shape[2]
    offsets = causal_offsets(radius)
    rows, columns = np.nonzero(predictable(mask, radius))
    if len(rows) <= (len(offsets) + 1) * channels:
        raise MottleError(f"the sample is too small or too thin to fit a GMRF of radius {radius}")

    pixels, places = field.reshape(-1, channels), rows * field.shape[1] + columns
    steps = np.concatenate([[0], offsets @ (field.shape[1], 1)])
    moments = np.zeros((len(steps) * channels,) * 2)
    for start in range(0, len(places), _PIXELS_A_BATCH):
        vectors = pixels.take(places[start : start + _PIXELS_A_BATCH, None] - steps, axis=0).reshape(-1, len(moments))
        moments += vectors.T @ vectors / len(places)
    if not moments.any():
        return Gmrf(offsets, np.zeros((len(offsets), channels, channels)), np.zeros((channels, channels)))
    moments += _RIDGE * moments.diagonal().mean() * np.eye(len(moments))

    own, cross, neighbours = moments[:channels, :channels], moments[channels:, :channels], moments[channels:, channels:]
    weights = np.linalg.solve(neighbours, cross)
    innovation = own - cross.T @ weights
    return Gmrf(offsets, weights.reshape(-1, channels, channels).swapaxes(1, 2), (innovation + innovation.T) / 2)


def predictable(mask: np.ndarray, radius: int) -> np.ndarray:
    """(H, W) bool: the pixels of the mask whose causal neighbours all lie in it."""
    height, width = mask.shape
    padded, usable = np.pad(mask, radius), mask.copy()
    for top, left in radius - causal_offsets(radius):
        usable &= padded[top : top + height, left : left + width]
    return usable
