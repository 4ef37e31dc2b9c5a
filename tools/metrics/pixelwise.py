"""PSNR, SSIM (Wang, Bovik, Sheikh and Simoncelli 2004) and MS-SSIM (Wang, Simoncelli and Bovik 2003)."""

import math

import numpy as np
from scipy import ndimage

from mottle.tools.metrics.planes import PEAK, luma, shrunk

# All from the two papers.
WINDOW_SIGMA = 1.5
WINDOW_RADIUS = 5
LUMINANCE_FLOOR = (0.01 * PEAK) ** 2
CONTRAST_FLOOR = (0.03 * PEAK) ** 2
SCALE_EXPONENTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)

SSIM_MIN_SIDE = 2 * WINDOW_RADIUS + 1
MS_SSIM_MIN_SIDE = SSIM_MIN_SIDE << (len(SCALE_EXPONENTS) - 1)


def decibels(error: np.ndarray) -> float:
    """The PSNR that goes with an array of errors; infinite if there is none."""
    power = float(np.mean(np.square(error), dtype=np.float64))
    return 10 * math.log10(PEAK**2 / power) if power else math.inf


def psnr(a: np.ndarray, b: np.ndarray) -> float:
    return decibels(a - b)


def psnr4(a: np.ndarray, b: np.ndarray) -> float:
    return decibels(shrunk(a - b, 4))


def ssim(a: np.ndarray, b: np.ndarray) -> float:
    luminance, contrast_structure = _terms(luma(a), luma(b))
    return float(np.mean(luminance * contrast_structure))


def ms_ssim(a: np.ndarray, b: np.ndarray) -> float:
    x, y = luma(a), luma(b)
    means = []
    for _ in SCALE_EXPONENTS[:-1]:
        means.append(_terms(x, y)[1].mean())
        x, y = shrunk(x, 2), shrunk(y, 2)
    means.append(np.multiply(*_terms(x, y)).mean())
    return float(np.prod(np.maximum(means, 0) ** np.array(SCALE_EXPONENTS)))


def _terms(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """SSIM's luminance map and its contrast-and-structure map, wherever the window fits in (H, W)."""
    inner = slice(WINDOW_RADIUS, -WINDOW_RADIUS)

    def local_mean(plane: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(plane, WINDOW_SIGMA, radius=WINDOW_RADIUS)[inner, inner]

    mean_x, mean_y = local_mean(x), local_mean(y)
    product, squares = 2 * mean_x * mean_y, mean_x**2 + mean_y**2
    twice_covariance = 2 * local_mean(x * y) - product
    variances = local_mean(x * x + y * y) - squares
    return (
        (product + LUMINANCE_FLOOR) / (squares + LUMINANCE_FLOOR),
        (twice_covariance + CONTRAST_FLOOR) / (variances + CONTRAST_FLOOR),
    )
