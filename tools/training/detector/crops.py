"""Training crops for the detector: parts of pictures, with faces, writing and patterns pasted in, under any light.

The chances and ranges here were set by judgement.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFilter
from scipy import ndimage

from mottle.mends.find.detector import FACES, LETTERING
from mottle.tools.training.detector.labels import Labels
from mottle.tools.training.pictures import Box, TrainingPicture

Random = np.random.Generator

SIDE = 160
_SIZES = {FACES: (10, 100), LETTERING: (8, 64)}  # that boxes are scaled to; a line's box has a margin
_LARGEST_ENLARGEMENT = 1.6  # beyond it a crop is so soft that softness would give it away


@dataclass(frozen=True)
class Place:
    """A point of a picture, and the scale at which to look at it."""

    picture: int
    centre: np.ndarray  # x, y
    scale: float


class Crops:
    def __init__(self, pictures: Sequence[TrainingPicture], lines: Sequence[Image.Image]) -> None:
        self.pictures, self._lines = pictures, lines
        self.false_alarms: list[Place] = []
        self._pyramids = [[each.image.reduce(2**level) for level in range(1, 5)] for each in pictures]
        self._boxes: dict[int, list[tuple[int, Box]]] = {FACES: [], LETTERING: []}
        for index, picture in enumerate(pictures):
            for box in filter(Labels.is_sure, picture.boxes):
                # A larger box holds more to learn from; and one crowd, or one page, must not stand for all.
                others = sum(other.kind == box.kind for other in picture.boxes)
                self._boxes[box.kind] += [(index, box)] * int(np.ceil(min(box.size, 60) / 6 / others**0.5))

    def crop(self, random: Random) -> tuple[np.ndarray, np.ndarray]:
        """(SIDE, SIDE, 3) float32 in 8-bit levels, and their `Labels.blocks`."""
        choice = random.random()
        kind = FACES if choice < 0.17 else LETTERING
        if choice < 0.32 and self._boxes[kind]:
            place = self._on_box(kind, random)[0]
            place = Place(place.picture, place.centre + random.uniform(-50, 50, 2) / place.scale, place.scale)
        elif choice < 0.7 and self.false_alarms:
            place = self.false_alarms[random.integers(len(self.false_alarms))]
            centre = place.centre + random.uniform(-40, 40, 2) / place.scale
            place = Place(place.picture, centre, place.scale * random.choice([1, random.uniform(0.8, 1.2)]))
        else:
            index = int(random.integers(len(self.pictures)))
            place = Place(index, random.random(2) * self.pictures[index].image.size, any_scale(random))
        image, labels = self._view(place, SIDE, random)
        if choice > 0.9:
            _add_pattern(image, labels, random)
        if choice > 0.32 and random.random() < 0.2:
            self._write(image, labels, random)
        if choice > 0.32 and self._boxes[FACES] and random.random() < 0.3:
            for _ in range(random.integers(2, 7)):
                self._paste_disc(image, labels, random)
        if labels.yes[FACES].getbbox() is None and random.random() < 0.3:
            image = _recoloured(image, random)
        return _lit(image, random), labels.blocks()

    def _on_box(self, kind: int, random: Random) -> tuple[Place, Box]:
        index, box = self._boxes[kind][random.integers(len(self._boxes[kind]))]
        smallest, largest = _SIZES[kind]
        size = _log_uniform(random, smallest, np.clip(box.size * _LARGEST_ENLARGEMENT, smallest, largest))
        first, last = np.reshape(box.corners, (2, 2))
        centre = np.array((first + last) / 2 if kind == FACES else random.uniform(first, last))
        return Place(index, centre, size / box.size), box

    def _view(self, place: Place, side: int, random: Random) -> tuple[Image.Image, Labels]:
        """A square about the place, which may be stretched, mirrored and turned."""
        picture = self.pictures[place.picture]
        angle = random.normal(0, 14) if random.random() < 0.3 else 0
        margin = round(side * min(abs(np.sin(np.radians(angle))), 0.42) / 2)
        outer = side + 2 * margin
        stretch = np.exp(random.normal(0, 0.06, 2)) if place.scale != 1 else np.ones(2)
        extent = outer / place.scale * stretch
        slack = picture.image.size - extent
        corner = np.rint(np.clip(place.centre - extent / 2, np.minimum(slack, 0), np.maximum(slack, 0)))

        level = int(np.clip(np.log2(0.8 / place.scale), 0, 4))
        source = self._pyramids[place.picture][level - 1] if level else picture.image
        start, stop = corner / 2**level, (corner + extent) / 2**level
        whole = np.floor(start)
        part = source.crop((*whole.tolist(), *np.ceil(stop).tolist()))  # black beyond the picture
        image = part.resize((outer, outer), Image.Resampling.BICUBIC, (*(start - whole), *(stop - whole)))
        matrix = np.diag(outer / extent)
        if angle:
            image = image.rotate(angle, Image.Resampling.BILINEAR).crop((margin, margin, margin + side, margin + side))
            matrix = _rotation(angle) @ matrix
        if random.random() < 0.4:
            image, matrix = image.transpose(Image.Transpose.FLIP_LEFT_RIGHT), np.diag([-1, 1]) @ matrix
        return image, Labels.of(picture.boxes, (side, side), matrix, side / 2 - matrix @ (corner + extent / 2))

    def _paste_disc(self, image: Image.Image, labels: Labels, random: Random) -> None:
        """A head, so that the few faces are seen before every background; or no head, lest a disc pass for a face."""
        place, box = self._on_box(FACES, random)
        if random.random() < 0.5:
            place = Place(place.picture, place.centre + random.normal((0, 2), 2) * box.size, place.scale)
        side = int(box.size * place.scale * random.uniform(1.9, 3))
        if side > SIDE * 0.8:
            return
        head, its_labels = self._view(place, side, random)
        if random.random() < 0.4:  # darker or paler skin
            gains = np.exp(random.uniform(-0.9, 0.15) * np.array([0.9, 1, 1.05]))
            head = _through(np.outer(gains, np.arange(256)), head)
        corner, mask = random.integers(SIDE - side + 1, size=2), _soft_disc(side)
        image.paste(head, tuple(corner.tolist()), mask)
        labels.paste(its_labels, corner, mask)

    def _write(self, image: Image.Image, labels: Labels, random: Random) -> None:
        """A few lines, straight on the picture or on a sign."""
        height = _log_uniform(random, 5, 48)
        leading, narrowing = random.uniform(1.15, 2), np.exp(random.normal(-0.05, 0.2))
        ink, boxes = Image.new("L", image.size), []
        left, top = random.integers(-10, SIDE * 3 // 5, 2).tolist()
        for _ in range(random.choice([1, 1, 1, 2, 3, 8])):
            line = self._lines[int(random.integers(len(self._lines)))]
            size = max(round(line.width * height / line.height * narrowing), 1), round(height)
            ink.paste(line.resize(size, Image.Resampling.BILINEAR), (left, top))
            margin = 1 + round(height * 0.15)
            boxes.append(Box(LETTERING, (left - margin, top - margin, left + size[0] + margin, top + size[1] + margin)))
            top += round(height * leading)
        if not (bounds := ink.getbbox()):
            return
        angle = random.choice([0, random.normal(0, 12), random.uniform(-100, 100)], p=[0.5, 0.42, 0.08])
        paper = np.array(image.crop(bounds).resize((1, 1), Image.Resampling.BOX).getpixel((0, 0)))
        if random.random() < 0.55:
            sign, paper = Image.new("L", image.size), _any_colour(random)
            around = np.add(bounds, random.uniform(0.1, 1.5, 4) * height * [-1, -1, 1, 1]).tolist()
            ImageDraw.Draw(sign).rectangle(around, int(random.integers(190, 256)))
            sign = sign.rotate(angle, Image.Resampling.BILINEAR)
            image.paste(tuple(paper.tolist()), None, sign)
            labels.cover(sign)
        colour = _any_colour(random)
        if abs(colour.mean() - paper.mean()) < 60:
            colour = np.full(3, 255 * (paper.mean() < 128))
        ink = ink.rotate(angle, Image.Resampling.BILINEAR).point((np.arange(256) * random.uniform(0.55, 1)).tolist())
        image.paste(tuple(colour.tolist()), None, ink)
        matrix = _rotation(angle)
        labels.draw(boxes, matrix, SIDE / 2 - matrix @ np.full(2, SIDE / 2))


def any_scale(random: Random) -> float:
    return 1 if random.random() < 0.55 else _log_uniform(random, 0.35, 1.5)


def _log_uniform(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _rotation(degrees: float) -> np.ndarray:
    """Where Pillow's `rotate` takes a point (x, y), measured from the centre."""
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cosine, sine], [-sine, cosine]])


