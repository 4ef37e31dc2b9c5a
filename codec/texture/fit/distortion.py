"""The encoder's own measure: a Wasserstein distortion (Qiu, Wagner, Ballé and Theis, 2024) on local spectra.

Two pictures are compared sample by sample, and by their local deviations pooled over several widths, in rings of
frequency. Each error counts relative to the contrast that masks it.

The constants are in distortion.json, which `mottle.tools.training.distortion` writes. For each term there is a weight
by octave, finest first. The terms form two parts, each with these constants:

    rings      weights by octave and ring: brightness from coarse to fine, then chroma
    own        how much the decoded picture's energy masks, the original's being 1
    spread     how much each ring's energy masks all rings
    floors     by ring: the energy that masks on a flat area
    masking    an error is divided by (energy of its ring + spread + floor) to this power
    power      to which a superblock's sum is raised
"""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from types import ModuleType

import numpy as np

from mottle.texture.geometry import BLOCK, SUPERBLOCK
from mottle.texture.grids import cubic
from mottle.texture.network import Array, Network
from mottle.texture.windows import HOP, Level

OCTAVES = 3
RINGS = 4  # of brightness, and as many of chroma
_EDGES = (1.5, 2.5, 3.3)  # between rings, in cycles a window
_EVERY = Level(3, 5.0)  # the frequencies that the rings are drawn from
_TINY = 1e-3  # 8-bit levels squared: keeps the gradient of a square root finite
_UNIT = 10.0  # of energy, in 8-bit levels squared
_SCALE = 10.0  # only sets the unit in which bit_price is stated
# Weights of the squared error of means over this many pixels a side. Set by judgement: they keep the scene's colours.
_SCENE = {4: 0.004, BLOCK: 0.04}
_PARTS = {"pointwise": ("samples", "edges"), "pooled": ("window", "near", "mid", "far")}

Constants = Mapping[str, Array]  # each a matrix


@dataclass(frozen=True)
class Comparison:
    """One term's error at one octave, and the energies that mask it: grids of (2 RINGS, rows, columns)."""

    term: str
    octave: int
    error: Array
    original: Array  # energy
    decoded: Array
    cells: int  # along a superblock


def distortion(
    ops: ModuleType, original: Array, decoded: Array, structured: Array, constants: Constants | None = None
) -> Array:
    """One channel on superblocks, for two pictures' planes. `structured` is 0 on blocks of texture and 1 on edges."""
    constants = constants or {name: ops.constant(values) for name, values in _shipped().items()}
    return scene_error(ops, original, decoded) + weighed(
        ops, comparisons(ops, original, decoded, structured), constants
    )


def bit_price(rate_index: float) -> float:
    """By how much one more bit a pixel must lower the distortion to be worth it: the codec's own slope there."""
    return 95 * math.exp(-0.067 * rate_index)


def parsed(text: str) -> dict[str, np.ndarray]:
    return {name: np.array(values, np.float32, ndmin=2) for name, values in json.loads(text).items()}


def scene_error(ops: ModuleType, original: Array, decoded: Array) -> Array:
    difference, errors = original - decoded, []
    for side, weight in _SCENE.items():
        means = ops.pool(difference, side)
        errors.append(ops.pool(ops.total(means * means), SUPERBLOCK // side) * weight)
    return ops.total(ops.concatenate(errors))


def weighed(ops: ModuleType, found: Iterable[Comparison], constants: Constants) -> Array:
    found, parts = list(found), []
    for part, terms in _PARTS.items():
        errors = ops.total(
            ops.concatenate([_masked(ops, constants, part, each) for each in found if each.term in terms])
        )
        parts.append(ops.exp(ops.scale(constants[f"{part}.power"], ops.log(errors + 1e-4))))
    return ops.total(ops.concatenate(parts)) * _SCALE


def comparisons(ops: ModuleType, original: Array, decoded: Array, structured: Array) -> Iterator[Comparison]:
    net = Network({}, ops)
    for octave in range(OCTAVES):
        if octave:
            original, decoded = (ops.resample(planes, 1 / 2, cubic) for planes in (original, decoded))
        filters, rings = _bank(octave)
        a, b = (list(map(net.fixed, filters, net.patches(planes))) for planes in (original, decoded))
        powers = [ops.concatenate([net.power(own) for own in responses]) for responses in (a, b)]
        error = net.fixed(rings, ops.concatenate([net.power(x - y) for x, y in zip(a, b, strict=True)]))
        energy_a, energy_b = (net.fixed(rings, power) for power in powers)
        cells = (SUPERBLOCK // HOP) >> octave
        yield Comparison("samples", octave, error, energy_a, energy_b, cells)
        yield Comparison("edges", octave, error * ops.resample(structured, 4 >> octave), energy_a, energy_b, cells)
        for term, factor in (("window", 1), ("near", 2), ("mid", 2), ("far", cells // 4)):
            *powers, energy_a, energy_b = (ops.pool(grid, factor) for grid in (*powers, energy_a, energy_b))
            cells //= factor
            gap = ops.sqrt(powers[0] + _TINY) - ops.sqrt(powers[1] + _TINY)
            yield Comparison(term, octave, net.fixed(rings, gap * gap), energy_a, energy_b, cells)


def _masked(ops: ModuleType, constants: Constants, part: str, each: Comparison) -> Array:
    own, spread, floors, masking, rings = (
        constants[f"{part}.{name}"] for name in ("own", "spread", "floors", "masking", "rings")
    )
    mixing = ops.constant(np.eye(2 * RINGS, dtype=np.float32)) + spread
    mask = ops.linear(mixing / _UNIT, each.original + ops.scale(own, each.decoded), floors.T / _UNIT)
    weights = rings[each.octave : each.octave + 1] * constants[each.term][0, each.octave] / _UNIT**2
    return ops.pool(ops.linear(weights, each.error * ops.exp(ops.scale(-masking, ops.log(mask)))), each.cells)


@cache
def _shipped() -> dict[str, np.ndarray]:
    return parsed((files("mottle.texture.fit") / "distortion.json").read_text())


@cache
def _bank(octave: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Each plane's filters (cosines, then sines), and the matrix that averages all planes' bins by ring.

    White noise of variance 1 gives every ring an energy of about 1.
    """
    ring = np.searchsorted(_EDGES, np.hypot(*_EVERY.frequencies.T))
    every = np.arange(_EVERY.bins)
    luma = every[ring < RINGS - (octave > 0)]  # the finest ring of a coarser octave is the octave before's
    chroma = np.array([k for k in luma if ring[k] < 2 or (octave == 0 and k % 4 == 0)])
    members = np.concatenate([ring[luma], RINGS + ring[chroma], RINGS + ring[chroma]]) == np.arange(2 * RINGS)[:, None]
    rings = 2 * members / np.maximum(members.sum(1, keepdims=True), 1)
    filters = [_EVERY.analysis[np.concatenate([bins, bins + _EVERY.bins])] for bins in (luma, chroma, chroma)]
    return filters, rings.astype(np.float32)
