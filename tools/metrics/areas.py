"""The parts of a picture that people look at, and the error inside them."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy import ndimage

from mottle.bitstream.errors import MottleError
from mottle.mends.find import detector
from mottle.options import check_box
from mottle.tools.metrics.pixelwise import decibels

# Each is left, top, width and height. They may be sorted by the names of AREAS.
Boxes = Iterable[Sequence[int]] | Mapping[str, Iterable[Sequence[int]]]
AREAS = "faces", "lettering", "boxes"

# Confidences, from the table in docs/training.md. The first takes in most of a face, and the second is seldom wrong.
_PART_OF_A_FIND, _SURE = 0.2, 0.5


def given(boxes: Boxes, height: int, width: int) -> dict[str, np.ndarray]:
    """(H, W) of bool for each of the AREAS that `boxes` name, and for "boxes", which holds them all."""
    by_area = boxes if isinstance(boxes, Mapping) else {"boxes": boxes}
    if not by_area or not set(by_area) <= set(AREAS):
        raise MottleError(f"boxes can be given for {', '.join(AREAS)}")
    found = {name: _in_boxes(own, height, width) for name, own in by_area.items()}
    return found | {"boxes": np.logical_or.reduce(list(found.values()))}


def _in_boxes(boxes: Iterable[Sequence[int]], height: int, width: int) -> np.ndarray:
    area = np.zeros((height, width), bool)
    for box in boxes:
        check_box("a box", box.tolist() if isinstance(box, np.ndarray) else box)
        x, y, w, h = map(int, box)
        if x + w > width or y + h > height:
            raise MottleError(f"the box {x},{y},{w},{h} does not lie within the {width}x{height} picture")
        area[y : y + h, x : x + w] = True
    return area


def detected(pixels: np.ndarray) -> dict[str, np.ndarray]:
    """(H, W) of bool for "faces" and for "lettering", in (H, W, 1 or 3). A patch counts if any of it is sure."""
    confidence, (height, width, _) = detector.confidence(pixels), pixels.shape

    def area(kind: int) -> np.ndarray:
        cells = ndimage.binary_propagation(confidence[kind] > _SURE, mask=confidence[kind] > _PART_OF_A_FIND)
        return cells.repeat(detector.CELL, 0).repeat(detector.CELL, 1)[:height, :width]

    return {"faces": area(detector.FACES), "lettering": area(detector.LETTERING)}


def psnr_within(a: np.ndarray, b: np.ndarray, area: np.ndarray) -> float:
    """Of the area's pixels together. NaN if it has none."""
    return decibels(a[area] - b[area]) if area.any() else math.nan
