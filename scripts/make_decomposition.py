"""Makes the figure that opens "How it works": python scripts/make_decomposition.py"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageColor
from scipy import fft, ndimage

import mottle
from mottle.bitstream.container import Tag
from mottle.chunks import chunks_of
from mottle.regions.chunk import Regions
from mottle.regions.model import GRID
from mottle.regions.windows import spread
from mottle.tools import sheets

ROOT = Path(__file__).parent.parent
SIDE, QUALITY = 320, 70
COLOURS = "#e69f00", "#56b4e9", "#009e73", "#cc79a7"


def original() -> np.ndarray:
    """A portrait on a made-up wall of brushed plaster, since the test pictures have little that is Gaussian."""
    noise = np.random.default_rng(0).normal(size=(2, SIDE, SIDE))
    brushed = ndimage.gaussian_filter(noise[0], (0.6, 2.2))
    wall = np.add.outer(np.linspace(165, 125, SIDE), np.zeros(SIDE)) + 14 * brushed / brushed.std() + 3 * noise[1]
    picture = wall[..., None] * (1.08, 0.98, 0.85)
    picture[176:, 192:] = np.asarray(Image.open(ROOT / "testimages" / "astronaut.png"))[40:184, 160:288]
    return np.rint(picture).clip(0, 255).astype(np.uint8)


def tinted(picture: np.ndarray, regions: Regions) -> np.ndarray:
    """Each region in a colour, which is the stronger the more octaves are drawn."""
    colours = np.array([ImageColor.getrgb(each) for each in COLOURS])[(spread(regions.labels) - 1) % len(COLOURS)]
    opacity = spread(regions.depths)[..., None] / 10
    return np.rint(picture.mean(2, keepdims=True) * (1 - opacity) + colours * opacity).astype(np.uint8)


def spectrum(regions: Regions) -> Image.Image:
    """Of the first region's brightness, on a logarithmic scale, with the coarse frequencies in the middle."""
    amplitude = fft.fftshift(np.abs(fft.fft2(fft.irfft2(regions.models[0].spectra[0].amplitude, GRID))))
    levels = np.interp(np.log(amplitude), np.log([amplitude.min(), amplitude.max()]), (0, 255))
    return Image.fromarray(levels.astype(np.uint8)).resize((SIDE, SIDE), Image.Resampling.BICUBIC)


if __name__ == "__main__":
    picture = original()
    data = mottle.encode(picture, QUALITY, method="regions")
    chunks = chunks_of(data)
    regions = Regions.unpack(chunks[Tag.FIELDS], (SIDE, SIDE, 3))
    panels = {
        "Original": Image.fromarray(picture),
        "Regions: stronger where more is drawn": Image.fromarray(tinted(picture, regions)),
        f"Structure: {len(chunks[Tag.AV1]):,} bytes": Image.fromarray(mottle.decode(data, texture=0)),
        f"Fitted spectrum: {len(chunks[Tag.FIELDS])} bytes with the map": spectrum(regions),
        "One sample": Image.fromarray(mottle.decode(data)),
        "Another sample": Image.fromarray(mottle.decode(data, seed=1)),
    }
    sheets.grid(panels, 3).save(ROOT / "docs/images/decomposition.webp", quality=90)
