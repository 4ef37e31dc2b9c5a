"""The twin of `grids` that computes nothing: it records what a formula does, for `program` to compile."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import accumulate, pairwise

import numpy as np

from mottle.texture import grids
from mottle.texture.windows import HOP, SIZE


class Code(IntEnum):
    """The kernel's instructions, in the order of machine.c. Negative ones exist only in the graph."""

    CELLS, SLICE, CONCATENATE = range(-3, 0)
    LOAD, PATCHES, ENLARGE, SHRINK, PIXELS, NOISE, PARITY = range(7)
    LINEAR, COPY, ADD, SUBTRACT, MULTIPLY, MULTIPLY_ADD, DIVIDE = range(7, 14)
    AFFINE, CLIP, EXP, LOG, SQRT, TANH, ROUND, TOTAL = range(14, 22)
    STORE, OVERLAP, ADD_TO_PIXELS = range(22, 25)


ENLARGING_REACH = 2  # cells on either side
MOST_LANES = 16  # floats in the widest vector
GROUP = 4  # outputs of a matrix that the kernel sums together


@dataclass(frozen=True, eq=False)
class Node:
    """A grid that a formula has computed."""

    code: Code
    channels: int
    size: int  # pixels along a cell
    operands: tuple["Node", ...] = ()
    settings: tuple[int, ...] = ()
    numbers: np.ndarray = field(default_factory=lambda: np.empty(0))  # weights, in the order that the kernel reads

    __array_ufunc__ = None  # NumPy's scalars leave arithmetic with a node to the methods below

    def __len__(self) -> int:
        return self.channels

    def __getitem__(self, channels: slice) -> "Node":
        start, stop, _ = channels.indices(self.channels)
        if stop - start == self.channels:
            return self
        for first, part in _parts(self):
            if part is not self and first <= start and stop <= first + len(part):
                return part[start - first : stop - first]
        return Node(Code.SLICE, stop - start, self.size, (self,), (start,))

    def __add__(self, other: "Node | float") -> "Node":
        if not isinstance(other, Node):
            return _affine(self, 1, other)
        result = _pair(Code.ADD, self, other, operator.add)
        for product, addend in (other, self), (self, other):  # a matrix product can start from the addend, for nothing
            if _is_unclipped_product(product) and len(product.operands) == 1 and len(product) == len(addend):
                return replace(product, operands=(*product.operands, addend))
        for product, addend in (other, self), (self, other):
            if product.code is Code.MULTIPLY and len(product) == len(addend) and result.code is Code.ADD:
                return replace(product, code=Code.MULTIPLY_ADD, operands=(*product.operands, addend))
        return result

    def __sub__(self, other: "Node | float") -> "Node":
        return _pair(Code.SUBTRACT, self, other, operator.sub) if isinstance(other, Node) else _affine(self, 1, -other)

    def __rsub__(self, other: float) -> "Node":
        return _affine(self, -1, other)

    def __mul__(self, other: "Node | float") -> "Node":
        return _pair(Code.MULTIPLY, self, other, operator.mul) if isinstance(other, Node) else _affine(self, other, 0)

    def __truediv__(self, other: "Node | float") -> "Node":
        return (
            _pair(Code.DIVIDE, self, other, operator.truediv)
            if isinstance(other, Node)
            else _affine(self, 1 / other, 0)
        )

    def __rtruediv__(self, other: float) -> "Node":
        return _affine(self, 0, other) / self

    __radd__, __rmul__ = __add__, __mul__


def _is_unclipped_product(node: Node) -> bool:
    return node.code is Code.LINEAR and node.numbers[0] == -np.inf


def _parts(node: Node) -> list[tuple[int, Node]]:
    """What a grid is joined from, each with its first channel."""
    parts = node.operands if node.code is Code.CONCATENATE else (node,)
    return list(zip(accumulate(map(len, parts), initial=0), parts, strict=False))


def _pair(code: Code, first: Node, second: Node, operation: Callable[[Node, Node], Node]) -> Node:
    """A joined grid is taken part by part, so that it need not be copied together."""
    channels = max(first.channels, second.channels)
    if first.size != second.size or {first.channels, second.channels} - {1, channels}:
        raise ValueError("the grids do not match")
    edges = sorted({start for grid in (first, second) for start, _ in _parts(grid)})
    if len(edges) == 1:
        return Node(code, channels, first.size, (first, second))
    spans = [slice(start, stop) for start, stop in pairwise([*edges, channels])]
    return concatenate(
        [operation(*(grid if len(grid) == 1 else grid[span] for grid in (first, second))) for span in spans]
    )


def _each(code: Code, grid: Node, numbers: Sequence[float] | np.ndarray = ()) -> Node:
    return Node(code, grid.channels, grid.size, (grid,), numbers=np.ravel(numbers))


