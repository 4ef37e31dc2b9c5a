"""From the picture that --regions names to the `regions` of `encode`."""

import io

import numpy as np
from PIL import Image, ImageOps

from mottle.bitstream.errors import MottleError
from mottle.files import atomic, formats
from mottle.files.messages import printable, warn
from mottle.models.sample import colour_and_visibility
from mottle.picture import read_data
from mottle.regions.chunk import MOST_REGIONS


def labels_in(path: str, max_pixels: int) -> np.ndarray:
    """(H, W): palette indices, grey values, or a number for each colour. Black and transparent pixels get 0."""
    with atomic.contents(path) as data:
        colour, visible = colour_and_visibility(read_data(data, max_pixels=max_pixels).pixels)
        indices = _palette_indices(data)
        labels = (_by_colour(colour) if indices is None else _by_index(indices, colour)) * visible
        if (count := np.count_nonzero(np.unique(labels))) > MOST_REGIONS:
            hint = "paint them with hard edges, and save them as PNG"
            raise MottleError(f"it has {count:,} labels, and a file holds at most {MOST_REGIONS} regions: {hint}")
    if not count:
        warn(f"{printable(path)} marks no region: paint each in a colour of its own, on black")
    return labels


def _palette_indices(data: bytes) -> np.ndarray | None:
    """Upright. None unless the file has a palette."""
    if formats.sniff(data) not in ("PNG", "GIF", "BMP", "TIFF"):
        return None
    try:
        with Image.open(io.BytesIO(data)) as image:
            return np.asarray(ImageOps.exif_transpose(image)) if image.mode == "P" else None
    except (OSError, Image.DecompressionBombError):  # mottle reads more kinds of TIFF than Pillow, and larger files
        return None


def _by_index(indices: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """A program that shrinks a painted picture to a palette may put black anywhere. Then black is none, not index 0."""
    black = colour.max(2) == 0
    return (indices.astype(np.uint16) + 1) * ~black if black.any() and not black[indices == 0].any() else indices


def _by_colour(colour: np.ndarray) -> np.ndarray:
    """Colours are numbered in the order of their red, then their green, then their blue."""
    if (colour == colour[..., :1]).all():
        return colour[..., 0]
    codes = np.ravel_multi_index(tuple(np.moveaxis(colour, 2, 0)), (1 << 16,) * 3)
    return np.searchsorted(np.union1d(codes, 0), codes).astype(np.uint32)
