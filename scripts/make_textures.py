"""Makes the pictures of docs/textures.md from testimages/: python scripts/make_textures.py"""

import warnings
from pathlib import Path

import numpy as np
from measure_textures import to_bytes
from PIL import Image, ImageDraw
from scipy import ndimage

from mottle.fields.superresolution import shrink
from mottle.files.messages import MottleWarning
from mottle.models.inpainting import inpaint
from mottle.models.resynthesis import grow, redraw
from mottle.models.sharpening import sharpen
from mottle.models.texture import Texture, fit
from mottle.models.zooming import zoom

ROOT = Path(__file__).parent.parent
SIDE, GAP, CAPTION = 176, 6, 18


def cut(name, top, left, height=SIDE, width=SIDE):
    return np.asarray(Image.open(ROOT / "testimages" / f"{name}.png"))[top:, left:][:height, :width]


def save(name, rows):
    """`rows` of (caption, pixels) as one sheet."""
    sheet = Image.new("RGB", (len(rows[0]) * (SIDE + GAP) + GAP, len(rows) * (SIDE + CAPTION) + GAP), "white")
    for row, cells in enumerate(rows):
        for column, (caption, pixels) in enumerate(cells):
            left, top = GAP + column * (SIDE + GAP), row * (SIDE + CAPTION)
            ImageDraw.Draw(sheet).text((left, top + 3), caption, "black", font_size=12)
            sheet.paste(Image.fromarray(pixels.squeeze()[:SIDE, :SIDE]), (left, top + CAPTION))
    sheet.save(ROOT / f"docs/images/textures-{name}.webp", quality=88, method=6)


def models(name, sample):
    whole = Texture.from_picture(sample)
    cells = [(name, sample), ("adsn", whole.draw(SIDE, SIDE)), ("spot", whole.draw(SIDE, SIDE, method="spot"))]
    for model in ("texton", "gmrf"):
        data = fit(sample, model=model)
        cells.append((f"{model}, {len(data)} bytes", Texture.from_bytes(data).draw(SIDE, SIDE)))
    return cells


def repair(name, picture, *discs):
    y, x = np.indices(picture.shape[:2])
    hole = np.any([np.hypot(y - row, x - column) < radius for row, column, radius in discs], axis=0)
    marked = np.where(hole[..., None], 255, np.atleast_3d(picture)).astype(np.uint8)
    return [(name, marked), ("filled", inpaint(marked, hole).pixels)]


def with_shapes(name):
    sample = cut(name, 0, 0, 512, 512)
    cells = [(name, sample), ("adsn", Texture.from_picture(sample).draw(SIDE, SIDE))]
    cells += [(method, grow(sample, 512, 512, method=method).pixels) for method in ("patches", "bilevel")]
    return [*cells, ("local", redraw(sample).pixels)]


def zoomed(fur):
    cat = cut("chelsea", 0, 140)
    small = to_bytes(shrink(cat, 4))
    bicubic = np.asarray(Image.fromarray(small).resize((SIDE, SIDE), Image.Resampling.BICUBIC))
    cells = [("cat", cat), ("local", redraw(cat).pixels), ("shrunk by 4, then bicubic", bicubic)]
    return [*cells, ("or zoom", zoom(small, 4).pixels), ("or zoom --like its fur", zoom(small, 4, like=fur).pixels)]


def sharpened():
    whole = cut("astronaut", 0, 0, 512, 512)
    soft = to_bytes(ndimage.gaussian_filter(whole.astype(float), (1, 1, 0)))
    cells = [("face", whole), ("sharpen leaves it", sharpen(whole).pixels), ("blurred by 1 pixel", soft)]
    cells += [(f"sharpen, {method}", sharpen(soft, method=method).pixels) for method in ("parametric", "radial")]
    return [(caption, pixels[30:, 136:]) for caption, pixels in cells]


def main():
    warnings.simplefilter("ignore", MottleWarning)  # some samples are here because they fail
    wood, fur, grass = cut("coffee", 205, 490, 110, 110), cut("chelsea", 0, 180, 80, 120), cut("grass", 300, 0)
    save("models", [models("wood", wood), models("fur", fur), models("grass", grass)])

    first, second = Texture.from_picture(wood), Texture.from_picture(grass)
    save("mix", [[(f"share {share}", first.mix(second, share).draw(SIDE, SIDE)) for share in (0, 0.25, 0.5, 0.75, 1)]])

    table = repair("table", cut("coffee", 110, 424), (50, 125, 24), (125, 115, 16))
    lawn = repair("grass", grass, (88, 88, 36))
    outline = repair("fails: an outline", cut("coffee", 200, 380), (80, 92, 28))
    eye = repair("fails: an object", cut("chelsea", 30, 85), (85, 88, 30))
    save("inpaint", [table + lawn, outline + eye])

    save("methods", [*(with_shapes(name) for name in ("gravel", "grass", "brick")), zoomed(fur), sharpened()])


if __name__ == "__main__":
    main()
