"""Keeps libavif's conversion of colours from leaning to green.

Where libavif is built with libyuv, as in Pillow's wheels, it rounds both chroma planes down instead of to the nearest.
"""

import io
from functools import cache

import numpy as np
from PIL import AvifImagePlugin, Image

from mottle.parallel import in_parallel
from mottle.progress import unreported

_TO_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])  # BT.601
_NEUTRAL = np.array([0, 128, 128])
_HALF_A_STEP = np.array([0, 0.45, 0.45])  # just under a half, so that white stays white
_ROWS_AT_ONCE = 128


def without_lean(image: Image.Image) -> Image.Image:
    """An image that libavif converts to the samples nearest to this one's colours."""
    if image.mode != "RGB" or not _rounds_down():
        return image
    result, to_rgb = Image.new("RGB", image.size), np.linalg.inv(_TO_YCBCR)

    def work(top: int) -> None:
        # Round correctly here, and hand over the colour in the middle of those that libavif rounds down to that sample.
        strip = Image.new("RGB", (image.width, min(_ROWS_AT_ONCE, image.height - top)))
        strip.paste(image, (0, -top))  # `crop` can apply Pillow's limit on pixels, and so can `open` below
        samples = _transformed(strip, _TO_YCBCR, _NEUTRAL)
        result.paste(_transformed(samples, to_rgb, to_rgb @ (_HALF_A_STEP - _NEUTRAL)), (0, top))

    with unreported():
        in_parallel(work, range(0, image.height, _ROWS_AT_ONCE))
    return result


def _transformed(image: Image.Image, matrix: np.ndarray, offset: np.ndarray) -> Image.Image:
    return image.convert("RGB", tuple(np.column_stack([matrix, offset]).ravel().tolist()))


@cache
def _rounds_down() -> bool:
    """Whether this libavif takes the tint from a colour whose chroma is most of a step above neutral."""
    file = io.BytesIO()
    Image.new("RGB", (8, 8), (129, 127, 129)).save(file, "AVIF", quality=100, subsampling="4:4:4", speed=10)
    file.seek(0)
    with AvifImagePlugin.AvifImageFile(file) as decoded:
        return not np.ptp(np.asarray(decoded)[0, 0])
