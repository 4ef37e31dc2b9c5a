"""Kriging and conditional simulation by FFT and conjugate gradients, after Galerne and Leclaire."""

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.fields._checks import as_field, as_mask, check_kernel
from mottle.fields._solver import convolution, solve_on
from mottle.fields.fourier import fast_shape, middle, smoothed, to_fourier

__all__ = ["border_of", "condition", "krige"]

# The preconditioner inverts the covariance cut to this many pixels. Cutting smooths the spectrum, and the inverse of a
# smooth spectrum is a short filter, which suits a mask of any shape.
_PRECONDITIONER_REACH = 16


def krige(
    covariance: np.ndarray,
    values: np.ndarray,
    known: np.ndarray,
    *,
    nugget: float = 1e-6,
    tolerance: float = 1e-4,
    iterations: int = 1000,
) -> np.ndarray:
    """(H, W, C): the mean of a zero-mean Gaussian field, given its `values` where `known`. Nothing wraps round.

    `covariance` comes from `fourier.covariance_of(kernel)` or `fourier.from_fourier(spectrum, shape)`. The values are
    taken to carry white noise of `nugget` times the field's variance, which keeps a singular model solvable. The
    solver stops when the relative residual is under `tolerance`, or after `iterations` of four FFTs a channel.
    """
    values = as_field(values)
    known = as_mask(known, values.shape)
    check_kernel(covariance)
    height, width, channels = values.shape
    if covariance.shape[2:] != (channels, channels):
        raise MottleError(f"the covariance has shape {covariance.shape}, and the field {channels} channels")
    covariance = middle(covariance, (height - 1, width - 1)).astype(np.float64)
    down, across = covariance.shape[0] // 2, covariance.shape[1] // 2
    variance = np.trace(covariance[down, across]) / channels
    if variance <= 0 or not known.any():
        return np.zeros_like(values)

    grid = fast_shape(height + down, width + across)
    noise = nugget * variance * np.eye(channels)
    spectrum = to_fourier(covariance, grid)
    reach = min(_PRECONDITIONER_REACH, height), min(_PRECONDITIONER_REACH, width)
    small = fast_shape(height + reach[0], width + reach[1])
    inverse = convolution(np.linalg.inv(to_fourier(smoothed(covariance, reach), small) + noise), small)
    weights = solve_on(known, convolution(spectrum + noise, grid), inverse, values[known].T, tolerance, iterations)
    return np.moveaxis(convolution(spectrum, grid)(weights), 0, -1)


def condition(
    draw: np.ndarray, covariance: np.ndarray, values: np.ndarray, known: np.ndarray, **solver: float
) -> np.ndarray:
    """(H, W, C): a free `draw` of the zero-mean field, bent to pass through `values` where `known`.

    For a Gaussian draw this is an exact sample of the conditional law. `solver` takes the options of `krige`.
    """
    draw, values = as_field(draw), as_field(values)
    if draw.shape != values.shape:
        raise MottleError(f"the draw has shape {draw.shape}, and the values {values.shape}")
    return draw + krige(covariance, values - draw, known, **solver)  # type: ignore[arg-type]


def border_of(hole: np.ndarray, width: int = 3) -> np.ndarray:
    """(H, W) bool: the pixels outside `hole` and within `width` of it, which are enough to condition on."""
    from scipy.ndimage import maximum_filter  # slow to import, and kriging itself does not need it

    hole = np.asarray(hole, bool)
    return maximum_filter(hole, 2 * width + 1, mode="constant") & ~hole
