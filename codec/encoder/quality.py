"""What a quality means: how it is shared out between the structure coder and the texture layer."""

import math
from dataclasses import dataclass

import numpy as np

# Two curves, as (inputs, outputs) with straight lines between the points.
_RATE_INDEX_OF_QUALITY = (0, 8, 20, 60, 95, 100), (-13, -5, 12, 48, 85, 94)  # 5 to 95 spans about AVIF's 5 to 90
_TEXTURE_OF_RATE_INDEX = (80, 85), (1, 0)  # above this the structure coder keeps the texture itself
_FIDELITY_OVER_RATE_INDEX = 5  # a finer step on a picture with more taken out did best on the training pictures


def structure_step(fidelity: float) -> float:
    """About the step of the structure coders, in 8-bit levels."""
    return 86 * math.exp(-0.045 * fidelity) + 0.7


@dataclass(frozen=True)
class OperatingPoint:
    """The three settings that one quality stands for."""

    rate_index: float  # the higher, the cheaper a bit (see `bit_price`); on the same scale as `fidelity`
    fidelity: float  # 0 to 100: the structure coder's own quality
    texture: float  # 0 to 1: how much of the texture layer is used

    @property
    def step(self) -> float:
        return structure_step(self.fidelity)

    @classmethod
    def of(cls, quality: float, graphics: bool) -> "OperatingPoint":
        rate_index = float(np.interp(quality, *_RATE_INDEX_OF_QUALITY))
        return cls(
            rate_index,
            quality if graphics else max(rate_index + _FIDELITY_OVER_RATE_INDEX, 0),
            float(np.interp(rate_index, *_TEXTURE_OF_RATE_INDEX)),
        )
