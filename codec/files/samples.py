"""Sample values, between the conventions of files and mottle's own."""

import numpy as np

from mottle.bitstream.errors import FormatError


def to_full_range(samples: np.ndarray, maximum: int) -> np.ndarray:
    """Samples of 0..maximum, stretched to fill uint8 or, from 9 bits on, uint16. No two levels merge."""
    dtype = np.uint8 if maximum <= 0xFF else np.uint16
    full = np.iinfo(dtype).max
    if samples.dtype == bool:
        samples = samples.astype(np.uint8)
    if samples.min() < 0 or samples.max() > maximum:
        raise FormatError(f"damaged file: a sample lies outside its stated range of 0..{maximum}")
    if maximum == full:
        return samples.astype(dtype, copy=False)
    return np.rint(np.arange(maximum + 1) * (full / maximum)).astype(dtype)[samples]


def to_eight_bits(pixels: np.ndarray) -> np.ndarray:
    """uint8 or uint16 -> the nearest uint8."""
    if pixels.dtype == np.uint8:
        return pixels
    return np.rint(np.arange(0x10000) * (0xFF / 0xFFFF)).astype(np.uint8)[pixels]


def unpremultiplied(pixels: np.ndarray) -> np.ndarray:
    """(H, W, 2 or 4) with colour multiplied by alpha -> the same with straight alpha."""
    full = np.iinfo(pixels.dtype).max
    straight = pixels.copy()
    for row in straight:
        row[:, :-1] = np.minimum(np.rint(row[:, :-1] * (full / np.maximum(row[:, -1:], 1))), full)
    return straight


def has_alpha(pixels: np.ndarray) -> bool:
    return pixels.shape[2] in (2, 4)
