"""From the values of --keep to the `keep` of `encode`."""

import re
from typing import TYPE_CHECKING

from mottle.bitstream.errors import MottleError
from mottle.cli import arguments
from mottle.files.messages import printable, warn

if TYPE_CHECKING:
    import numpy as np

    from mottle.encoder.keeping import Keep

Place = tuple[int, int, int, int] | str  # a box, or the path of a mask


def place(text: str) -> Place:
    """The argument's type. Numbers alone are meant as a box, so a wrong box is not looked for as a file."""
    return arguments.box(text) if re.fullmatch(r"[-+\d.,;: x]*", text) else text


def masks_among(places: list[Place] | None) -> list[str]:
    return [each for each in places or () if isinstance(each, str)]


def kept(places: list[Place], max_pixels: int) -> "Keep":
    """The boxes; or if there is a mask, one mask of all the places."""
    boxes, paths = [each for each in places if not isinstance(each, str)], masks_among(places)
    if not paths:
        return boxes

    from mottle.encoder.keeping import kept_pixels
    from mottle.files.framing import Framing

    mask = _mask(paths[0], max_pixels)
    for path in paths[1:]:
        if (other := _mask(path, max_pixels)).shape != mask.shape:
            raise MottleError(f"the masks {printable(paths[0])} and {printable(path)} differ in size")
        mask |= other
    height, width = mask.shape
    in_boxes = kept_pixels(boxes, Framing.of((width, height)))
    return mask if in_boxes is None else mask | in_boxes


def _mask(path: str, max_pixels: int) -> "np.ndarray":
    from mottle.models.sample import marked
    from mottle.picture import as_picture

    mask = marked(as_picture(path, max_pixels=max_pixels).pixels)
    if not mask.any():
        warn(f"{printable(path)} marks nothing: paint what to keep white on black")
    return mask
