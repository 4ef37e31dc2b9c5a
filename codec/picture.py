"""Whatever a caller gives as a picture, in the one form that the codec works on."""

import os
from dataclasses import dataclass, field

import numpy as np
from PIL import Image

from mottle.bitstream.header import MAX_PIXELS
from mottle.metadata import Metadata


@dataclass(frozen=True)
class Picture:
    pixels: np.ndarray  # (H, W, 1 to 4), uint8 or native uint16, upright
    metadata: Metadata = field(default_factory=Metadata)


Source = np.ndarray | Image.Image | str | os.PathLike[str] | Picture


def as_picture(image: Source, *, frame: int | None = None, max_pixels: int = MAX_PIXELS) -> Picture:
    if isinstance(image, Picture):
        return image
    if isinstance(image, str | os.PathLike):
        image = Image.open(image)
    return Picture(np.atleast_3d(np.asarray(image)))
