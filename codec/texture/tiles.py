"""Cuts a picture into overlapping tiles, so that memory stays bounded and every core has work."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.texture.colour import add_planes
from mottle.texture.geometry import BLOCK, SUPERBLOCK

_SIDE = 1024  # pixels: the largest tile, without its halo


@dataclass(frozen=True)
class Span:
    """One axis of a tile, in pixels: it computes start..stop, and reads first..last, which adds the halo."""

    first: int
    start: int
    stop: int
    last: int


@dataclass(frozen=True)
class Tile:
    """A rectangle of whole superblocks, so the last tiles may overhang the picture. Its halo is read but not kept."""

    rows: Span
    columns: Span

    @property
    def origin(self) -> tuple[int, int]:
        return self.rows.first, self.columns.first

    @property
    def shape(self) -> tuple[int, int]:
        """With the halo."""
        return self.rows.last - self.rows.first, self.columns.last - self.columns.first

    def pixels(self, picture: np.ndarray) -> np.ndarray:
        """The tile and its halo from (H, W, C) pixels, mirrored where the picture ends."""
        part = picture[self.rows.first : self.rows.last, self.columns.first : self.columns.last]
        missing = [(0, span.last - span.first - size) for span, size in zip(self._spans, part.shape, strict=False)]
        return np.pad(part, [*missing, (0, 0)], "symmetric") if np.any(missing) else part

    def cells(self, grid: np.ndarray, size: int = BLOCK) -> np.ndarray:
        """The tile and its halo from a (..., rows, columns) grid of `size` pixels, repeating the grid's edge."""
        for axis, span in zip((-2, -1), self._spans, strict=True):
            grid = grid.take(np.arange(span.first // size, span.last // size), axis, mode="clip")
        return grid

    def own(self, grid: np.ndarray, size: int = 1) -> np.ndarray:
        """A view of the part of a whole picture's (..., rows, columns) grid that the tile computes."""
        rows, columns = (slice(span.start // size, span.stop // size) for span in self._spans)
        return grid[..., rows, columns]

    def trim(self, result: np.ndarray, like: np.ndarray, size: int = 1) -> np.ndarray:
        """A (..., rows, columns) result for the tile and its halo, cut to match `like`, a view from `own`."""
        top, left = ((span.start - span.first) // size for span in self._spans)
        return result[..., top : top + like.shape[-2], left : left + like.shape[-1]]

    def add(self, planes: np.ndarray, pixels: np.ndarray, out: np.ndarray) -> None:
        """Stores the tile's part of (H, W, C) `pixels` plus (3, h, w) `planes` for the tile and its halo."""
        own = slice(self.rows.start, self.rows.stop), slice(self.columns.start, self.columns.stop)
        add_planes(pixels[own], self.trim(planes, pixels[own][..., 0]), out[own])

    def store(self, result: np.ndarray, grid: np.ndarray, size: int = BLOCK) -> None:
        own = self.own(grid, size)
        own[...] = self.trim(result, own, size)

    @property
    def _spans(self) -> tuple[Span, Span]:
        return self.rows, self.columns


def tiles(shape: tuple[int, ...], halo: int = SUPERBLOCK, aspect: tuple[float, float] = (1, 1)) -> list[Tile]:
    """`aspect` scales the largest tile's height and width."""
    sides = (max(round(_SIDE * share), 2 * SUPERBLOCK) for share in aspect)  # the last tile holds what it mirrors
    rows, columns = (_spans(length, halo, side) for length, side in zip(shape[:2], sides, strict=True))
    return [Tile(down, across) for down in rows for across in columns]


def _spans(length: int, halo: int, side: int) -> list[Span]:
    units, count = ceil_div(length, SUPERBLOCK), ceil_div(length, side)
    edges = [units * index // count * SUPERBLOCK for index in range(count + 1)]
    return [Span(max(a - halo, 0), a, b, min(b + halo, edges[-1])) for a, b in pairwise(edges)]
