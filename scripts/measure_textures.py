"""Prints the figures of docs/textures.md: python scripts/measure_textures.py WHAT [PICTURE ...]

WHAT is synth, shapes, zoom or sharpen. Without pictures it takes those of testimages/.
DISTS needs mottle[perceptual].
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from mottle.fields.shapes import measure_shapes
from mottle.fields.superresolution import shrink
from mottle.files.messages import MottleWarning
from mottle.models.advice import FAINTEST
from mottle.models.resynthesis import grow
from mottle.models.sample import Sample
from mottle.models.sharpening import sharpen_picture
from mottle.models.texture import Texture
from mottle.models.zooming import zoom
from mottle.picture import as_picture
from mottle.tools.metrics.catalogue import Reference, compare

TESTIMAGES = Path(__file__).parent.parent / "testimages"
TEXTURES, PHOTOGRAPHS = ["brick", "grass", "gravel"], ["astronaut", "chelsea", "coffee"]
SEEDS = range(3)
FACTOR = 4
BLURS = (0, 0), (1, 0), (1, 2), (2, 0)  # (pixels of Gaussian blur, levels of noise added after it)


def to_bytes(values):
    return np.rint(values).clip(0, 255).astype(np.uint8)


def measure_synth(pixels):
    """DISTS against the sample, of draws of its size."""
    height, width, _ = pixels.shape
    reference, gaussian = Reference(pixels), Texture.from_picture(pixels)
    for method in ("adsn", "patches", "bilevel"):
        if method == "adsn":
            draws = [gaussian.draw(width, height, seed=seed) for seed in SEEDS]
        else:
            draws = [grow(pixels, width, height, method=method, seed=seed) for seed in SEEDS]
        yield f"{method} {np.mean([reference.compare(draw, metrics=['dists'])['dists'] for draw in draws]):.3f}"


def measure_sample(pixels):
    """What the warning about a sample that is not Gaussian goes by. Its limits are in models/advice.py."""
    sample = Sample.of(as_picture(pixels))
    yield measure_shapes(sample.values, sample.mask, faintest=FAINTEST)
    yield f"skewness {sample.gaussianity.skewness:.2f}"


def measure_zoom(pixels):
    """The left half is shrunk, enlarged again and scored against what it was. The right half is the sample."""
    height, width = pixels.shape[0] // FACTOR * FACTOR, pixels.shape[1] // (2 * FACTOR) * FACTOR
    truth, sample = pixels[:height, :width], pixels[:, width:]
    small, reference = to_bytes(shrink(truth, FACTOR)), Reference(truth)
    results = {
        "bicubic": np.asarray(Image.fromarray(small.squeeze()).resize((width, height), Image.Resampling.BICUBIC)),
        "zoom": zoom(small, FACTOR),
        "--like": zoom(small, FACTOR, like=sample),
    }
    for name, result in results.items():
        scores = reference.compare(result, metrics=["dists", "psnr"])
        yield f"{name} {scores['dists']:.3f} / {scores['psnr']:.1f} dB"


def measure_sharpen(pixels):
    """The blur that is undone, and the gain in PSNR by each method. Of the picture as it is, the PSNR itself."""

    def psnr(copy):
        return compare(pixels, copy, metrics=["psnr"])["psnr"]

    for blur, noise in BLURS:
        blurred = ndimage.gaussian_filter(pixels.astype(float), (blur, blur, 0))
        soft = as_picture(to_bytes(blurred + np.random.default_rng(0).normal(0, noise, pixels.shape)))
        (parametric, sharpener), (radial, _) = (sharpen_picture(soft, method) for method in ("parametric", "radial"))
        before = psnr(soft) if blur else 0
        found = f"blur {blur}, noise {noise}: {sharpener.blur:.2f} px"
        yield f"{found}, {psnr(parametric) - before:+.1f} / {psnr(radial) - before:+.1f} dB"


MEASURES = {
    "synth": (measure_synth, TEXTURES),
    "shapes": (measure_sample, TEXTURES),
    "zoom": (measure_zoom, TEXTURES + PHOTOGRAPHS),
    "sharpen": (measure_sharpen, TEXTURES + PHOTOGRAPHS),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=MEASURES)
    parser.add_argument("pictures", nargs="*", type=Path, help="8-bit, without alpha")
    args = parser.parse_args()
    warnings.simplefilter("ignore", MottleWarning)  # ADSN is measured on samples that do not suit it
    measure, names = MEASURES[args.command]
    for path in args.pictures or [TESTIMAGES / f"{name}.png" for name in names]:
        print(path.stem, *measure(as_picture(path).pixels), sep=" | ", flush=True)


if __name__ == "__main__":
    main()
