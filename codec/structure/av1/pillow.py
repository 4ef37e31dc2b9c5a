"""What both directions need of Pillow."""

import io

import numpy as np
from PIL import AvifImagePlugin, Image

from mottle.bitstream.errors import MottleError

LIBRARY_ERRORS = (OSError, RuntimeError, SyntaxError, ValueError)  # what Pillow makes of libavif's results


def to_image(pixels: np.ndarray) -> Image.Image:
    return Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def can_encode() -> bool:
    """Whether Pillow's libavif has libaom's encoder. Builds by distributions may have only rav1e or SVT-AV1."""
    if not AvifImagePlugin.SUPPORTED:
        return False
    try:
        Image.new("L", (1, 1)).save(io.BytesIO(), "AVIF", codec="aom", speed=10, max_threads=1)
    except LIBRARY_ERRORS:
        return False
    return True


def require_avif() -> None:
    if not AvifImagePlugin.SUPPORTED:
        raise MottleError("this Pillow was built without AVIF support: install Pillow from PyPI")
