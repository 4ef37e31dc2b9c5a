"""Pictures that use few of the possible values: a table, and indices into it."""

import numpy as np

from mottle.structure.wavelet.tiles import tiles

MAX_COLOURS = 1 << 16
_TILE_SIDE = 512


def colours_of(pixels: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The sorted (N, C) colours of a picture and (H, W, 1) indices, or None if there are more than `limit`."""
    height, width, channels = pixels.shape
    if channels == 1:
        table, indices = levels_of(pixels)
        return (table, indices) if len(table) <= limit else None
    keys = np.empty(0, np.uint64)
    for tile in tiles(height, width, _TILE_SIDE):
        found = _keys(pixels[tile]).ravel()
        keys = np.union1d(keys, np.append(found[1:][found[1:] != found[:-1]], found[0]))
        if len(keys) > limit:
            return None
    indices = np.empty((height, width, 1), index_type(len(keys)))
    for tile in tiles(height, width, _TILE_SIDE):
        indices[(*tile, 0)] = np.searchsorted(keys, _keys(pixels[tile]))
    shifts = 16 * np.arange(channels, dtype=np.uint64)[::-1]
    return (keys[:, None] >> shifts).astype(pixels.dtype), indices


def levels_of(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted (N, 1) sample values that occur in any channel, and (H, W, C) indices."""
    used = np.zeros(1 << (8 * pixels.itemsize), bool)
    used[pixels] = True
    levels = np.flatnonzero(used).astype(pixels.dtype)
    return levels[:, None], (used.cumsum() - 1).astype(index_type(len(levels)))[pixels]


def look_up(table: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """(H, W, C) pixels. An index past the end means the last entry."""
    height, width, planes = indices.shape
    pixels = np.empty((height, width, planes * table.shape[1]), table.dtype)
    for tile in tiles(height, width, _TILE_SIDE):
        pixels[tile] = table.take(indices[tile], axis=0, mode="clip").reshape(pixels[tile].shape)
    return pixels


def index_type(entries: int) -> np.dtype:
    return np.dtype(np.uint8 if entries <= 256 else np.uint16)


def _keys(pixels: np.ndarray) -> np.ndarray:
    keys = np.zeros(pixels.shape[:2], np.uint64)
    for plane in np.moveaxis(pixels, 2, 0):
        keys <<= 16
        keys |= plane
    return keys
