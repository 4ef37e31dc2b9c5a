"""From the `keep` option to the pixels that it names."""

from collections.abc import Sequence

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.files.framing import Framing
from mottle.options import are_whole

Keep = Sequence[Sequence[int]] | np.ndarray  # boxes of x, y, width and height; or (H, W) of bool


def kept_pixels(keep: Keep | None, framing: Framing) -> np.ndarray | None:
    """(H, W) of bool for the picture that is coded, or None if none of it is named.

    `keep` refers to the upright picture before it is cropped or resized.
    """
    if keep is None:
        return None
    width, height = framing.source
    if isinstance(keep, np.ndarray) and keep.dtype == bool:
        if keep.shape != (height, width):
            size = "x".join(map(str, keep.shape[::-1]))
            raise MottleError(f"the mask of what to keep is {size}, but the picture is {width}x{height}")
        mask = keep
    else:
        mask = np.zeros((height, width), bool)
        for x, y, w, h in _boxes(keep):
            if x + w > width or y + h > height:
                raise MottleError(f"the box {x},{y},{w},{h} to keep does not lie within the {width}x{height} picture")
            mask[y : y + h, x : x + w] = True
    mask = framing.mask(mask)
    return mask if mask.any() else None


def _boxes(keep: Keep) -> list[Sequence[int]]:
    is_table = isinstance(keep, np.ndarray) and keep.shape[1:] == (4,)
    if not (is_table or isinstance(keep, list | tuple)):
        raise MottleError("keep must be a list of boxes (x, y, width, height), or an array of bool")
    boxes = [box.tolist() if isinstance(box, np.ndarray) else box for box in keep]
    for box in boxes:
        if not are_whole(box, (0, 0, 1, 1)):
            wanted = "four whole numbers, x and y from 0, then width and height from 1"
            raise MottleError(f"keep takes a list of boxes, each {wanted}, not {box!r:.60}")
    return boxes
