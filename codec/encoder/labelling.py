"""From the `regions` option to a label for each block."""

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.files.framing import Framing
from mottle.files.messages import warn
from mottle.regions.chunk import MOST_REGIONS
from mottle.regions.find.choosing import numbered
from mottle.texture.fit.measure import cell_areas, marked_by_cell
from mottle.texture.geometry import BLOCK


def block_labels(regions: np.ndarray | None, framing: Framing) -> np.ndarray | None:
    """(rows, columns) for the picture that is coded: 0, or a number from 1 in the order of the user's labels.

    `regions` refers to the upright picture before it is cropped or resized. A block takes its commonest label.
    """
    if regions is None:
        return None
    if not (isinstance(regions, np.ndarray) and regions.ndim == 2 and regions.dtype.kind in "biu"):
        raise MottleError("regions must be an array of whole numbers, one for each pixel, with 0 for no region")
    if regions.shape != framing.source[::-1]:
        size, wanted = ("x".join(map(str, each)) for each in (regions.shape[::-1], framing.source))
        raise MottleError(f"the regions' labels are {size}, but the picture is {wanted}")
    if regions.min() < 0:
        raise MottleError("the regions' labels must not be negative")
    names = np.unique(regions[regions > 0])
    if len(names) > MOST_REGIONS:
        raise MottleError(f"there are {len(names)} labels of regions, and a file holds at most {MOST_REGIONS}")

    covers = [marked_by_cell(framing.mask(regions == name), BLOCK) for name in names]
    unlabelled = cell_areas(framing.size[1], framing.size[0], BLOCK) - sum(covers)
    labels = np.argmax([*covers, unlabelled], 0)  # a tie goes to a region
    for index, name in enumerate(names):
        if covers[index].any() and index not in labels:
            warn(f"region {int(name)} is left out, since it fills most of no block of {BLOCK} x {BLOCK} pixels")
    return numbered((labels + 1) % (len(names) + 1))
