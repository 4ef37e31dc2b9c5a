"""The encoder's own measure: a Wasserstein distortion (Qiu, Wagner, Ballé and Theis, 2024) on local spectra.

Two pictures are compared sample by sample, and by their local deviations pooled over several widths, in rings of
frequency. Each error counts relative to the contrast that masks it.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np

from mottle.texture.geometry import BLOCK, SUPERBLOCK
from mottle.texture.grids import cubic
from mottle.texture.network import Array
from mottle.texture.windows import HOP, Level

OCTAVES = 3
RINGS = 4  # of brightness, and as many of chroma
_EDGES = (1.5, 2.5, 3.3)  # between rings, in cycles a window
_EVERY = Level(3, 5.0)  # the frequencies that the rings are drawn from
_TINY = 1e-3  # 8-bit levels squared: keeps the gradient of a square root finite
_UNIT = 10.0  # of energy, in 8-bit levels squared
_SCALE = 10.0  # only sets the unit in which bit_price is stated
_SCENE = {4: 0.004, BLOCK: 0.04}  # weights of the squared error of means over this many pixels a side

Row = tuple[float, ...]  # by ring: brightness from coarse to fine, then chroma


@dataclass(frozen=True)
class _Part:
    """Errors of one kind: each is divided by (energy of its ring + spread of all rings + floor) ** masking."""

    terms: Mapping[str, tuple[float, float, float]]  # weights by octave, finest first
    rings: tuple[Row, Row, Row]  # weights by octave and ring
    own: float  # how much the decoded picture's energy masks, the original's being 1
    spread: Row
    floors: Row
    masking: float
    power: float  # to which a superblock's sum is raised


# Fitted by regression on training crops, to rank their distorted versions as DISTS and LPIPS together do.
# The two finest weights of "edges" were then raised by eye (model-labelled), against speckle at low quality.
_PARTS = (
    _Part(
        terms={"samples": (1.2, 0.26, 0.3), "edges": (0.7, 0.6, 1.1)},
        rings=(
            (0.74, 0.93, 1.5, 0.31, 0.49, 0.36, 0.36, 0.36),
            (1.7, 0.77, 0.78, 0.0, 2.4, 1.6, 0.0, 0.0),
            (1.0, 1.1, 0.92, 0.0, 5.2, 1.4, 0.0, 0.0),
        ),
        own=0.42,
        spread=(0.022, 0.082, 0.12, 0.087, 1.2, 0.17, 0.14, 0.14),
        floors=(92.0, 110.0, 200.0, 140.0, 110.0, 120.0, 110.0, 110.0),
        masking=0.84,
        power=0.69,
    ),
    _Part(
        terms={
            "window": (0.11, 0.36, 0.49),
            "near": (0.4, 0.62, 0.58),
            "mid": (2.5, 3.3, 0.66),
            "far": (1.2, 1.3, 0.53),
        },
        rings=(
            (0.37, 1.2, 2.3, 0.83, 1.0, 0.34, 0.31, 0.3),
            (0.58, 1.1, 1.6, 0.0, 1.7, 0.54, 0.0, 0.0),
            (0.74, 1.1, 1.2, 0.0, 0.87, 1.1, 0.0, 0.0),
        ),
        own=1.7,
        spread=(0.0072, 0.033, 0.06, 0.082, 0.064, 0.25, 0.15, 0.14),
        floors=(12.0, 7.1, 3.9, 11.0, 11.0, 9.1, 9.6, 9.8),
        masking=1.0,
        power=0.62,
    ),
)


@dataclass(frozen=True)
class _Comparison:
    """One term's error at one octave, and the energies that mask it: grids of (2 RINGS, rows, columns)."""

    term: str
    octave: int
    error: Array
    original: Array  # energy
    decoded: Array
    cells: int  # along a superblock


