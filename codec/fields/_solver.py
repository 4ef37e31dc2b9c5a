"""Conjugate gradients for a convolution restricted to some pixels."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from mottle.fields.fourier import Shape


def convolution(spectrum: np.ndarray, grid: Shape) -> Callable[[np.ndarray], np.ndarray]:
    """The circular filter with this spectrum, as a function of channel-first fields (C, H, W)."""
    planes = np.ascontiguousarray(spectrum.transpose(2, 3, 0, 1))
    return lambda field: fft.irfft2(np.einsum("cdyx,dyx->cyx", planes, fft.rfft2(field)), grid, overwrite_x=True)


def solve_on(
    mask: np.ndarray, spectrum: np.ndarray, inverse: np.ndarray, right: np.ndarray, tolerance: float, iterations: int
) -> np.ndarray:
    """The (C, H, W) field, zero off `mask`, that `spectrum` filters into `right` (C, pixels of the mask) on it.

    `inverse` is a positive spectrum near 1 / `spectrum`, and serves as the preconditioner.
    """
    from scipy.sparse.linalg import LinearOperator, cg  # slow to import, and drawing alone does not need it

    grid = mask.shape[0], mask.shape[1]
    rows, columns = np.nonzero(mask)
    field = np.zeros((len(right), *grid))

    def scatter(values: np.ndarray) -> np.ndarray:
        field[:, rows, columns] = values.reshape(right.shape)
        return field

    def restricted(spectrum: np.ndarray) -> LinearOperator:
        apply = convolution(spectrum, grid)
        return LinearOperator(
            (right.size, right.size), lambda values: apply(scatter(values))[:, rows, columns].ravel(), dtype=np.float64
        )

    solution, _ = cg(restricted(spectrum), right.ravel(), rtol=tolerance, maxiter=iterations, M=restricted(inverse))
    return scatter(solution)
