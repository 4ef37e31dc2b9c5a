"""Replaces the windows' noise inside each region by its spot noise, joined to the surroundings by kriging."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mottle.fields.fourier import covariance_of
from mottle.fields.noise import GAUSSIAN
from mottle.fields.synthesis import spot_noise
from mottle.parallel import in_parallel
from mottle.splitmix import offset_of
from mottle.texture import grids, region_spectra
from mottle.texture.colour import to_planes
from mottle.texture.geometry import BLOCK, SUPERBLOCK, blocks
from mottle.texture.region_chunk import Region
from mottle.texture.tiles import Tile, tiles

# Part of the format: they decide what a stored region looks like.
_LEAST_VARIANCE = 0.25  # 8-bit levels squared
_KNOWN = 2  # rows outside a border that a draw is conditioned on
_REACH = 16  # rows inside it over which the correction fades out
_NUGGET = 0.05  # of the variance: the surroundings follow another model, so they are not taken as exact
_SIDES = (-1, 0), (0, 1), (1, 0), (0, -1)  # each comes to the top after one more quarter turn


@dataclass(frozen=True)
class Noise:
    """What the windows' model draws about its conditional mean."""

    planes: np.ndarray  # (3, H, W)
    strength: float = 1

    @cached_property
    def envelope(self) -> np.ndarray:
        """(3, H, W): the local deviation of the noise, which a region's noise follows."""
        return grids.resample(np.sqrt(grids.pool(self.planes**2, BLOCK) + _LEAST_VARIANCE * self.strength**2), BLOCK)


@dataclass(frozen=True)
class Field:
    """A region's model, ready to draw."""

    region: Region
    label: int
    seed: int = 0

    @cached_property
    def kernels(self) -> list[np.ndarray]:
        return [region_spectra.kernel(component) for component in self.region.components]

    @cached_property
    def kriging(self) -> np.ndarray:
        return _kriging(self.kernels[0])

    def free(self, shape: tuple[int, int], origin: tuple[int, int] = (0, 0)) -> np.ndarray:
        """(components, H, W): a window of the unconditioned noises."""
        laws = region_spectra.impulses_of(self.region.law.density, self.region.law.balance), GAUSSIAN, GAUSSIAN
        first = 3 * self.label + offset_of(self.seed)
        return np.array(
            [
                spot_noise(kernel[..., None, None], shape, laws[n], seed=first + n, origin=origin)[..., 0]
                for n, kernel in enumerate(self.kernels)
            ]
        )

    def change(self, old: Noise, noises: np.ndarray, part: tuple = (...,)) -> np.ndarray:
        """(3, h, w): what to add to a part of the picture, so that it has the region's noise, not the windows'."""
        mixing = region_spectra.mixing(self.region.law)[:, : len(noises)]
        return np.tensordot(mixing, noises * old.envelope[: len(noises), *part], 1) - old.planes[:, *part]


def labels_of(regions: list[Region], height: int, width: int) -> np.ndarray:
    """(rows, columns) of superblocks: 0, or the number of the last region that claims it, from 1."""
    labels = np.zeros(blocks(height, width, SUPERBLOCK), np.uint8)
    for label, region in enumerate(regions, start=1):
        for span in region.spans():
            labels.reshape(-1)[span.start : span.stop] = label
    return labels


def redraw(
    mean: np.ndarray, drawn: np.ndarray, regions: list[Region], plain: np.ndarray, strength: float, seed: int = 0
) -> None:
    """Changes `drawn`, the windows' draw. Both pictures are (H, W, C); `plain` is the grid of plain blocks."""
    labels = labels_of(regions, *drawn.shape[:2])
    fields = [Field(region, label, seed) for label, region in enumerate(regions, start=1)]
    before = drawn.copy()

    def work(tile: Tile) -> None:
        if tile.own(labels, SUPERBLOCK).any():
            noise = to_planes(tile.pixels(before))
            noise -= to_planes(tile.pixels(mean))
            change = _change(Noise(noise, strength), tile.cells(labels, SUPERBLOCK), fields, tile.origin)
            change *= (~tile.cells(plain)).repeat(BLOCK, 1).repeat(BLOCK, 2)
            tile.add(change, before, drawn)

    in_parallel(work, tiles(drawn.shape))


def _change(old: Noise, labels: np.ndarray, fields: list[Field], origin: tuple[int, int]) -> np.ndarray:
    """(3, H, W): what to add to a tile, so that its regions have their own noise, joined to what surrounds them."""
    out = np.zeros_like(old.planes)
    brightness = old.planes[0] / np.maximum(old.envelope[0], 1e-6)  # gets each region's free draw, once it is made
    for label in np.unique(labels[labels > 0]).tolist():
        field, cells = fields[label - 1], np.argwhere(labels == label)
        (top, left), (bottom, right) = (cells.min(0) * SUPERBLOCK).tolist(), ((cells.max(0) + 1) * SUPERBLOCK).tolist()
        shape = bottom - top + 2 * _KNOWN, right - left + 2 * _KNOWN
        free = field.free(shape, (origin[0] + top - _KNOWN, origin[1] + left - _KNOWN))
        for row, column in cells.tolist():
            y, x, side = row * SUPERBLOCK - top, column * SUPERBLOCK - left, SUPERBLOCK + 2 * _KNOWN
            around = free[:, y : y + side, x : x + side]
            noises = around[:, _KNOWN:-_KNOWN, _KNOWN:-_KNOWN].copy()
            brightness[_square(row, column)] = noises[0]
            for turns, (r, c) in enumerate((row + down, column + across) for down, across in _SIDES):
                if 0 <= r < labels.shape[0] and 0 <= c < labels.shape[1] and labels[r, c] < label:
                    known = np.rot90(brightness[_square(r, c)], turns)[-_KNOWN:]
                    misfit = known - np.rot90(around[0], turns)[:_KNOWN, _KNOWN:-_KNOWN]
                    np.rot90(noises[0], turns)[:_REACH] += (field.kriging[turns] @ misfit.ravel()).reshape(
                        _REACH, SUPERBLOCK
                    )
            out[:, *_square(row, column)] = field.change(old, noises, _square(row, column))
    return out


def _square(row: int, column: int) -> tuple[slice, slice]:
    return slice(row * SUPERBLOCK, (row + 1) * SUPERBLOCK), slice(column * SUPERBLOCK, (column + 1) * SUPERBLOCK)


def _kriging(kernel: np.ndarray) -> np.ndarray:
    """Kriging weights, (4, _REACH * 64, _KNOWN * 64), for each quarter turn of the kernel.

    They turn the mismatch in the rows just above a superblock into a correction of its first rows.
    """
    covariance = np.pad(covariance_of(kernel[..., None, None].astype(float))[..., 0, 0], SUPERBLOCK - len(kernel))
    down, across = np.indices((_KNOWN + _REACH, SUPERBLOCK)).reshape(2, -1)
    known = _KNOWN * SUPERBLOCK
    lags = SUPERBLOCK - 1 + down[:, None] - down[:known], SUPERBLOCK - 1 + across[:, None] - across[:known]
    fade = 1 - (down[known:, None] - _KNOWN) / _REACH
    weights = []
    for turns in range(2):  # a covariance is the same after half a turn
        table = np.rot90(covariance, turns)[lags]
        among_known = table[:known] + _NUGGET * table[0, 0] * np.eye(known)
        weights.append(fade * np.linalg.solve(among_known, table[known:].T).T)
    return np.array(weights * 2, np.float32)
