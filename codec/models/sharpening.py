"""Undoing a picture's blur."""

from dataclasses import replace

import numpy as np

from mottle import progress
from mottle.bitstream.header import MAX_PIXELS
from mottle.fields.sharpening import Sharpener, fit_sharpener
from mottle.models.levels import rounded, shown_colour
from mottle.picture import Picture, Source, as_picture

__all__ = ["sharpen"]


def sharpen(image: Source, *, method: str = "parametric", max_pixels: int = MAX_PIXELS) -> Picture:
    """The picture without the blur that is found in it, with its alpha and metadata. `method` may also be radial."""
    return sharpen_picture(as_picture(image, max_pixels=max_pixels), method)[0]


def sharpen_picture(picture: Picture, method: str) -> tuple[Picture, Sharpener]:
    """`sharpen`, and the filter that it chose."""
    colour, shown = shown_colour(picture.pixels)
    with progress.stage(0.5):
        sharpener = fit_sharpener(colour, method=method)
    pixels, channels = picture.pixels.copy(), colour.shape[2]
    if sharpener.strength:
        report = progress.counter(channels)
        for channel in range(channels):
            np.copyto(pixels[..., channel], rounded(sharpener.apply(colour[..., channel]), pixels.dtype), where=shown)
            report(channel + 1)
    return replace(picture, pixels=pixels), sharpener
