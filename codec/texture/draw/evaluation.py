"""Evaluates a formula over a whole picture, tile by tile: in libmottle (the *kernel*) if it is built, or with NumPy.

A formula is a function `formula(ops, *grids, **options)` that returns a list of grids. It uses only the operations of
`ops`, which is the module `grids` or one of its twins, so the same lines serve NumPy, the kernel and training.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from types import ModuleType

import numpy as np

from mottle import native
from mottle.bitstream.arithmetic import ceil_div
from mottle.parallel import in_parallel
from mottle.texture import grids
from mottle.texture.colour import to_planes
from mottle.texture.draw import graph
from mottle.texture.draw.program import Delivery, Program, compiled
from mottle.texture.geometry import SUPERBLOCK
from mottle.texture.noise import noise
from mottle.texture.tiles import Tile, tiles

# Tiles' heights and widths, relative to the usual one.
_NUMPY_ASPECT = 0.5, 0.5  # NumPy holds whole tiles of some hundred channels
_KERNEL_ASPECT = 1.5, 0.8  # the kernel holds a few rows, which should fit the cache; height only saves on margins


@dataclass(frozen=True)
class Pixels:
    """An input: (H, W, 1 or 3) integers, which the formula gets as three planes."""

    array: np.ndarray


@dataclass(frozen=True)
class Cells:
    """An input or an output: a (C, rows, columns) grid of `size` pixels a cell. An output must be float32."""

    array: np.ndarray
    size: int


@dataclass(frozen=True)
class NoiseStream:
    """An input: independent values, as `noise.noise` gives them."""

    stream: int
    channels: int
    size: int


@dataclass(frozen=True)
class Changed:
    """An output: `array` gets the first input's pixels plus the formula's three planes."""

    array: np.ndarray


Input = Pixels | Cells | NoiseStream
Output = Cells | Changed
Formula = Callable[..., Sequence]
_Kind = tuple[graph.Code, int, int, int]  # of an input: code, channels, size and stream


def evaluate(
    formula: Formula,
    inputs: Sequence[Input],
    outputs: Sequence[Output],
    noise_gain: float = 1,
    seed: int = 0,
    **options: Hashable,
) -> None:
    """Fills in the outputs. The first input is the picture."""
    picture = inputs[0]
    assert isinstance(picture, Pixels)
    kinds = tuple(map(kind_of, inputs))
    shapes = tuple((len(each.array), each.size) if isinstance(each, Cells) else None for each in outputs)
    program = program_of(formula, kinds, shapes, (), **options)
    if loops := native.built():
        arrays = (*map(_memory_of, inputs), *(each.array for each in outputs))
        in_parallel(
            partial(_in_kernel, loops, program, arrays, noise_gain, seed), tiles(picture.array.shape, 0, _KERNEL_ASPECT)
        )
        return

    def in_numpy(tile: Tile) -> None:
        results = formula(grids, *(_grid_of(each, tile, noise_gain, seed) for each in inputs), **options)
        for output, result in zip(outputs, results, strict=True):
            if isinstance(output, Cells):
                tile.store(result, output.array, output.size)
            else:
                tile.add(result, picture.array, output.array)

    in_parallel(in_numpy, tiles(picture.array.shape, SUPERBLOCK * ceil_div(program.reach, SUPERBLOCK), _NUMPY_ASPECT))


@cache
def program_of(
    formula: Formula,
    inputs: tuple[_Kind, ...],
    outputs: tuple[tuple[int, int] | None, ...],
    optional: tuple[int, ...] = (),
    **options: Hashable,
) -> Program:
    """The ports are the inputs, then the outputs. An output is its channels and size, or None for changed pixels.

    `optional` has the indices of the outputs that the machine computes only where its caller wants them.
    """
    nodes = [
        graph.Node(code, channels, size, settings=(stream if code is graph.Code.NOISE else port,))
        for port, (code, channels, size, stream) in enumerate(inputs)
    ]
    deliveries = []
    for port, (result, shape) in enumerate(zip(formula(graph, *nodes, **options), outputs, strict=True), len(inputs)):
        if (result.channels, result.size) != (shape or (3, 1)):
            raise ValueError("a result does not match its output")
        deliveries.append(Delivery(result, port, None if shape else 0, port - len(inputs) in optional))
    return compiled(deliveries, len(inputs) + len(outputs))


def kind_of(given: Input) -> _Kind:
    if isinstance(given, Pixels):
        return graph.Code.PIXELS, 3, 1, 0
    if isinstance(given, Cells):
        return graph.Code.CELLS, len(given.array), given.size, 0
    return graph.Code.NOISE, given.channels, given.size, given.stream


def _memory_of(given: Input) -> np.ndarray:
    if isinstance(given, NoiseStream):
        return np.zeros((1, 1, 1), np.float32)
    return np.require(given.array, np.float32 if isinstance(given, Cells) else None, ("C_CONTIGUOUS", "ALIGNED"))


def _in_kernel(loops: ModuleType, program: Program, arrays: tuple, noise_gain: float, seed: int, tile: Tile) -> None:
    box = tile.rows.start, tile.columns.start, tile.rows.stop, tile.columns.stop
    loops.run(loops.lanes(), program.words, program.numbers, arrays, box, noise_gain, seed)


def _grid_of(given: Input, tile: Tile, noise_gain: float, seed: int) -> np.ndarray:
    if isinstance(given, Pixels):
        return to_planes(tile.pixels(given.array))
    if isinstance(given, Cells):
        return tile.cells(given.array, given.size).astype(np.float32)
    top, left, rows, columns = (length // given.size for length in (*tile.origin, *tile.shape))
    return noise(given.stream, given.channels, top, left, rows, columns, noise_gain, seed)
