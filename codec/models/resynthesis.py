"""The syntheses that need a picture's own pixels, where a `Texture` needs only their statistics."""

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS, check_pixel_limit
from mottle.fields.bilevel import bilevel
from mottle.fields.local_noise import local_spot_noise
from mottle.fields.patch_transport import transport_patches
from mottle.models.levels import rounded, shown_colour
from mottle.models.sample import Sample
from mottle.picture import Picture, Source, as_picture

__all__ = ["grow", "redraw"]

_METHODS = {"patches": transport_patches, "bilevel": bilevel}


def grow(
    sample: Source,
    width: int,
    height: int,
    *,
    method: str = "patches",
    seed: int = 0,
    tile: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> Picture:
    """An opaque texture with the sample's shapes, depth and colour space. `method` is patches or bilevel."""
    if method not in _METHODS:
        raise MottleError(f"the method is patches or bilevel, not {method!r}")
    check_pixel_limit(width, height, max_pixels)
    part = Sample.of(as_picture(sample, max_pixels=max_pixels))
    field = _METHODS[method](part.pixels, (height, width), part.mask, seed=seed, tile=tile)
    return Picture(rounded(field, part.pixels.dtype), part.metadata)


def redraw(image: Source, *, radius: int = 20, seed: int = 0, max_pixels: int = MAX_PIXELS) -> Picture:
    """The picture with all that is smaller than `radius` drawn anew, by local spot noise. Alpha stays as it is.

    The colour space is kept. EXIF, XMP and a gain map are not: this is no longer their photograph.
    """
    picture = as_picture(image, max_pixels=max_pixels)
    colour, shown = shown_colour(picture.pixels)
    if not shown.any():
        raise MottleError("the picture is wholly transparent")
    drawn = local_spot_noise(colour, shown, radius=radius, reach=radius, seed=seed)
    pixels = picture.pixels.copy()
    np.copyto(pixels[..., : drawn.shape[2]], rounded(drawn, pixels.dtype), where=shown[..., None])
    return Picture(pixels, picture.metadata.stripped())
