"""Widens the training crops with what few folders of pictures hold: noise, weaves, bars and writing."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

Random = np.random.Generator

SIDE = 192  # of a crop
_GAMMA = 2.2
_LETTERS = b"    aabcdeeefghiijklmnoopqrssttuvwxyzABCDEFGHKLMNOPRSTUW0123456789"


def altered(crop: np.ndarray, random: Random) -> np.ndarray:
    """(SIDE, SIDE, 3) uint8 from floats. The chances were set by judgement."""
    if random.random() < 0.3:
        mean = crop.mean((0, 1))
        crop = (crop - mean) * np.exp(random.normal(0, 0.25)) + mean * np.exp(random.normal(0, 0.25))
    if random.random() < 0.1:
        crop = crop[..., random.permutation(3)]
    if random.random() < 0.05:
        crop = crop + (crop - crop.mean(2, keepdims=True)) * random.uniform(0.5, 3)
    if random.random() < 0.02:  # fine detail in colour rather than in brightness
        crop = crop.mean((0, 1)) + (crop - crop.mean((0, 1))) * random.uniform(-1, 1.5, 3)
    if random.random() < 0.05:
        crop = _woven(crop, random)
    if random.random() < 0.13:
        crop = _noisy(crop, random)
    elif random.random() < 0.08:
        crop = _in_low_light(crop, random)
    if random.random() < 0.03:
        crop = _with_flat_boxes(crop, random)
    if random.random() < 0.04:
        crop = np.repeat(crop.mean(2, keepdims=True), 3, 2)
    pixels = np.rint(crop).clip(0, 255).astype(np.uint8)
    return _captioned(pixels, random) if random.random() < 0.03 else pixels


def any_noise(random: Random) -> np.ndarray:
    """(SIDE, SIDE, 3) of deviation about 1: sensor noise or film grain, of any coarseness and colourfulness."""

    def field(channels: int, blur: float) -> np.ndarray:
        values = ndimage.gaussian_filter(random.normal(size=(SIDE, SIDE, channels)), (blur, blur, 0))
        return values / values.std()

    if random.random() < 0.4:
        return _demosaicked(random)
    blur, colourful = random.uniform(0.1, 0.85), np.clip(random.uniform(-0.3, 1.4), 0, 1)
    colour = field(3, blur + random.choice([0, random.uniform(0, 0.8)])) * np.exp(random.normal(0, 0.25, 3))
    return np.sqrt(1 - colourful**2) * field(1, blur) + colourful * colour


def _noisy(crop: np.ndarray, random: Random) -> np.ndarray:
    """With noise that may depend on brightness."""
    if random.random() < 0.6:
        crop = ndimage.gaussian_filter(crop, (*[random.uniform(0.5, 3)] * 2, 0))
    response = ((crop.clip(0) + 20) / 100) ** random.uniform(-0.6, 0.4)
    return crop + np.exp(random.uniform(np.log(1.2), np.log(22))) * response * any_noise(random)


def _in_low_light(crop: np.ndarray, random: Random) -> np.ndarray:
    """Shot and read noise, added to linear light. In shadows the tone curve makes it strong, skewed and clipped."""
    scene = ndimage.gaussian_filter(crop.clip(0), (*[random.uniform(0.5, 3)] * 2, 0))
    light = (scene / 255) ** _GAMMA * np.exp(random.uniform(np.log(0.08), 0))
    deviation = np.exp(random.uniform(np.log(0.008), np.log(0.16))) * np.sqrt(light + random.uniform(0.002, 0.06))
    return 255 * (light + deviation * _demosaicked(random)).clip(0) ** (1 / _GAMMA)


def _demosaicked(random: Random) -> np.ndarray:
    """(side, side, 3) of deviation 1: a Bayer sensor's white noise, interpolated and colour-corrected."""
    y, x = np.indices((SIDE, SIDE)) % 2
    sites = np.stack([(y == 0) & (x == 0), y != x, (y == 1) & (x == 1)], 2).astype(float)
    raw = random.normal(size=(SIDE, SIDE, 1)) * sites * (random.uniform(1, 1.8), 1, random.uniform(1, 1.8))

    def spread(values: np.ndarray) -> np.ndarray:
        tent = np.outer([1, 2, 1], [1, 2, 1])[..., None]
        return np.where(sites, values, ndimage.convolve(values * sites, tent) / ndimage.convolve(sites, tent))

    green = spread(raw)[..., 1:2]
    guide = random.uniform(0, 1) * green * [1, 0, 1]
    noise = spread(raw - guide) + guide
    noise += (noise - noise.mean(2, keepdims=True)) * random.uniform(-0.4, 1)
    return noise / noise.std()


