"""Continuing a field smoothly over pixels that are missing or hidden, so that their outline is not taken for detail."""

import numpy as np
from scipy import ndimage

_BLURS = 8, 4, 2, 1  # pixels, coarse to fine
_DAMPING = 0.05  # the weight of known pixels under which the extension fades out


def extended(field: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The float (H, W, C) where `known`. Elsewhere it is continued, and fades to zero within some 30 pixels."""
    weight = known[..., None].astype(field.dtype)
    smooth = np.zeros_like(field)
    for blur in _BLURS:
        missed, near = (ndimage.gaussian_filter(x, (blur, blur, 0)) for x in (weight * (field - smooth), weight))
        smooth += missed / (near + _DAMPING)
    return np.where(known[..., None], field, smooth)
