"""Cutting planes into pieces that fit the cache, whatever their proportions. No result depends on the cuts."""

from collections.abc import Iterator

import numpy as np

Tile = tuple[slice, slice]


def tiles(height: int, width: int, side: int) -> Iterator[Tile]:
    """Cover a plane with rectangles of about side x side samples. With an even `side` they start at even places."""
    if height and width:
        rows = side * max(1, side // width)
        columns = side * max(1, side // height)
        for top in range(0, height, rows):
            for left in range(0, width, columns):
                yield slice(top, min(top + rows, height)), slice(left, min(left + columns, width))


def zero_padded(plane: np.ndarray, tile: Tile, margin: int) -> np.ndarray:
    """A tile and `margin` samples around it, as float32; zero outside the plane."""
    rows, columns = tile
    top, left = rows.start - margin, columns.start - margin
    window = np.zeros((rows.stop + margin - top, columns.stop + margin - left), np.float32)
    inside = plane[max(top, 0) : rows.stop + margin, max(left, 0) : columns.stop + margin]
    window[max(-top, 0) :, max(-left, 0) :][: inside.shape[0], : inside.shape[1]] = inside
    return window


def edge_padded(plane: np.ndarray, tile: Tile, margin: int, zoom: int = 1) -> np.ndarray:
    """A tile and `margin` samples around it, of the plane enlarged `zoom` times; outside, the nearest sample."""
    rows, columns = (
        np.minimum(np.maximum(np.arange(span.start - margin, span.stop + margin) // zoom, 0), size - 1)
        for span, size in zip(tile, plane.shape, strict=True)
    )
    inside = plane[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return inside.take(columns - columns[0], axis=1).take(rows - rows[0], axis=0)
