"""Cropping, turning and resizing a picture, together with everything that describes its pixels."""

from dataclasses import replace

import numpy as np

from mottle.files.framing import Framing, PixelBox, Size
from mottle.files.metadata import exif, xmp, xmp_places
from mottle.files.picture import Picture
from mottle.metadata import Metadata

_ORIENTATION_TEXT = "exif:Orientation"  # ImageMagick copies each EXIF tag into a PNG text
_LEAST_DPI = 0.0001  # the step in which it is stored


def upright(picture: Picture, orientation: int | None = None) -> Picture:
    """The picture as it was stored -> as it is meant to be seen, with metadata that says so.

    `orientation` overrides the EXIF tag, for formats that keep it elsewhere.
    """
    orientation = exif.orientation_of(picture.metadata.exif) if orientation is None else orientation
    framing = Framing.turning(picture.size, orientation)
    return moved(picture, framing) if framing.changes else with_pixels(picture, picture.pixels, framing)


def reframed(picture: Picture, crop: PixelBox | None = None, resize: int | Size | None = None) -> Picture:
    """The picture that `encode` codes with these options. Its pixels may be a view of the given ones."""
    return moved(picture, Framing.of(picture.size, crop, resize))


def moved(picture: Picture, framing: Framing) -> Picture:
    """The pixels may be a view of the picture's own."""
    if not framing.changes:
        return picture
    pixels = framing.cut(np.atleast_3d(picture.pixels))
    if pixels.shape[1::-1] != framing.size:
        from mottle.files.resizing import reduced

        pixels = reduced(pixels, framing.size, picture.metadata)
    return with_pixels(picture, pixels, framing)


def with_pixels(picture: Picture, pixels: np.ndarray, *steps: Framing) -> Picture:
    """`picture` with `pixels`, which are its own after `steps`, and are upright. All else follows them."""
    for framing in steps:
        gain_map = picture.gain_map and picture.gain_map.moved(framing)
        picture = replace(picture, metadata=_described(picture.metadata, framing), gain_map=gain_map)
    return replace(picture, pixels=np.atleast_3d(pixels))


def _described(metadata: Metadata, framing: Framing) -> Metadata:
    if not framing.changes and exif.orientation_of(metadata.exif) == 1:
        return metadata
    texts = (replace(it, text="1") if it.keyword == _ORIENTATION_TEXT else it for it in metadata.texts or ())
    dpi, aspect = metadata.dpi, metadata.aspect
    if framing.transposes:
        dpi, aspect = dpi and (dpi[1], dpi[0]), aspect and (aspect[1], aspect[0])
    if dpi and framing.zoom != 1:  # it covers the same size on paper
        dpi = max(round(dpi[0] * framing.zoom, 4), _LEAST_DPI), max(round(dpi[1] * framing.zoom, 4), _LEAST_DPI)
    return replace(
        metadata,
        exif=metadata.exif and exif.moved(metadata.exif, framing),
        xmp=metadata.xmp and xmp_places.moved(xmp.marked_upright(metadata.xmp), framing),
        texts=tuple(texts) or None,
        dpi=dpi,
        aspect=aspect,
    )
