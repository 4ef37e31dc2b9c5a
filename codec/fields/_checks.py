"""Checks on the arrays that callers pass in."""

import numpy as np

from mottle.bitstream.errors import MottleError


def as_field(values: np.ndarray) -> np.ndarray:
    """(H, W) or (H, W, C) numbers as (H, W, C) float64."""
    field = np.asarray(values, np.float64)
    if field.ndim not in (2, 3) or field.size == 0:
        raise MottleError(f"a field has shape (H, W) or (H, W, C), not {field.shape}")
    return np.atleast_3d(field)


def as_mask(mask: np.ndarray | None, shape: tuple[int, ...]) -> np.ndarray:
    """(H, W) bool for a field of `shape`; None stands for every pixel."""
    if mask is None:
        return np.ones(shape[:2], bool)
    mask = np.asarray(mask, bool)
    if mask.shape != shape[:2]:
        raise MottleError(f"the mask has shape {mask.shape}, and the field {shape[:2]}")
    return mask


def centred(values: np.ndarray, mask: np.ndarray | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The field less its mean on the mask and zero off it, that mean (C,), and the mask."""
    field = as_field(values)
    mask = as_mask(mask, field.shape)
    if not mask.any():
        raise MottleError("the mask leaves no pixel to learn from")
    mean = field[mask].mean(axis=0)
    if not np.isfinite(mean).all():
        raise MottleError("the sample holds values that are not finite")
    return np.where(mask[..., None], field - mean, 0), mean, mask


def check_kernel(kernel: np.ndarray) -> None:
    if kernel.ndim != 4 or kernel.size == 0:
        raise MottleError(f"a kernel or covariance has shape (h, w, C, N), not {kernel.shape}")


def as_plane(values: np.ndarray) -> np.ndarray:
    """(H, W) or (H, W, 1) finite numbers as (H, W) float64."""
    field = as_field(values)
    if field.shape[2] != 1:
        raise MottleError(f"this takes one channel, (H, W), not {field.shape}")
    if not np.isfinite(field).all():
        raise MottleError("the field holds values that are not finite")
    return field[..., 0]


def check_shape(shape: tuple[int, int]) -> None:
    if min(shape) < 1:
        raise MottleError(f"a field is at least 1x1, not {shape[1]}x{shape[0]}")