def _any_colour(random: Random) -> np.ndarray:
    grey = random.choice([random.uniform(0, 60), random.uniform(190, 255), random.uniform(0, 255)])
    return (grey + random.normal(0, random.choice([5, 60]), 3)).clip(0, 255).astype(int)


def _through(curves: np.ndarray, image: Image.Image) -> Image.Image:
    """Each channel through its own curve of 256 values."""
    return image.point(np.rint(curves).clip(0, 255).astype(int).ravel().tolist())


@cache
def _soft_disc(side: int) -> Image.Image:
    radius = np.hypot(*(np.indices((side, side)) + 0.5) / side * 2 - 1)
    return Image.fromarray(np.interp(radius, (0.75, 1), (255, 0)).astype(np.uint8))


def _add_pattern(image: Image.Image, labels: Labels, random: Random) -> None:
    """What is as busy as lettering and is none: weaves, rows of windows, and specks such as stars."""
    x = np.arange(SIDE, dtype=np.float32) + np.zeros((SIDE, 1), np.float32)
    angle = random.choice([0, random.normal(0, 0.1), random.uniform(0, np.pi)])
    choice = random.random()
    if choice < 0.75:
        waves = []
        for turn in (angle, angle + np.pi / 2):
            phase = (x * float(np.cos(turn)) + x.T * float(np.sin(turn))) * (6.28 / _log_uniform(random, 2.5, 24))
            waves.append(np.cos(phase + _noise(random, 3)[..., 0] * random.uniform(0, 0.8)))
        if choice < 0.4:
            pattern = 0.5 + 0.25 * (waves[0] + waves[1] * random.random())
        else:
            pattern = (np.minimum(*waves) * 3 + random.uniform(-1, 1.5)).clip(0, 1)
    else:
        pattern = (_noise(random, random.integers(1, 3))[..., 0] - random.uniform(1, 3.2)).clip(0, 1)
    ground, area = Image.new("L", image.size), np.sort(random.integers(-SIDE, 2 * SIDE, (2, 2)), 0).ravel().tolist()
    ImageDraw.Draw(ground).rectangle(area, 255)
    image.paste(tuple(_any_colour(random).tolist()), None, ground)
    image.paste(tuple(_any_colour(random).tolist()), None, Image.fromarray((pattern * ground).astype(np.uint8)))
    labels.cover(ground)


