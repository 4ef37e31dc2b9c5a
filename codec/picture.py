"""Whatever a caller gives as a picture, in the one form that the codec works on."""

import os
from dataclasses import dataclass, field

import numpy as np
from PIL import Image

from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS, check_pixel_limit
from mottle.metadata import Metadata

__all__ = ["Picture", "Source", "as_picture"]


@dataclass(frozen=True)
class Picture:
    pixels: np.ndarray  # (H, W, 1 to 4), uint8 or native uint16, upright; may be read-only
    metadata: Metadata = field(default_factory=Metadata)


Source = np.ndarray | Image.Image | str | os.PathLike[str] | Picture


def as_picture(image: Source, *, frame: int | None = None, max_pixels: int = MAX_PIXELS) -> Picture:
    """An array, a Pillow image or the path of a picture (.mottle too), upright and with its metadata.

    `frame` picks one frame or page, counted from 0. The pixels are C-contiguous, and are the caller's own array
    where that needs no conversion: do not write to them.
    """
    from mottle.files import reading  # the readers import this module

    if isinstance(image, str | os.PathLike):
        image = reading.read_file(image, frame=frame, max_pixels=max_pixels)
    elif isinstance(image, Image.Image):
        image = reading.read_pillow(image, frame=frame, max_pixels=max_pixels)
    elif isinstance(image, np.ndarray):
        choose_frame(1, frame)
        image = Picture(image)
    elif not isinstance(image, Picture):
        raise MottleError(f"a picture is a NumPy array, a Pillow image or a path, not {type(image).__name__}")
    return Picture(_checked(image.pixels, max_pixels), image.metadata)


def choose_frame(count: int, frame: int | None, unit: str = "frames") -> int:
    """Which of a file's `count` frames to read. None is refused where it would drop the others unasked."""
    if frame is None:
        if count > 1:
            raise MottleError(f"it has {count} {unit}, and mottle codes one: pick it with --frame 0..{count - 1}")
        return 0
    if not isinstance(frame, int | np.integer) or not 0 <= frame < count:
        known = f"its {unit} are 0..{count - 1}" if count > 1 else "it has only frame 0"
        raise MottleError(f"there is no frame {frame!r}: {known}")
    return int(frame)


def _checked(pixels: np.ndarray, max_pixels: int) -> np.ndarray:
    """(H, W) or (H, W, C), in any layout and byte order -> (H, W, C), contiguous and native."""
    if pixels.dtype.kind != "u" or pixels.itemsize > 2:
        hint = "scale it to 0..255 or 0..65535, round it and convert it with astype"
        raise MottleError(f"the array must be uint8 or uint16, not {pixels.dtype}: {hint}")
    if pixels.size == 0:
        raise MottleError(f"the array is empty: its shape is {pixels.shape}")
    if pixels.ndim != 2 and not (pixels.ndim == 3 and pixels.shape[2] <= 4):
        raise MottleError(f"the array's shape must be (height, width) or (height, width, 1 to 4), not {pixels.shape}")
    height, width = pixels.shape[:2]
    check_pixel_limit(width, height, max_pixels)
    return np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("=")).reshape(height, width, -1)
