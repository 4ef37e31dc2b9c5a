"""What both directions need of Pillow."""

import numpy as np
from PIL import AvifImagePlugin, Image

from mottle.bitstream.errors import MottleError


def to_image(pixels: np.ndarray) -> Image.Image:
    return Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def require_avif() -> None:
    if not AvifImagePlugin.SUPPORTED:
        raise MottleError("this Pillow was built without AVIF support: install Pillow from PyPI")
