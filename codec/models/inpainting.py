"""Filling the holes that a mask marks in a picture."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from mottle.bitstream.errors import MottleError
from mottle.fields.inpainting import fill_holes
from mottle.files.messages import warn
from mottle.files.samples import has_alpha
from mottle.models.sample import colour_and_visibility, marked
from mottle.picture import Picture, Source, as_picture

__all__ = ["inpaint"]


def inpaint(image: Source, mask: Source, *, seed: int = 0) -> Picture:
    """The picture with its metadata, redrawn where `mask` is white or True. Every other pixel stays as it was."""
    picture = as_picture(image)
    if isinstance(mask, np.ndarray) and mask.dtype == bool:
        mask = mask.astype(np.uint8)
    hole = marked(as_picture(mask).pixels)
    if hole.shape != picture.pixels.shape[:2]:
        mask_size, size = ("{1}x{0}".format(*array.shape) for array in (hole, picture.pixels))
        raise MottleError(f"the mask is {mask_size} and the picture {size}: they must have the same size")
    if not hole.any():
        warn("the mask marks nothing, so the picture is unchanged: paint the holes white on black")
    colour, visible = colour_and_visibility(picture.pixels)
    pixels = fill_holes(colour, hole, usable=visible, seed=seed)
    if has_alpha(picture.pixels):
        pixels = np.dstack([pixels, _filled_alpha(picture.pixels[..., -1], hole)])
    if picture.gain_map and hole.any():
        warn("the HDR gain map was left out, since it would still show what was in the holes")
        picture = replace(picture, gain_map=None)
    return replace(picture, pixels=pixels)


def _filled_alpha(alpha: np.ndarray, hole: np.ndarray) -> np.ndarray:
    """Alpha gets no noise: in a hole it is that of the nearest pixel outside."""
    outside = alpha[~hole]
    if outside.min() == outside.max():
        return np.full_like(alpha, outside[0])
    return alpha[tuple(ndimage.distance_transform_edt(hole, return_distances=False, return_indices=True))]
