"""Training crops. Each is made from its number alone, so a run that is resumed sees the same ones."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from mottle.texture.fit.kurtosis import kurtosis
from mottle.texture.geometry import BLOCK
from mottle.tools.training.pictures import TrainingPicture
from mottle.tools.training.texture import alterations, scenes
from mottle.tools.training.texture.alterations import Random

SIDE = 128  # the middle of a larger crop, so that the kurtosis test sees its surroundings

# Set by judgement, not fitted.
_SHRINK = (1, 1, 1, 1, 1, 1.4, 2)  # shrunken photographs have finer detail
_ON_LANDMARKS = 0.14  # the share of crops that are centred on a face or on lettering
_IN_SHADE = 0.4  # the share of those that are darkened: the pictures have few dark faces, and AV1 spends little on one
_LETTERED = 0.05  # the share that get writing of our own
_MADE_UP = 0.09  # the share that are made-up scenes
_LARGEST_LANDMARK = 100  # pixels along its shorter side: a larger one is recognised whatever its texture


@dataclass(frozen=True)
class Example:
    pixels: np.ndarray  # (SIDE, SIDE, 3) uint8
    kurtosis: np.ndarray  # (2, SCALES, rows, columns) of blocks
    landmarks: np.ndarray  # (1, SIDE, SIDE): 1 on a small face or lettering, and more in shade and on a star
    stars: np.ndarray  # (1, SIDE, SIDE) of bool


def example(pictures: list[TrainingPicture], number: int) -> Example:
    random = np.random.default_rng([0, number])
    marked = [picture for picture in pictures if picture.boxes]
    if is_made_up := random.random() < _MADE_UP:
        pixels, mask = scenes.made_up(random)
    elif marked and random.random() < _ON_LANDMARKS:
        picture = marked[random.integers(len(marked))]
        box = picture.boxes[random.integers(len(picture.boxes))].corners
        pixels, mask = _crop(picture, random.uniform(box[:2], box[2:]) + random.uniform(-24, 24, 2), random)
        if random.random() < _IN_SHADE:
            gain = random.uniform(0.25, 0.7)
            # Its errors shrink with it, but it is to stay as recognisable.
            pixels, mask = np.rint(pixels * gain).astype(np.uint8), mask / gain**1.5
    else:
        weights = np.array([picture.weight for picture in pictures])
        picture = pictures[random.choice(len(pictures), p=weights / weights.sum())]
        pixels, mask = _crop(picture, None, random)
        pixels = alterations.altered(pixels.astype(np.float32), random)
        if random.random() < _LETTERED:
            pixels, lines = alterations.lettered(pixels, random)
            mask = np.maximum(mask, lines)
    if random.random() < 0.5:
        pixels, mask = pixels[:, ::-1], mask[:, ::-1]
    if random.random() < 0.3:
        pixels, mask = pixels.swapaxes(0, 1), mask.T

    rim = (alterations.SIDE - SIDE) // 2
    middle, middle_blocks = (slice(rim // size, -rim // size) for size in (1, BLOCK))
    return Example(
        np.ascontiguousarray(pixels[middle, middle]),
        kurtosis(pixels)[..., middle_blocks, middle_blocks],
        mask[None, middle, middle].astype(np.float32),
        (mask[None, middle, middle] > 0) & is_made_up,  # those scenes have no other landmarks
    )


def _crop(picture: TrainingPicture, centre: np.ndarray | None, random: Random) -> tuple[np.ndarray, np.ndarray]:
    """Pixels, and the mask of the small landmarks among them."""
    side = min(round(alterations.SIDE * random.choice(_SHRINK)), *picture.image.size)
    slack = np.subtract(picture.image.size, side)
    corner = random.integers(slack + 1) if centre is None else np.rint(centre - side / 2).clip(0, slack).astype(int)
    left, top = corner.tolist()
    crop = picture.image.crop((left, top, left + side, top + side))
    mask = np.zeros((alterations.SIDE,) * 2)
    for box in picture.boxes:
        first, last = np.rint((np.reshape(box.corners, (2, 2)) - corner) * alterations.SIDE / side).astype(int)
        if min(last - first) <= _LARGEST_LANDMARK:
            first, last = first.clip(0), last.clip(0)
            mask[first[1] : last[1], first[0] : last[0]] = 1
    return np.asarray(crop.resize(mask.shape[:2], Image.Resampling.LANCZOS)), mask
