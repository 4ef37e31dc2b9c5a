"""Training crops from any folder of pictures, widened with what few folders hold: noise, weaves, bars and text."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from mottle.bitstream.arithmetic import ceil_div
from mottle.texture.fit.partition import kurtosis
from mottle.texture.geometry import BLOCK

Random = np.random.Generator

_SIDE = 192  # of a stored crop, from which each step cuts a smaller one
_SHRINK = (1, 1, 1, 1.4, 2, 2.8)  # shrunken photographs have finer detail


@dataclass(frozen=True)
class Example:
    pixels: np.ndarray  # (H, W, 3) uint8
    kurtosis: np.ndarray  # (2, SCALES, H / 16, W / 16)

    def variant(self, side: int, random: Random) -> "Example":
        """A smaller crop, turned and mirrored at random."""
        top, left = random.integers(0, (len(self.pixels) - side) // BLOCK + 1, 2)
        pixels = self.pixels[top * BLOCK : top * BLOCK + side, left * BLOCK : left * BLOCK + side]
        grid = self.kurtosis[..., top : top + side // BLOCK, left : left + side // BLOCK]
        if random.random() < 0.5:
            pixels, grid = pixels[::-1], grid[..., ::-1, :]
        turns = int(random.integers(4))
        return Example(np.ascontiguousarray(np.rot90(pixels, turns)), np.rot90(grid, turns, (2, 3)))


def examples(paths: list[Path], count: int, random: Random) -> Iterator[Example]:
    for path in paths:
        picture = Image.open(path).convert("RGB")
        sizes = {(max(round(picture.width / s), _SIDE), max(round(picture.height / s), _SIDE)): 0 for s in _SHRINK}
        versions = [np.asarray(picture.resize(size, Image.Resampling.LANCZOS)) for size in sizes]
        for shrink in random.choice(_SHRINK, ceil_div(count, len(paths))):
            source = versions[min(sorted(set(_SHRINK)).index(shrink), len(versions) - 1)]
            top, left = (random.integers(length - _SIDE + 1) for length in source.shape[:2])
            pixels = _altered(source[top : top + _SIDE, left : left + _SIDE].astype(np.float32), random)
            yield Example(pixels, kurtosis(pixels))


def _altered(crop: np.ndarray, random: Random) -> np.ndarray:
    if random.random() < 0.5:
        mean = crop.mean((0, 1))
        crop = (crop - mean) * np.exp(random.normal(0.1, 0.3)) + mean * np.exp(random.normal(0, 0.25))
    if random.random() < 0.3:
        crop = crop[..., random.permutation(3)]
    if random.random() < 0.1:
        crop = crop + (crop - crop.mean(2, keepdims=True)) * random.uniform(0.5, 3)
    if random.random() < 0.04:  # fine detail in colour rather than in brightness
        crop = crop.mean((0, 1)) + (crop - crop.mean((0, 1))) * random.uniform(-1, 1.5, 3)
    if random.random() < 0.1:
        crop = _woven(crop, random)
    if random.random() < 0.25:
        crop = _noisy(crop, random)
    if random.random() < 0.05:
        crop = np.repeat(crop.mean(2, keepdims=True), 3, 2)
    pixels = np.rint(crop).clip(0, 255).astype(np.uint8)
    return _captioned(pixels, random) if random.random() < 0.06 else pixels


def _noisy(crop: np.ndarray, random: Random) -> np.ndarray:
    """Sensor noise or film grain, of any coarseness and colourfulness, which may depend on brightness."""

    def field(channels: int, blur: float) -> np.ndarray:
        values = ndimage.gaussian_filter(random.normal(size=(_SIDE, _SIDE, channels)), (blur, blur, 0))
        return values / values.std()

    if random.random() < 0.6:
        crop = ndimage.gaussian_filter(crop, (*[random.uniform(0.5, 3)] * 2, 0))
    blur, colourful = random.uniform(0.2, 0.85), min(random.uniform(0, 1.4), 1)
    colour = field(3, blur + random.choice([0, random.uniform(0, 0.8)])) * np.exp(random.normal(0, 0.25, 3))
    noise = np.sqrt(1 - colourful**2) * field(1, blur) + colourful * colour
    if random.random() < 0.45:
        noise = _demosaicked(random)
    response = ((crop.clip(0) + 20) / 100) ** random.uniform(-0.6, 0.4)
    return crop + np.exp(random.uniform(np.log(1.2), np.log(22))) * response * noise


def _demosaicked(random: Random) -> np.ndarray:
    """(side, side, 3) of deviation 1: a Bayer sensor's white noise, interpolated and colour-corrected."""
    y, x = np.indices((_SIDE, _SIDE)) % 2
    sites = np.stack([(y == 0) & (x == 0), y != x, (y == 1) & (x == 1)], 2).astype(float)
    raw = random.normal(size=(_SIDE, _SIDE, 1)) * sites * (random.uniform(1, 1.8), 1, random.uniform(1, 1.8))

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
    wander = ndimage.gaussian_filter(random.normal(size=(2, _SIDE, _SIDE)), (0, *[random.uniform(3, 14)] * 2))
    y, x = np.indices((_SIDE, _SIDE)) + wander / wander.std() * max(random.uniform(-0.5, 1.5), 0)
    angle, pattern = random.choice([random.normal(0, 0.03), random.uniform(0, np.pi)]), 0
    for turn in (0, np.pi / 2, np.pi / 4)[: random.integers(1, 4)]:
        frequency = 2 * np.pi / np.exp(random.uniform(np.log(2.5), np.log(14)))
        pattern += random.uniform(0.3, 1) * np.cos(frequency * (x * np.cos(angle + turn) + y * np.sin(angle + turn)))
    pattern += random.uniform(0.1, 1.2) ** 2 * ndimage.gaussian_filter(
        random.normal(size=x.shape), random.uniform(0.3, 1, 2)
    )
    base = ndimage.gaussian_filter(crop, (*[random.uniform(0, 3) ** 2] * 2, 0))
    return base + (base + 40) * random.uniform(0.04, 0.3) * np.atleast_3d(pattern)


def _captioned(pixels: np.ndarray, random: Random) -> np.ndarray:
    """A flat bar with or without writing, beside which nothing may be drawn."""
    picture = Image.fromarray(pixels)
    draw, edge = ImageDraw.Draw(picture), int(random.integers(50, _SIDE))
    paper = [(0, 0, 0), (255, 255, 255), tuple(random.integers(0, 256, 3).tolist())][random.integers(3)]
    draw.rectangle((0, 0, _SIDE, edge), paper)
    if random.random() < 0.6:
        size = int(random.integers(9, 30))
        ink = tuple(random.integers(0, 256, 3).tolist()) if random.random() < 0.5 else (255 * (sum(paper) < 380),) * 3
        for top in range(0, edge - size, 2 * size):
            words = bytes(random.integers(33, 123, 30).tolist()).decode()
            draw.text((2, top), words, ink, font_size=size)
    return np.asarray(picture)
