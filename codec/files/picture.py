"""Pixels with their metadata: what every reader returns and every writer takes."""

from dataclasses import dataclass, field

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import check_pixel_limit
from mottle.files.gain_map import GainMap
from mottle.metadata import Metadata


@dataclass(frozen=True)
class Picture:
    pixels: np.ndarray  # (H, W, 1 to 4), uint8 or native uint16, upright; may be read-only
    metadata: Metadata = field(default_factory=Metadata)
    gain_map: GainMap | None = None

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return self.pixels.shape[1], self.pixels.shape[0]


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


def normalised(pixels: np.ndarray, max_pixels: int) -> np.ndarray:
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