@cache
def _noise_fields() -> list[np.ndarray]:
    """Colour noise of deviation 1, from fine to coarse."""
    white = np.random.default_rng(0).standard_normal((3 * SIDE, 3 * SIDE, 3), np.float32)
    white += white.mean(2, keepdims=True) * 3
    fields = [ndimage.gaussian_filter(white, (blur, blur, 0)) for blur in (0.3, 0.7, 1.3, 6)]
    return [field / field.std() for field in fields]


def _noise(random: Random, coarseness: int | np.integer) -> np.ndarray:
    top, left = random.integers(2 * SIDE, size=2)
    return _noise_fields()[coarseness][top : top + SIDE, left : left + SIDE]


def _recoloured(image: Image.Image, random: Random) -> Image.Image:
    """In other and stronger colours, or as a negative: or else a rare colour would pass for lettering."""
    mixing = np.eye(3)[random.permutation(3)] * np.exp(random.normal(0, 0.3, 3))
    mixing += (mixing - mixing.mean(0)) * random.uniform(0, 1.5)
    matrix = np.hstack([-mixing, np.full((3, 1), 255)] if random.random() < 0.3 else [mixing, np.zeros((3, 1))])
    return image.convert("RGB", tuple(matrix.ravel().tolist()))


def _lit(image: Image.Image, random: Random) -> np.ndarray:
    """The crop as another camera would see it, in another light."""
    if random.random() < 0.1:
        image = image.filter(ImageFilter.BoxBlur(random.uniform(0.2, 0.8)))
    if random.random() < 0.08:
        image = image.convert("L").convert("RGB")
    elif random.random() < 0.7:
        gains = np.exp(random.normal(0, 0.07, (3, 1)) + random.normal(0, 0.15))
        if random.random() < 0.2:
            gains *= random.uniform(0.3, 0.8)
        curves = 255 * gains * np.linspace(0, 1, 256) ** np.exp(random.normal(0, 0.25))
        curves += (255 - curves) * max(random.uniform(-0.6, 0.25), 0)  # haze
        image = _through(curves, image)
    pixels = np.asarray(image, np.float32)
    if random.random() < 0.3:
        strength = _log_uniform(random, 0.02, 0.35) * float(pixels[::4, ::4].std() + 10)
        pixels = (pixels + _noise(random, random.integers(3)) * strength).clip(0, 255)
    return pixels
