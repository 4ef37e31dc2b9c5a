"""Convolutional networks in NumPy, fed a strip of rows at a time so that memory does not grow with height."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mottle.bitstream.arithmetic import ceil_div

STRIP_PIXELS = 1 << 16  # of the picture, in one strip
PRODUCT_POSITIONS = 1024  # in one matrix product: enough for BLAS, and few enough for the cache
POOL_FLOOR = 1e-12  # under the square root of L2 pooling, as DISTS has it


@dataclass(frozen=True)
class Layer:
    size: int
    stride: int
    padding: int
    reduce: Callable[[np.ndarray], np.ndarray]  # windows (rows, columns, size, size, C) -> (rows, columns, C')


def convolution(kernel: np.ndarray, bias: np.ndarray, *, stride: int = 1, padding: int = 1) -> Layer:
    """A convolution by (size, size, inputs, outputs), then a rectifier."""
    matrix = np.ascontiguousarray(kernel.reshape(-1, len(bias)))

    def reduce(windows: np.ndarray) -> np.ndarray:
        result = np.empty((*windows.shape[:2], len(bias)), np.float32)
        step = ceil_div(PRODUCT_POSITIONS, windows.shape[1])
        for top in range(0, len(windows), step):
            part = result[top : top + step].reshape(-1, len(bias))
            np.matmul(np.ascontiguousarray(windows[top : top + step]).reshape(-1, len(matrix)), matrix, out=part)
            part += bias
            np.maximum(part, 0, out=part)
        return result

    return Layer(len(kernel), stride, padding, reduce)


def _hann_norm(windows: np.ndarray) -> np.ndarray:
    taps = np.array([1, 2, 1], np.float32) / 4
    return np.sqrt(np.einsum("yxijc,yxijc,ij->yxc", windows, windows, np.outer(taps, taps)) + POOL_FLOOR)


MAX_POOL = Layer(3, 2, 0, lambda windows: windows.max(axis=(2, 3)))
L2_POOL = Layer(3, 2, 1, _hann_norm)


class _Stream:
    """One layer at work. It holds back the rows whose windows are not yet complete."""

    def __init__(self, layer: Layer) -> None:
        self.layer = layer
        self.held: np.ndarray | None = None

    def push(self, rows: np.ndarray | None, last: bool) -> np.ndarray | None:
        if rows is None:
            return None
        size, stride, padding = self.layer.size, self.layer.stride, self.layer.padding
        above = padding if self.held is None else len(self.held)
        padded = np.pad(rows, ((above, padding if last else 0), (padding, padding), (0, 0)))
        if self.held is not None:
            padded[:above] = self.held
        complete = max((len(padded) - size) // stride + 1, 0)
        self.held = padded[complete * stride :].copy()
        if not complete:
            return None
        windows = sliding_window_view(padded, (size, size), axis=(0, 1))[::stride, ::stride]
        return self.layer.reduce(np.moveaxis(windows, 2, -1))


def features(picture: np.ndarray, stages: list[list[Layer]]) -> Iterator[tuple[int, np.ndarray]]:
    """Every stage's output for (H, W, 3) float32, in pieces: the stage's index, and (positions, channels)."""
    height, width, _ = picture.shape
    streams = [[_Stream(layer) for layer in stage] for stage in stages]
    step = max(STRIP_PIXELS // width, 1)
    # The last strip is tall enough to yield a row in every layer, so each gets to add its bottom padding.
    reach = int(np.prod([layer.stride for stage in stages for layer in stage]))
    tops = range(0, max(height - 2 * reach, 1), step)
    for top in tops:
        last = top == tops[-1]
        rows: np.ndarray | None = picture[top : height if last else top + step]
        for index, stage in enumerate(streams):
            for stream in stage:
                rows = stream.push(rows, last)
            if rows is not None:
                yield index, rows.reshape(-1, rows.shape[2])
