"""The twin of mottle.texture.grids on PyTorch. A grid is (C, batch, rows, columns)."""

from collections.abc import Sequence

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, clip, exp, log, relu, sqrt, tanh

from mottle.texture import grids
from mottle.texture.windows import HOP, MARGIN, SIZE

__all__ = ["clip", "exp", "log", "relu", "sqrt", "tanh"]


def constant(array: np.ndarray) -> Tensor:
    return torch.from_numpy(array)


def linear(matrix: Tensor, grid: Tensor, bias: Tensor | None = None) -> Tensor:
    table = grid.flatten(1)
    return (matrix @ table if bias is None else torch.addmm(bias, matrix, table)).unflatten(1, grid.shape[1:])


def around(matrix: Tensor, grid: Tensor, bias: Tensor) -> Tensor:
    padded = F.pad(grid.transpose(0, 1), (1, 1, 1, 1), "replicate")
    return F.conv2d(padded, matrix.unflatten(1, (-1, 3, 3)), bias[:, 0]).transpose(0, 1).contiguous()


def scale(column: Tensor, grid: Tensor) -> Tensor:
    return column[..., None, None] * grid


def total(grid: Tensor) -> Tensor:
    return grid.sum(0, keepdim=True)


def concatenate(parts: Sequence[Tensor]) -> Tensor:
    return parts[0] if len(parts) == 1 else torch.cat(list(parts))


def split(grid: Tensor, sizes: Sequence[int]) -> list[Tensor]:
    return [grid] if len(sizes) == 1 else list(grid.split(list(sizes)))


def parity(like: Tensor) -> Tensor:
    return constant(grids.parity(np.empty((1, *like.shape[2:]))))[:, None]


def resample(grid: Tensor, ratio: float, kernel: grids.Kernel = grids.tent) -> Tensor:
    if ratio == 1:
        return grid
    down, across = (constant(grids.resampling_matrix(length, ratio, kernel)) for length in grid.shape[-2:])
    return down @ (grid @ across.T)


def pool(grid: Tensor, factor: int) -> Tensor:
    return resample(grid, 1 / factor, grids.box)


def windows(planes: Tensor) -> Tensor:
    return _Windows.apply(F.pad(planes, (MARGIN,) * 4, "replicate"))


def overlap(windowed: Tensor) -> Tensor:
    return _Overlap.apply(windowed)[..., MARGIN:-MARGIN, MARGIN:-MARGIN]


def _windows(planes: Tensor) -> Tensor:
    phases = planes.unflatten(3, (-1, HOP)).unflatten(2, (-1, HOP)).permute(0, 3, 5, 1, 2, 4).contiguous()
    squares = phases.unfold(4, 2, 1).unfold(5, 2, 1).permute(0, 6, 1, 7, 2, 3, 4, 5)
    return squares.reshape(len(planes) * SIZE * SIZE, *squares.shape[-3:])


def _overlap(windowed: Tensor) -> Tensor:
    _, batch, rows, columns = windowed.shape
    quarters = windowed.reshape(-1, 2, HOP, 2, HOP, batch, rows, columns)
    phases = windowed.new_zeros(len(quarters), HOP, HOP, batch, rows + 1, columns + 1)
    for y, x in np.ndindex(2, 2):
        phases[..., y : y + rows, x : x + columns] += quarters[:, y, :, x]
    return phases.permute(0, 3, 4, 1, 5, 2).reshape(len(phases), batch, (rows + 1) * HOP, -1)


# Each is the other's adjoint; saying so is several times faster than the derived gradient.
class _Windows(torch.autograd.Function):
    @staticmethod
    def forward(ctx: torch.autograd.Function, planes: Tensor) -> Tensor:
        return _windows(planes)

    @staticmethod
    def backward(ctx: torch.autograd.Function, *gradients: Tensor) -> Tensor:
        return _overlap(gradients[0])


class _Overlap(torch.autograd.Function):
    @staticmethod
    def forward(ctx: torch.autograd.Function, windowed: Tensor) -> Tensor:
        return _overlap(windowed)

    @staticmethod
    def backward(ctx: torch.autograd.Function, *gradients: Tensor) -> Tensor:
        return _windows(gradients[0])
