"""Crops of a picture from files of equal size. They are taken from the centre, so nobody picks them."""

import io
import math
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

import numpy as np
from PIL import Image

from mottle.files.atomic import write_bytes
from mottle.tools import sheets
from mottle.tools.bench.results import ScoredPicture
from mottle.tools.bench.variants import SEPARATOR

ORIGINAL = "original"
SIZE_TOLERANCE = 0.05  # a file further than this from the first codec's size says so in its caption
ONE_ROW = 3  # up to this many crops stand side by side; more make a square


@dataclass(frozen=True)
class Panel:
    caption: str
    png: bytes


def _path(folder: Path, slug: str, codec: str) -> Path:
    return folder / "crops" / f"{slug}.{codec.replace(SEPARATOR, ',')}.png"  # Windows allows no colon in a name


def store(folder: Path, slug: str, codec: str, pixels: np.ndarray, side: int) -> str:
    """Returns the digest of the PNG that it writes."""
    top, left = (max(length - side, 0) // 2 for length in pixels.shape[:2])
    png = sheets.png(Image.fromarray(pixels[top : top + side, left : left + side]))
    path = _path(folder, slug, codec)
    path.parent.mkdir(exist_ok=True)
    write_bytes(path, png, force=True)
    return sha256(png).hexdigest()


def load(folder: Path, picture: ScoredPicture) -> list[Panel]:
    """The original's crop and then each codec's; none if the run made none, or if `folder` no longer has them."""
    paths = {codec: _path(folder, picture.slug, codec) for codec in (ORIGINAL, *picture.crops)}
    if not picture.crops or not all(path.is_file() for path in paths.values()):
        return []
    pngs = {codec: path.read_bytes() for codec, path in paths.items()}
    if any(sha256(pngs[codec]).hexdigest() != crop.sha256 for codec, crop in picture.crops.items()):
        return []
    return [Panel(_caption(picture, codec), png) for codec, png in pngs.items()]


def sheet(panels: list[Panel]) -> Image.Image:
    columns = len(panels) if len(panels) <= ONE_ROW else math.ceil(math.sqrt(len(panels)))
    return sheets.grid({panel.caption: Image.open(io.BytesIO(panel.png)) for panel in panels}, columns)


def _caption(picture: ScoredPicture, codec: str) -> str:
    if codec == ORIGINAL:
        return ORIGINAL
    size = picture.crops[codec].bytes
    excess = size / next(iter(picture.crops.values())).bytes - 1
    return f"{codec}, {size:,} bytes" + (f" ({excess:+.0%})" if abs(excess) > SIZE_TOLERANCE else "")