def _woven(crop: np.ndarray, random: Random) -> np.ndarray:
    """Threads in one to three directions, which wander a little."""
    wander = ndimage.gaussian_filter(random.normal(size=(2, SIDE, SIDE)), (0, *[random.uniform(3, 14)] * 2))
    y, x = np.indices((SIDE, SIDE)) + wander / wander.std() * max(random.uniform(-0.5, 1.5), 0)
    angle, pattern = random.choice([random.normal(0, 0.03), random.uniform(0, np.pi)]), 0
    for turn in (0, np.pi / 2, np.pi / 4)[: random.integers(1, 4)]:
        frequency = 2 * np.pi / np.exp(random.uniform(np.log(2.5), np.log(14)))
        pattern += random.uniform(0.3, 1) * np.cos(frequency * (x * np.cos(angle + turn) + y * np.sin(angle + turn)))
    pattern += random.uniform(0.1, 1.2) ** 2 * ndimage.gaussian_filter(
        random.normal(size=x.shape), random.uniform(0.3, 1, 2)
    )
    base = ndimage.gaussian_filter(crop, (*[random.uniform(0, 3) ** 2] * 2, 0))
    return base + (base + 40) * random.uniform(0.04, 0.3) * np.atleast_3d(pattern)


def _with_flat_boxes(crop: np.ndarray, random: Random) -> np.ndarray:
    """In colours near the picture's own, so that only their lack of texture sets them off."""
    crop = crop.copy()
    for _ in range(random.integers(1, 4)):
        (top, left), (height, width) = random.integers(SIDE - 40, size=2), random.integers(14, 100, 2)
        crop[top : top + height, left : left + width] = crop[top, left] + random.normal(0, 15, 3)
    return crop


def _captioned(pixels: np.ndarray, random: Random) -> np.ndarray:
    """A flat bar with or without writing, beside which nothing may be drawn."""
    picture = Image.fromarray(pixels)
    draw, edge = ImageDraw.Draw(picture), int(random.integers(50, SIDE))
    paper = [(0, 0, 0), (255, 255, 255), tuple(random.integers(0, 256, 3).tolist())][random.integers(3)]
    draw.rectangle((0, 0, SIDE, edge), paper)
    if random.random() < 0.6:
        size = int(random.integers(9, 30))
        ink = tuple(random.integers(0, 256, 3).tolist()) if random.random() < 0.5 else (255 * (sum(paper) < 380),) * 3
        for top in range(0, edge - size, 2 * size):
            words = bytes(random.integers(33, 123, 30).tolist()).decode()
            draw.text((2, top), words, ink, font_size=size)
    return np.asarray(picture)


def lettered(pixels: np.ndarray, random: Random) -> tuple[np.ndarray, np.ndarray]:
    """The crop with a few lines of small writing, as a camera would see it; and a (SIDE, SIDE) mask of the lines."""
    fine = 3  # the letters are drawn this many times too large
    ink, mask = Image.new("L", (fine * SIDE,) * 2), Image.new("L", (fine * SIDE,) * 2)
    size = int(fine * np.exp(random.uniform(np.log(7), np.log(22))))
    left, top = random.integers(fine * 20, fine * 90, 2).tolist()
    lines = (bytes(random.choice(list(_LETTERS), 14).tolist()).decode() for _ in range(random.integers(1, 4)))
    text, bold = "\n".join(lines), int(random.integers(2))
    ImageDraw.Draw(ink).text((left, top), text, 255, font_size=size, stroke_width=bold)
    ImageDraw.Draw(mask).rectangle(ink.getbbox() or (0, 0, 0, 0), 255)
    angle = random.normal(0, 8)
    cover, inside = (np.asarray(each.rotate(angle).reduce(fine)) / 255 for each in (ink, mask))
    cover = ndimage.gaussian_filter(cover, random.uniform(0, 0.6))[..., None] * random.uniform(0.4, 1)
    colour = random.integers(0, 256, 3) if random.random() < 0.3 else 255 * (pixels[inside > 0].mean() < 128)
    return np.rint(pixels + (colour - pixels.astype(float)) * cover).astype(np.uint8), inside
