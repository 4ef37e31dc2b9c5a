"""What the codec asks of a structure coder."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

Shape = tuple[int, int, int]  # height, width, channels


@dataclass(frozen=True)
class Settings:
    fidelity: float  # 0 to 100; every coder gives about the PSNR of AVIF (tune=psnr) at this quality
    effort: int  # 1 (fastest) to 9
    graphics: bool = False  # text and drawings rather than a photograph
    under_texture: bool = False  # a texture layer will be drawn on the result
    thorough: bool = False  # no network takes a share of the time, so the coder may have more


# Gives the chunk payload for (H, W, 1 or 3) uint8 or uint16 pixels.
Encode = Callable[[np.ndarray, Settings], bytes]


class Decode(Protocol):
    def __call__(self, payload: bytes, shape: Shape, depth: int, scale: int = 1) -> np.ndarray:
        """(ceil(H / scale), ceil(W / scale), C) pixels of a picture of `shape`; FormatError if the payload is bad."""
