"""What the detector should say of each block, and how much its answer counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw

from mottle.mends.find.detector import CELL, FACES, LETTERING
from mottle.tools.training.pictures import Box

# Sizes in pixels. A box is to be found between the first two; from the third it is too large to need a mend, and counts
# as background. At other sizes either answer will do.
_SIZES = {FACES: (9.5, 105, 170), LETTERING: (6, 66, 110)}
_SURE_FROM = 0.79  # the labelling model's score; below it, many boxes are wrong
# The labelling models missed some faces and much lettering, mostly in pictures where they found others.
_TRUST_BESIDE_BOXES = {FACES: 0.6, LETTERING: 0.3}
_USUAL_SIZE = {FACES: 40, LETTERING: 24}  # a smaller box's blocks count more, or large ones would be all that matters
_UNIT = 50  # the value that stands for a weight of 1


@dataclass
class Labels:
    """For each kind, two weights for each pixel: of the answer yes, and of the answer no."""

    yes: list[Image.Image]
    no: list[Image.Image]

    @classmethod
    def of(cls, boxes: Sequence[Box], size: tuple[int, int], matrix: np.ndarray, offset: np.ndarray) -> "Labels":
        """For a view of a picture, in which the point (x, y) lies at `matrix @ (x, y) + offset`."""
        kinds = {box.kind for box in boxes}
        trust = [_TRUST_BESIDE_BOXES[kind] if kind in kinds else 1 for kind in (FACES, LETTERING)]
        labels = cls([Image.new("L", size) for _ in trust], [Image.new("L", size, round(_UNIT * own)) for own in trust])
        labels.draw(boxes, matrix, offset)
        return labels

    @staticmethod
    def is_sure(box: Box) -> bool:
        return box.score >= _SURE_FROM

    def draw(self, boxes: Sequence[Box], matrix: np.ndarray, offset: np.ndarray) -> None:
        if not boxes:
            return
        scale = abs(np.linalg.det(matrix)) ** 0.5
        corners = np.array([box.corners for box in boxes])[:, [[0, 1], [2, 1], [2, 3], [0, 3]]] @ matrix.T + offset
        visible = ((corners.max(1) > 0) & (corners.min(1) < self.yes[0].size)).all(1)
        for index in np.flatnonzero(visible).tolist():
            box, outline = boxes[index], corners[index].ravel().tolist()
            size, (smallest, largest, too_large) = box.size * scale, _SIZES[box.kind]
            if size < too_large or not self.is_sure(box):
                ImageDraw.Draw(self.no[box.kind]).polygon(outline, 0)
            if smallest <= size <= largest and self.is_sure(box):
                weight = np.clip(_USUAL_SIZE[box.kind] / size, 0.5, 3)
                ImageDraw.Draw(self.yes[box.kind]).polygon(outline, round(_UNIT * weight))

    def cover(self, mask: Image.Image) -> None:
        """Something that is neither a face nor lettering now hides the picture there."""
        for yes, no in zip(self.yes, self.no, strict=True):
            yes.paste(0, None, mask)
            no.paste(_UNIT, None, mask)

    def paste(self, other: "Labels", corner: np.ndarray, mask: Image.Image) -> None:
        for own, new in zip(self.yes + self.no, other.yes + other.no, strict=True):
            own.paste(new, tuple(corner.tolist()), mask)

    def blocks(self) -> np.ndarray:
        """(2, 2, rows, columns): the mean weights of yes and of no, for each kind."""
        means = np.array([[np.asarray(each.reduce(CELL)) for each in own] for own in (self.yes, self.no)])
        return means.astype(np.float32) / _UNIT
