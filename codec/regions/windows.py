"""Cuts a picture's regions into windows for FFTs, and blends kinds from the blocks' corners."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from mottle.fields.fourier import from_fourier, to_fourier
from mottle.regions.model import GRID, SIDE
from mottle.texture.colour import add_planes, to_planes
from mottle.texture.geometry import BLOCK

_FFT = 384  # pixels a side: larger windows waste less on their margins, but hold more kinds
_REACH = SIDE // 2  # of a kernel
_RIM = 1  # block about a window's own blocks: there the result is computed too, since borders reach across
_OWN = (_FFT - 2 * _REACH) // BLOCK - 2 * _RIM  # blocks a side
_ALONG = (np.arange(BLOCK, dtype=np.float32) + 0.5) / BLOCK


@dataclass(frozen=True)
class Window:
    """A rectangle of blocks. Its planes cover it and its rim, and its transforms a kernel's reach more."""

    rows: range
    columns: range

    @cached_property
    def shape(self) -> tuple[int, int]:
        return (len(self.rows) + 2 * _RIM) * BLOCK, (len(self.columns) + 2 * _RIM) * BLOCK

    @property
    def origin(self) -> tuple[int, int]:
        return (self.rows.start - _RIM) * BLOCK, (self.columns.start - _RIM) * BLOCK

    @property
    def wide_origin(self) -> tuple[int, int]:
        return self.origin[0] - _REACH, self.origin[1] - _REACH

    @property
    def wide_shape(self) -> tuple[int, int]:
        return self.shape[0] + 2 * _REACH, self.shape[1] + 2 * _REACH

    @property
    def grid(self) -> tuple[int, int]:
        """Of its transforms. There are only a few sizes, so that windows share their kernels' transforms."""
        height, width = (next(side for side in (128, 192, 256, _FFT) if side >= own) for own in self.wide_shape)
        return height, width

    def of_blocks(self, grid: np.ndarray, corners: bool = False) -> np.ndarray:
        """The part of a picture's grid of blocks, or of their corners. Its edge repeats."""
        for axis, own in enumerate((self.rows, self.columns)):
            grid = grid.take(np.arange(own.start - _RIM, own.stop + _RIM + corners), axis, mode="clip")
        return grid

    def planes(self, pixels: np.ndarray) -> np.ndarray:
        return planes_at(pixels, self.origin, self.shape)

    def wide_planes(self, pixels: np.ndarray) -> np.ndarray:
        return planes_at(pixels, self.wide_origin, self.wide_shape)

    def within(self, height: int, width: int) -> np.ndarray:
        """Which of its pixels lie in a picture of this size."""
        rows, columns = (start + np.arange(count) for start, count in zip(self.origin, self.shape, strict=True))
        return np.outer((rows >= 0) & (rows < height), (columns >= 0) & (columns < width))

    def narrowed(self, wide: np.ndarray) -> np.ndarray:
        return wide[..., _REACH : _REACH + self.shape[0], _REACH : _REACH + self.shape[1]]

    def transformed(self, wide: np.ndarray) -> np.ndarray:
        return fft.rfft2(wide, self.grid)

    def filtered(self, transform: np.ndarray, kernels: "Kernels") -> np.ndarray:
        return self.narrowed(fft.irfft2(transform * kernels.on(self.grid), self.grid, overwrite_x=True))

    def filtered_by_depth(self, wide: np.ndarray, depths: np.ndarray, kernels: dict[int, "Kernels"]) -> np.ndarray:
        """Blends the filtered planes between the corners. `depths` is the picture's grid of those."""
        own, transform = self.of_blocks(depths, corners=True), self.transformed(wide)
        total = np.zeros((len(wide), *self.shape), np.float32)
        for depth in np.unique(own[own > 0]).tolist():
            total += by_pixel(own == depth) * self.filtered(transform, kernels[depth])
        return total

    def add(self, planes: np.ndarray, pixels: np.ndarray) -> None:
        """Adds (C, h, w) planes to the window's own part of an (H, W, C) picture."""
        own = pixels[tuple(slice(span.start * BLOCK, span.stop * BLOCK) for span in (self.rows, self.columns))]
        planes = planes[:, _RIM * BLOCK :, _RIM * BLOCK :][:, : own.shape[0], : own.shape[1]]
        add_planes(own, np.pad(planes, ((0, 3 - len(planes)), (0, 0), (0, 0))), own)


class Kernels:
    """Zero-phase kernels of SIDE x SIDE taps, from their (n, SIDE, SIDE / 2 + 1) responses."""

    def __init__(self, responses: np.ndarray) -> None:
        self.taps = np.array([from_fourier(each, GRID) for each in responses], np.float32)
        self._transfers: dict[tuple[int, int], np.ndarray] = {}

    def on(self, grid: tuple[int, int]) -> np.ndarray:
        if grid not in self._transfers:
            self._transfers[grid] = np.array([to_fourier(each, grid) for each in self.taps])
        return self._transfers[grid]


def windows_over(inside: np.ndarray) -> Iterator[Window]:
    """Disjoint windows that cover the marked blocks."""
    for top in range(0, inside.shape[0], _OWN):
        for left in range(0, inside.shape[1], _OWN):
            rows, columns = (each.tolist() for each in np.nonzero(inside[top : top + _OWN, left : left + _OWN]))
            if rows:
                yield Window(
                    range(top + min(rows), top + max(rows) + 1), range(left + min(columns), left + max(columns) + 1)
                )


def planes_at(pixels: np.ndarray, origin: tuple[int, int], shape: tuple[int, int]) -> np.ndarray:
    """(C, h, w) planes from a part of an (H, W, C) picture, which is mirrored where it ends."""
    mirrored = []
    for start, count, length in zip(origin, shape, pixels.shape, strict=False):
        places = np.arange(start, start + count) % (2 * length)
        mirrored.append(np.minimum(places, 2 * length - 1 - places))
    part = pixels[*(slice(places.min(), places.max() + 1) for places in mirrored)]
    for axis, places in enumerate(mirrored):
        if (np.diff(places) != 1).any():
            part = part.take(places - places.min(), axis)
    return to_planes(part)[: pixels.shape[2]]


def touching(grid: np.ndarray) -> np.ndarray:
    """(4, rows + 1, columns + 1): for each corner, the blocks that touch it. The grid's edge repeats."""
    padded = np.pad(grid, 1, "edge")
    return np.array([padded[:-1, :-1], padded[:-1, 1:], padded[1:, :-1], padded[1:, 1:]])


def lowest_touching(numbers: np.ndarray) -> np.ndarray:
    """For each corner, the lowest number over 0 of the blocks that touch it, or 0."""
    around = touching(numbers)
    return np.where(around > 0, around, around.max(0)).min(0)


def by_pixel(corners: np.ndarray) -> np.ndarray:
    """Bilinear between the corners of each block."""
    values = corners.astype(np.float32)
    values = (values[:, :-1, None] + np.diff(values, axis=1)[:, :, None] * _ALONG).reshape(len(values), -1)
    return (values[:-1, None] + np.diff(values, axis=0)[:, None] * _ALONG[:, None]).reshape(-1, values.shape[1])


def spread(grid: np.ndarray) -> np.ndarray:
    """Each block's value on all its pixels."""
    return grid.repeat(BLOCK, 0).repeat(BLOCK, 1)