def _affine(grid: Node, factor: float | np.ndarray, offset: float) -> Node:
    numbers = np.empty((grid.channels, 2))
    numbers[:, :1], numbers[:, 1] = factor, offset
    if grid.code is Code.AFFINE:  # two in a row are one
        earlier = grid.numbers.reshape(-1, 2)
        return _each(Code.AFFINE, grid.operands[0], numbers[:, :1] * earlier + numbers * [0, 1])
    return _each(Code.AFFINE, grid, numbers)


def constant(array: np.ndarray) -> np.ndarray:
    return array


def linear(matrix: np.ndarray, grid: Node, bias: np.ndarray | None = None) -> Node:
    outputs = len(matrix)
    table = np.zeros((outputs + -outputs % GROUP, 1 + grid.channels), np.float32)
    table[:outputs, :1], table[:outputs, 1:] = 0 if bias is None else bias, matrix
    numbers = table.reshape(-1, GROUP, table.shape[1]).swapaxes(1, 2).ravel()
    floor = np.full(1, -np.inf, np.float32)  # of the results
    return Node(Code.LINEAR, outputs, grid.size, (grid,), numbers=np.concatenate([floor, numbers]))


def around(matrix: np.ndarray, grid: Node, bias: np.ndarray) -> Node:
    return linear(matrix, patches(grid, 3, 1), bias)


def scale(column: np.ndarray, grid: Node) -> Node:
    return _affine(grid, column, 0)


def total(grid: Node) -> Node:
    return Node(Code.TOTAL, 1, grid.size, (grid,))


def concatenate(parts: Sequence[Node]) -> Node:
    if len({part.size for part in parts}) > 1:
        raise ValueError("the grids do not match")
    parts = [inner for part in parts for _, inner in _parts(part)]
    return parts[0] if len(parts) == 1 else Node(Code.CONCATENATE, sum(map(len, parts)), parts[0].size, tuple(parts))


def split(grid: Node, sizes: Sequence[int]) -> list[Node]:
    return [grid[start:stop] for start, stop in pairwise([0, *accumulate(sizes)])]


def clip(grid: Node, low: float | None, high: float | None) -> Node:
    return _each(Code.CLIP, grid, [-np.inf if low is None else low, np.inf if high is None else high])


def relu(grid: Node) -> Node:
    if _is_unclipped_product(grid):
        return replace(grid, numbers=np.concatenate([np.zeros(1, np.float32), grid.numbers[1:]]))
    return clip(grid, 0, None)


def exp(grid: Node) -> Node:
    return _each(Code.EXP, grid)


def log(grid: Node) -> Node:
    return _each(Code.LOG, grid)


def sqrt(grid: Node) -> Node:
    return _each(Code.SQRT, grid)


def tanh(grid: Node) -> Node:
    return _each(Code.TANH, grid)


def rint(grid: Node) -> Node:
    return _each(Code.ROUND, grid)


def parity(like: Node) -> Node:
    return Node(Code.PARITY, 2, like.size)


def patches(grid: Node, side: int, hop: int) -> Node:
    if hop != 1 and (hop != HOP or side % HOP):
        raise ValueError("the kernel lacks such patches")
    return Node(Code.PATCHES, grid.channels * side * side, grid.size * hop, (grid,), (side, hop))


def windows(planes: Node) -> Node:
    return patches(planes, SIZE, HOP)


def overlap(windowed: Node) -> Node:
    return Node(Code.OVERLAP, windowed.channels // SIZE**2, windowed.size // HOP, (windowed,))


def resample(grid: Node, ratio: float, kernel: grids.Kernel = grids.tent) -> Node:
    if ratio == 1:
        return grid
    # The weights are read off the middle of the matrix that `grids` would use.
    cells = 2 * ENLARGING_REACH + 1
    if ratio in (2, 4, 16):
        factor = int(ratio)
        weights = grids.resampling_matrix(cells, ratio, kernel)[ENLARGING_REACH * factor :][:factor].T
        reach = ENLARGING_REACH if weights[0].any() else 1
        weights = np.tile(weights[ENLARGING_REACH - reach : ENLARGING_REACH + reach + 1], MOST_LANES // factor)
        return Node(Code.ENLARGE, grid.channels, grid.size // factor, (grid,), (factor, reach), weights.ravel())
    if 1 / ratio in (2, 4, 8, 16):
        factor = int(1 / ratio)
        taps = np.trim_zeros(grids.resampling_matrix(cells * factor, ratio, kernel)[ENLARGING_REACH])
        if len(taps) <= max(factor, 16):
            return Node(Code.SHRINK, grid.channels, grid.size * factor, (grid,), (factor, len(taps)), taps)
    raise ValueError("the kernel lacks such resampling")


def pool(grid: Node, factor: int) -> Node:
    return resample(grid, 1 / factor, grids.box)
