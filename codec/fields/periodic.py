"""Removing the jumps at a sample's borders, which would put a cross through its spectrum."""

import numpy as np
from scipy import fft

from mottle.fields._checks import as_field
from mottle.fields.fourier import frequencies

__all__ = ["periodic_plus_smooth"]


def periodic_plus_smooth(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Moisan's split into two (H, W, C) fields that sum to the sample: one that tiles, and a smooth one of mean 0."""
    field = as_field(sample)
    shape = field.shape[0], field.shape[1]
    jumps = np.zeros_like(field)
    for axis in (0, 1):
        lines, jump_lines = np.moveaxis(field, axis, 0), np.moveaxis(jumps, axis, 0)
        jump_lines[0] += lines[-1] - lines[0]
        jump_lines[-1] -= lines[-1] - lines[0]
    down, across = frequencies(shape)
    laplacian = 2 * np.cos(2 * np.pi * down) + 2 * np.cos(2 * np.pi * across) - 4
    laplacian[0, 0] = np.inf
    smooth = fft.irfft2(fft.rfft2(jumps, axes=(0, 1)) / laplacian[..., None], shape, axes=(0, 1))
    return field - smooth, smooth