def distortion(ops: ModuleType, original: Array, decoded: Array, structured: Array) -> Array:
    """(rows, columns) of superblocks, for (3, H, W) planes. `structured` is 0 on blocks of texture and 1 on edges."""
    comparisons = list(_comparisons(ops, original, decoded, structured))
    difference = original - decoded
    total = sum(w * ops.pool(ops.pool(difference, side) ** 2, SUPERBLOCK // side).sum(0) for side, w in _SCENE.items())
    for part in _PARTS:
        errors = sum(_masked(ops, part, each) for each in comparisons if each.term in part.terms)
        total = total + _SCALE * (errors + 1e-4) ** part.power
    return total


def bit_price(rate_index: float) -> float:
    """By how much one more bit a pixel must lower the distortion to be worth it.

    The networks were trained against this curve, so changing it calls for retraining them.
    """
    return 33 * math.exp(-0.067 * rate_index)


def _masked(ops: ModuleType, part: _Part, each: _Comparison) -> Array:
    def matrix(values: object) -> Array:
        return ops.constant(np.array(values, np.float32, ndmin=2) / _UNIT)

    energy = (each.original + part.own * each.decoded).reshape(2 * RINGS, -1)
    mask = matrix(np.eye(2 * RINGS) + part.spread) @ energy + matrix(part.floors).T
    weights = matrix(part.rings[each.octave]) * (part.terms[each.term][each.octave] / _UNIT)
    errors = weights @ (each.error.reshape(2 * RINGS, -1) * ops.exp(ops.log(mask) * -part.masking))
    return ops.pool(errors.reshape(1, *each.error.shape[1:]), each.cells)[0]


def _comparisons(ops: ModuleType, original: Array, decoded: Array, structured: Array) -> Iterator[_Comparison]:
    for octave in range(OCTAVES):
        if octave:
            original, decoded = (ops.resample(planes, 1 / 2, cubic) for planes in (original, decoded))
        a, b = (_responses(ops, octave, planes) for planes in (original, decoded))
        powers = [_power(a), _power(b)]
        error, energy_a, energy_b = (_by_ring(ops, octave, grid) for grid in (_power(a - b), *powers))
        cells = (SUPERBLOCK // HOP) >> octave
        yield _Comparison("samples", octave, error, energy_a, energy_b, cells)
        yield _Comparison("edges", octave, error * ops.resample(structured, 4 >> octave), energy_a, energy_b, cells)
        for term, factor in (("window", 1), ("near", 2), ("mid", 2), ("far", cells // 4)):
            *powers, energy_a, energy_b = (ops.pool(grid, factor) for grid in (*powers, energy_a, energy_b))
            cells //= factor
            gap = ops.sqrt(powers[0] + _TINY) - ops.sqrt(powers[1] + _TINY)
            yield _Comparison(term, octave, _by_ring(ops, octave, gap * gap), energy_a, energy_b, cells)


def _responses(ops: ModuleType, octave: int, planes: Array) -> Array:
    luma, chroma = (ops.constant(filters) for filters in _bank(octave)[:2])
    return ops.per_window(lambda p: (None, ops.concatenate([luma @ p[0], chroma @ p[1], chroma @ p[2]])), planes)[1]


def _by_ring(ops: ModuleType, octave: int, grid: Array) -> Array:
    return (ops.constant(_bank(octave)[2]) @ grid.reshape(len(grid), -1)).reshape(-1, *grid.shape[1:])


def _power(responses: Array) -> Array:
    pairs = (responses * responses).reshape(-1, 2, *responses.shape[1:])
    return pairs[:, 0] + pairs[:, 1]


@cache
def _bank(octave: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Brightness and chroma filters (cosine and sine in turn), and the matrix that averages bins by ring.

    White noise of variance 1 gives every ring an energy of about 1.
    """
    ring = np.searchsorted(_EDGES, np.hypot(*_EVERY.frequencies.T))
    every = np.arange(_EVERY.bins)
    luma = every[ring < RINGS - (octave > 0)]  # the finest ring of a coarser octave is the octave before's
    chroma = np.array([k for k in luma if ring[k] < 2 or (octave == 0 and k % 4 == 0)])
    members = np.concatenate([ring[luma], RINGS + ring[chroma], RINGS + ring[chroma]]) == np.arange(2 * RINGS)[:, None]
    rings = 2 * members / np.maximum(members.sum(1, keepdims=True), 1)
    filters = (_EVERY.analysis[np.stack([bins, bins + _EVERY.bins], 1).ravel()] for bins in (luma, chroma))
    return next(filters), next(filters), rings.astype(np.float32)
