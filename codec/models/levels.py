"""Between a picture's whole-numbered levels and the fields that are worked on."""

import numpy as np

from mottle.fields.extension import extended
from mottle.files.samples import has_alpha

_LEAST_OPACITY = 1 / 16  # of the greatest: a fainter pixel's colour is mostly rounding error, or anything at all


def rounded(field: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The nearest levels. The field is overwritten."""
    return np.rint(field.clip(0, np.iinfo(dtype).max, out=field), out=field).astype(dtype)


def shown_colour(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The colour (H, W, 1 or 3) in levels, and (H, W) bool: the pixels that show theirs.

    Under the others the shown colour is continued, so that a filter brings nothing hidden to light.
    """
    if not has_alpha(pixels):
        return pixels, np.ones(pixels.shape[:2], bool)
    colour, alpha = pixels[..., :-1], pixels[..., -1]
    shown = alpha > _LEAST_OPACITY * alpha.max()
    if shown.all() or not shown.any():
        return colour, shown
    mean = colour[shown].mean(axis=0).astype(np.float32)
    return extended(colour - mean, shown) + mean, shown
