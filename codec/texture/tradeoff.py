"""What a quality means."""

import math
from dataclasses import dataclass

import numpy as np

_LEVEL_OF_QUALITY = (0, 8, 20, 60, 95, 100), (-13, -5, 12, 48, 85, 94)
_FIDELITY_OVER_LEVEL = 5  # a finer step on a picture with more taken out did best on the training pictures
_TEXTURE_OF_LEVEL = (80, 85), (1, 0)  # above this the structure coder keeps the texture itself


@dataclass(frozen=True)
class Point:
    """Where the encoder works."""

    level: float  # sets the price of a bit, on the scale of the structure coder's fidelity
    fidelity: float
    texture: float  # 0 to 1: how much of the texture layer is used

    @classmethod
    def of(cls, quality: float, graphics: bool) -> "Point":
        level = float(np.interp(quality, *_LEVEL_OF_QUALITY))
        return cls(
            level,
            quality if graphics else max(level + _FIDELITY_OVER_LEVEL, 0),
            float(np.interp(level, *_TEXTURE_OF_LEVEL)),
        )


def price(level: float) -> float:
    """The distortion that one bit a pixel must buy."""
    return 33 * math.exp(-0.067 * level)


def settings(level: float, fidelity: float, grid: tuple[int, ...]) -> np.ndarray:
    """(2, rows, columns) network inputs."""
    return np.broadcast_to(np.array([level / 25 - 2, fidelity / 25 - 2], np.float32)[:, None, None], (2, *grid))
