"""Conjugate gradients for a convolution restricted to some pixels."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from mottle.fields.fourier import Shape

Filter = Callable[[np.ndarray], np.ndarray]


def convolution(spectrum: np.ndarray, grid: Shape) -> Filter:
    """The circular filter with this spectrum, for channel-first fields (C, H, W) that zeros pad to the grid."""
    planes = np.ascontiguousarray(spectrum.transpose(2, 3, 0, 1))

    def apply(field: np.ndarray) -> np.ndarray:
        _, height, width = field.shape
        # The axes are transformed separately, so that no time goes on the rows that are only padding.
        product = np.einsum("cdyx,dyx->cyx", planes, fft.fft(fft.rfft(field, grid[1]), grid[0], axis=1))
        return fft.irfft(fft.ifft(product, axis=1, overwrite_x=True)[:, :height], grid[1])[..., :width]

    return apply


def solve_on(
    mask: np.ndarray, operator: Filter, inverse: Filter, right: np.ndarray, tolerance: float, iterations: int
) -> np.ndarray:
    """The (C, H, W) field, zero off `mask`, that `operator` turns into `right` (C, pixels of the mask) on it.

    Both filters are positive definite. `inverse` roughly undoes `operator`, and serves as the preconditioner.
    """
    from scipy.sparse.linalg import LinearOperator, cg  # slow to import, and drawing alone does not need it

    rows, columns = np.nonzero(mask)
    field = np.zeros((len(right), *mask.shape))

    def scatter(values: np.ndarray) -> np.ndarray:
        field[:, rows, columns] = values.reshape(right.shape)
        return field

    def restricted(apply: Filter) -> LinearOperator:
        return LinearOperator(
            (right.size, right.size), lambda values: apply(scatter(values))[:, rows, columns].ravel(), dtype=np.float64
        )

    solution, _ = cg(restricted(operator), right.ravel(), rtol=tolerance, maxiter=iterations, M=restricted(inverse))
    return scatter(solution)
