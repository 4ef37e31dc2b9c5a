"""The pixels that the user asked to keep."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mottle.mends.cells import CELL

# 8-bit levels, root mean square: 38.6 dB. The manual promises 38, and decoders round AV1's colours differently.
KEPT_ERROR = 3.0


@dataclass(frozen=True)
class Kept:
    pixels: np.ndarray  # (H, W) of bool
    error: float = KEPT_ERROR  # the most that is allowed in a cell

    @cached_property
    def cells(self) -> np.ndarray:
        """The grid of cells that hold such a pixel."""
        rows = np.logical_or.reduceat(self.pixels, np.arange(0, self.pixels.shape[0], CELL), 0)
        return np.logical_or.reduceat(rows, np.arange(0, self.pixels.shape[1], CELL), 1)
