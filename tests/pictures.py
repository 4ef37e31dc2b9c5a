"""Pictures for tests to start from."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

TESTIMAGES = Path(__file__).parent.parent / "testimages"


def photo(name):
    """A picture of testimages/: astronaut, chelsea or coffee (RGB); brick, grass or gravel (grey)."""
    return np.asarray(Image.open(TESTIMAGES / f"{name}.png"))


def to_bytes(values):
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)


def psnr(a, b):
    error = np.mean((a.astype(float) - b) ** 2)
    return 10 * np.log10(np.iinfo(a.dtype).max ** 2 / max(error, 1e-12))


def grain(shape, deviation, blur=0.0, seed=0):
    """Gaussian noise, white or blurred along the first two axes."""
    noise = np.random.default_rng(seed).normal(size=shape)
    noise = ndimage.gaussian_filter(noise, blur, axes=(0, 1), mode="wrap")
    return deviation * noise / noise.std()


def weave(side=256):
    """Fine threads that wander a little, with some fluff."""
    y, x = np.indices((side, side)) + [grain((side, side), 0.8, 10, seed) for seed in (1, 2)]
    return to_bytes(125 + 9 * np.cos(1.5 * x) + 7 * np.cos(1.1 * y) + grain((side, side), 3))


def specks(side=256):
    """Faint bright specks on a grainy ground, as in asphalt."""
    spots = np.random.default_rng(3).random((side, side)) < 0.03
    return to_bytes(90 + 70 * ndimage.gaussian_filter(1.0 * spots, 0.6) + grain((side, side), 2))


def page(height=192, width=320):
    """Dark text on a flat ground."""
    picture = Image.new("RGB", (width, height), (240, 240, 232))
    for top in range(10, height - 30, 34):
        ImageDraw.Draw(picture).text((12, top), "Sphinx of black quartz, judge my vow", (20, 20, 60), font_size=15)
    return np.asarray(picture)


def fine_detail(pixels):
    """The brightness less its local mean."""
    grey = np.atleast_3d(pixels).mean(2)
    return grey - ndimage.gaussian_filter(grey, 3)
