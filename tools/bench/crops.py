"""Crops of a picture from files of equal size. They are taken from the centre, so nobody picks them."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from mottle.files.atomic import write_bytes
from mottle.tools import sheets
from mottle.tools.bench.results import Measured

ORIGINAL = "original"
SIZE_TOLERANCE = 0.05  # a file further than this from the first codec's size says so in its caption
SHEET_COLUMNS = (3, 4)  # for up to six panels, and for more


@dataclass(frozen=True)
class Panel:
    codec: str
    caption: str
    png: bytes


def _path(folder: Path, slug: str, codec: str) -> Path:
    return folder / "crops" / f"{slug}.{codec}.png"


def store(folder: Path, slug: str, codec: str, pixels: np.ndarray, side: int) -> None:
    top, left = (max(length - side, 0) // 2 for length in pixels.shape[:2])
    path = _path(folder, slug, codec)
    path.parent.mkdir(exist_ok=True)
    write_bytes(path, sheets.png(Image.fromarray(pixels[top : top + side, left : left + side])), force=True)


def load(folder: Path, picture: Measured) -> list[Panel]:
    """The original's crop and then each codec's; none if the run made none, or if they are not in `folder`."""
    paths = {codec: _path(folder, picture.slug, codec) for codec in (ORIGINAL, *picture.crops)}
    if not picture.crops or not all(path.is_file() for path in paths.values()):
        return []
    return [Panel(codec, _caption(picture, codec), path.read_bytes()) for codec, path in paths.items()]


def sheet(panels: list[Panel]) -> Image.Image:
    few, many = SHEET_COLUMNS
    columns = len(panels) if len(panels) <= many else few if len(panels) <= 2 * few else many
    return sheets.grid({panel.caption: Image.open(io.BytesIO(panel.png)) for panel in panels}, columns)


def _caption(picture: Measured, codec: str) -> str:
    if codec == ORIGINAL:
        return ORIGINAL
    size = picture.crops[codec].bytes
    excess = size / next(iter(picture.crops.values())).bytes - 1
    return f"{codec}, {size:,} bytes" + (f" ({excess:+.0%})" if abs(excess) > SIZE_TOLERANCE else "")
