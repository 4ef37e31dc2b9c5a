"""The one form that every metric works on: float colour planes, in 8-bit levels whatever the depth."""

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.fields.periodic import periodic_plus_smooth

PEAK = 255.0
BACKDROP = 128.0  # mid grey, seen through transparency, so that a change of alpha counts and hidden colour does not
LUMA = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601


def float_planes(pixels: np.ndarray) -> np.ndarray:
    """(H, W, 1 to 4) uint8 or uint16 -> (H, W, 1 or 3) float32 from 0 to 255, flattened."""
    values = pixels.astype(np.float32)
    values /= np.iinfo(pixels.dtype).max / PEAK
    if pixels.shape[2] in (1, 3):
        return values
    opacity = values[..., -1:] / PEAK
    return values[..., :-1] * opacity + BACKDROP * (1 - opacity)


def eight_bit(pixels: np.ndarray) -> np.ndarray:
    """(H, W, 1 to 4) uint8 or uint16 -> (H, W) or (H, W, 3) uint8, flattened."""
    flat = np.rint(float_planes(pixels)).astype(np.uint8)
    return flat[..., 0] if flat.shape[2] == 1 else flat


def flattened(pixels: np.ndarray) -> np.ndarray:
    """(H, W, 1 to 4) uint8 or uint16 -> (H, W, 1 or 3) of the same type."""
    if pixels.shape[2] in (1, 3):
        return pixels
    return np.rint(float_planes(pixels) * (np.iinfo(pixels.dtype).max / PEAK)).astype(pixels.dtype)


def as_rgb(values: np.ndarray) -> np.ndarray:
    """(H, W, 1 or 3) -> a view (H, W, 3)."""
    return np.broadcast_to(values, (*values.shape[:2], 3))


def luma(values: np.ndarray) -> np.ndarray:
    """(H, W, 1 or 3) -> (H, W) float64."""
    return values[..., 0].astype(np.float64) if values.shape[2] == 1 else np.einsum("yxc,c->yx", values, LUMA)


def periodic(plane: np.ndarray) -> np.ndarray:
    """(H, W) without the jumps between opposite borders, which a Fourier transform would take for edges."""
    return periodic_plus_smooth(plane)[0][..., 0]


def shrunk(values: np.ndarray, factor: int) -> np.ndarray:
    """Means of whole factor x factor blocks: (H, W, ...) -> (H // factor, W // factor, ...)."""
    rows, columns = values.shape[0] // factor, values.shape[1] // factor
    whole = values[: rows * factor, : columns * factor]
    return whole.reshape(rows, factor, columns, factor, *values.shape[2:]).mean(axis=(1, 3))


def spans(length: int, size: int, step: int) -> list[slice]:
    """Evenly spread runs of `size` (or all there is) that cover `length`, starting at most `step` apart."""
    size = min(size, length)
    count = ceil_div(length - size, step) + 1
    return [slice(start, start + size) for start in np.linspace(0, length - size, count).round().astype(int)]


TILE = 128  # pixels: small enough to hold one texture of a photograph, large enough for steady statistics


def tiles(shape: tuple[int, ...]) -> list[tuple[slice, slice]]:
    """The equal tiles within which texture statistics are taken."""
    return [(rows, columns) for rows in spans(shape[0], TILE, TILE) for columns in spans(shape[1], TILE, TILE)]
