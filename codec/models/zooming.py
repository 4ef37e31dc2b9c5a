"""Enlarging a picture so that it shrinks back to itself exactly."""

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS, check_pixel_limit
from mottle.fields.extrapolation import extrapolated_kernel, local_contrast
from mottle.fields.superresolution import super_resolve
from mottle.fields.textons import luminance_weights
from mottle.files.framing import Framing
from mottle.files.moving import with_pixels
from mottle.files.samples import has_alpha
from mottle.models.levels import shown_colour
from mottle.models.sample import Sample
from mottle.models.texture import Texture
from mottle.picture import Picture, Source, as_picture

__all__ = ["zoom"]

_MOST_FACTOR = 16


def zoom(
    image: Source,
    factor: int,
    *,
    like: Source | Texture | None = None,
    seed: int = 0,
    max_pixels: int = MAX_PIXELS,
) -> Picture:
    """The picture `factor` times larger, with its metadata. Each block's mean is exactly the pixel that it was.

    The grain is that of `like`, a sample or a texture at the result's scale, or else continues the picture's own.
    """
    if not isinstance(factor, int | np.integer) or not 2 <= factor <= _MOST_FACTOR:
        raise MottleError(f"the factor is a whole number from 2 to {_MOST_FACTOR}, not {factor!r}")
    factor, picture = int(factor), as_picture(image, max_pixels=max_pixels)
    height, width, _ = picture.pixels.shape
    check_pixel_limit(factor * width, factor * height, max_pixels)
    colour, shown = shown_colour(picture.pixels)
    if like is None:
        kernel, contrast = extrapolated_kernel(colour, factor), local_contrast(colour)
    else:
        if not isinstance(like, Texture):
            like = Texture.of_sample(Sample.of(as_picture(like, max_pixels=max_pixels)))
        kernel, contrast = np.iinfo(picture.pixels.dtype).max * _in_channels(like.kernel, colour.shape[2]), None
    fine = super_resolve(colour, factor, kernel, contrast=contrast, seed=seed)
    pixels = _with_exact_means(fine, picture.pixels[..., : colour.shape[2]], shown)
    if has_alpha(picture.pixels):  # which gets no grain
        alpha = picture.pixels[..., -1:]
        pixels = np.dstack([pixels, _with_exact_means(super_resolve(alpha, factor), alpha, np.ones_like(shown))])
    return with_pixels(picture, pixels, Framing(picture.size, (0, 0, *picture.size), (factor * width, factor * height)))


def _in_channels(kernel: np.ndarray, channels: int) -> np.ndarray:
    """A grey picture takes a colour texture's luminance, and a colour picture takes grey grain as it is."""
    if kernel.shape[2] == channels:
        return kernel
    return np.repeat((luminance_weights(kernel.shape[2]) @ kernel)[:, :, None], channels, axis=2)


def _with_exact_means(fine: np.ndarray, coarse: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """`fine` in the levels of `coarse`, clipped and rounded so that no block's mean moves. Off `drawn`, it is flat."""
    _, width, channels = coarse.shape
    factor, top = fine.shape[1] // width, np.iinfo(coarse.dtype).max
    pixels = np.empty(fine.shape, coarse.dtype)
    for row, means in enumerate(coarse.astype(np.float64)):
        rows = slice(factor * row, factor * (row + 1))
        blocks = fine[rows].reshape(factor, width, factor, channels).swapaxes(1, 2).reshape(-1, width, channels)
        blocks = np.where(drawn[row, :, None], blocks, means).clip(0, top)
        # What clipping took from a block's sum is given back by its pixels, each as far as it has room.
        owed = factor**2 * means - blocks.sum(axis=0)
        room = np.where(owed > 0, top - blocks, blocks)
        blocks += room * (owed / np.maximum(room.sum(axis=0), 1e-9))
        # Rounding the running sum hands each pixel's error on to the next.
        levels = np.diff(np.floor(np.cumsum(blocks, axis=0) + 0.5), axis=0, prepend=0).clip(0, top)
        pixels[rows] = levels.reshape(factor, factor, width, channels).swapaxes(1, 2).reshape(factor, -1, channels)
    return pixels
