"""Describes a homogeneous group by one model where that is worth its bytes."""

import math
from itertools import islice

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.parallel import in_parallel
from mottle.texture.colour import to_planes
from mottle.texture.draw.regions import Field, Noise
from mottle.texture.fit.distortion import bit_price
from mottle.texture.fit.guide import structured
from mottle.texture.fit.passes import Original
from mottle.texture.fit.regions import estimation
from mottle.texture.fit.regions.grouping import groups
from mottle.texture.fit.regions.sample import GroupSample
from mottle.texture.geometry import BLOCK, SUPERBLOCK
from mottle.texture.parameters import Parameters
from mottle.texture.region_chunk import Region

# Set by judgement, not fitted. The first two bound the time that the search takes.
_MOST_GROUPS = 4
_MOST_SAMPLES = 32  # superblocks of a group that are fitted and judged
_LEAST_GAIN = 0.03  # of the distortion: a smaller gain may be chance, and regions are slower to decode
# A better shape may not cost more of the distortion itself. On training textures, regions that did raised LPIPS.
_MOST_LOSS = 0.015
# The windows draw a sensor's finest colour noise too weakly, and the distortion hardly minds. On the training pictures
# of real noise, regions that restored it lowered DISTS; at high rates they raised LPIPS. By rate index:
_COLOUR_WEIGHT = (30, 45), (5, 0)


def find(original: Original, mean: np.ndarray, drawn: np.ndarray, parameters: Parameters) -> list[Region]:
    """The regions that improve on the windows' model of an (H, W, C) picture.

    `mean` and `drawn` are that model's pictures without noise and with it.
    """
    regions, edges_by_block = [], structured(original.kurtosis)[0]
    colour_weight = float(np.interp(parameters.rate_index, *_COLOUR_WEIGHT))
    for mask in islice(groups(original.pixels, mean), _MOST_GROUPS):
        cells = np.argwhere(mask)[:: ceil_div(mask.sum(), _MOST_SAMPLES)]
        wanted, expected, noisy = (
            to_planes(_gathered(picture, cells, SUPERBLOCK)) for picture in (original.pixels, mean, drawn)
        )
        edges = _gathered(edges_by_block, cells, SUPERBLOCK // BLOCK)[None]
        sample = GroupSample(wanted, expected, Noise(noisy - expected), edges)
        byte_price = bit_price(parameters.rate_index) * 8 / (mask.sum() * SUPERBLOCK**2)
        if region := _best(sample, _runs(_to_the_edges(mask, mean.shape)), byte_price, colour_weight):
            regions.append(region)
    return regions


def _best(sample: GroupSample, runs: tuple[int, ...], byte_price: float, colour_weight: float) -> Region | None:
    def errors(region: Region | None) -> tuple[float, float]:
        planes = sample.drawn
        if region is not None:
            field = Field(region, 1)
            planes = planes + field.change(sample.noise, field.free(planes.shape[1:]))
            if sample.is_shifted_by_clipping(planes):
                return math.inf, 0
        return sample.distortion(planes) * (1 + colour_weight * sample.colour_error(planes)), sample.shape_error(planes)

    candidates = estimation.candidates(sample, runs)
    (by_windows, shape_error), *others = in_parallel(errors, [None, *candidates])
    best, least = None, by_windows * (1 + shape_error) * (1 - _LEAST_GAIN)
    for region, (distortion, shape_error) in zip(candidates, others, strict=True):
        cost = distortion * (1 + shape_error) + byte_price * len(region.pack())
        if cost < least and distortion <= by_windows * (1 + _MOST_LOSS):
            best, least = region, cost
    return best


def _gathered(grid: np.ndarray, cells: np.ndarray, side: int) -> np.ndarray:
    return np.vstack([grid[y : y + side, x : x + side] for y, x in cells * side])


def _to_the_edges(group: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Superblocks that the picture's edge cuts follow their neighbours."""
    whole = group[: shape[0] // SUPERBLOCK, : shape[1] // SUPERBLOCK]
    return np.pad(whole, [(0, a - b) for a, b in zip(group.shape, whole.shape, strict=True)], "edge")


def _runs(group: np.ndarray) -> tuple[int, ...]:
    changes = np.flatnonzero(np.diff(group.ravel(), prepend=False, append=False))
    return tuple(np.diff(changes, prepend=0).tolist())
