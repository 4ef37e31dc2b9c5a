"""What a quality means."""

import math

import numpy as np


def price(quality: float) -> float:
    """The distortion that one bit a pixel must buy."""
    return 6 * math.exp(-0.058 * quality)


def settings(quality: float, fidelity: float, grid: tuple[int, ...]) -> np.ndarray:
    """(2, rows, columns) network inputs."""
    return np.broadcast_to(np.array([quality / 25 - 2, fidelity / 25 - 2], np.float32)[:, None, None], (2, *grid))
