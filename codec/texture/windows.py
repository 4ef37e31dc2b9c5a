"""Local spectra: 8 x 8 sine windows, 4 samples apart, on each level of a pyramid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

HOP = 4
SIZE = 2 * HOP
MARGIN = HOP // 2  # samples by which the outermost windows overhang a plane
_TAPER = np.sin(np.pi * (np.arange(SIZE) + 0.5) / SIZE)
WINDOW = np.outer(_TAPER, _TAPER).reshape(-1, 1).astype(np.float32)  # overlapped, its squares sum to 1
MEAN = (WINDOW / WINDOW.sum()).T


@dataclass(frozen=True)
class Level:
    """The frequencies that the windows hold on one level of the pyramid."""

    channels: int  # 1 for brightness alone
    radius: float  # of the highest frequency, in cycles a window

    @cached_property
    def frequencies(self) -> np.ndarray:
        """(bins, 2) cycles a window, down and across: one of each conjugate pair, without the constant."""
        every = [(v, u) for v in range(HOP + 1) for u in range(1 - HOP, HOP + 1) if v % HOP or u >= 0]
        return np.array([f for f in every if 0 < np.hypot(*f) <= self.radius])

    @property
    def bins(self) -> int:
        return len(self.frequencies)

    @cached_property
    def synthesis(self) -> np.ndarray:
        """(64, 2 bins): the windowed cosines, then the sines. Coefficients of variance 1 give white noise of 1."""
        phase = 2 * np.pi / SIZE * np.indices((SIZE, SIZE)).reshape(2, -1).T @ self.frequencies.T
        weight = np.where((self.frequencies % HOP).any(1), np.sqrt(2), 1) / SIZE
        return (WINDOW * np.hstack([weight * np.cos(phase), weight * np.sin(phase)])).astype(np.float32)

    @cached_property
    def analysis(self) -> np.ndarray:
        """(2 bins + 1, 64): the coefficients of a patch less its mean, then that mean."""
        return np.vstack([self.synthesis.T @ (np.eye(SIZE * SIZE, dtype=np.float32) - MEAN), MEAN])


# Full, half and quarter resolution. The coarser two leave their highest frequencies to the level before.
LEVELS = (Level(1, 5.0), Level(3, 3.2), Level(3, 3.2))
