"""The twin of mottle.texture.grids on PyTorch. A grid is (C, batch, rows, columns)."""

from collections.abc import Callable

import numpy as np
import torch
import torch.nn.functional as F
from torch import concatenate, exp, log, relu, sqrt, tanh

from mottle.texture import grids
from mottle.texture.windows import HOP, SIZE

__all__ = ["concatenate", "exp", "log", "relu", "sqrt", "tanh"]


def constant(array: np.ndarray) -> torch.Tensor:
    return torch.from_numpy(array)


def resample(grid: torch.Tensor, ratio: float, kernel: grids.Kernel = grids.tent) -> torch.Tensor:
    down, across = (constant(grids.resampling_matrix(length, ratio, kernel)) for length in grid.shape[-2:])
    return down @ (grid @ across.T)


def pool(grid: torch.Tensor, factor: int) -> torch.Tensor:
    return resample(grid, 1 / factor, grids.box) if factor > 1 else grid


def neighbours(grid: torch.Tensor) -> torch.Tensor:
    padded, (rows, columns) = F.pad(grid, (1, 1, 1, 1), "replicate"), grid.shape[-2:]
    return torch.stack([padded[..., y : y + rows, x : x + columns] for y, x in np.ndindex(3, 3)], 1).flatten(0, 1)


def per_window(work: Callable[..., tuple], planes: torch.Tensor, *inputs: torch.Tensor) -> tuple:
    _, batch, height, width = planes.shape
    cells, margin = (batch, height // HOP, width // HOP), HOP // 2
    patches, table = work(_Patches.apply(F.pad(planes, (margin,) * 4, "replicate")), *(g.flatten(1) for g in inputs))
    if patches is not None:
        patches = _OverlapAdd.apply(patches, cells)[..., margin:-margin, margin:-margin]
    return patches, None if table is None else table.reshape(-1, *cells)


def _patches(planes: torch.Tensor) -> torch.Tensor:
    phases = planes.unflatten(3, (-1, HOP)).unflatten(2, (-1, HOP)).permute(0, 3, 5, 1, 2, 4).contiguous()
    windows = phases.unfold(4, 2, 1).unfold(5, 2, 1)
    return windows.permute(0, 6, 1, 7, 2, 3, 4, 5).reshape(len(planes), SIZE * SIZE, -1)


def _overlap_add(patches: torch.Tensor, cells: tuple[int, int, int]) -> torch.Tensor:
    batch, rows, columns = cells
    quarters = patches.reshape(len(patches), 2, HOP, 2, HOP, *cells)
    phases = patches.new_zeros(len(patches), HOP, HOP, batch, rows + 1, columns + 1)
    for y, x in np.ndindex(2, 2):
        phases[..., y : y + rows, x : x + columns] += quarters[:, y, :, x]
    return phases.permute(0, 3, 4, 1, 5, 2).reshape(len(patches), batch, (rows + 1) * HOP, -1)


# Each is the other's adjoint; saying so is several times faster than the derived gradient.
class _Patches(torch.autograd.Function):
    @staticmethod
    def forward(ctx: torch.autograd.Function, planes: torch.Tensor) -> torch.Tensor:
        ctx.__dict__["cells"] = (planes.shape[1], planes.shape[2] // HOP - 1, planes.shape[3] // HOP - 1)
        return _patches(planes)

    @staticmethod
    def backward(ctx: torch.autograd.Function, *gradients: torch.Tensor) -> torch.Tensor:
        return _overlap_add(gradients[0], ctx.__dict__["cells"])


class _OverlapAdd(torch.autograd.Function):
    @staticmethod
    def forward(ctx: torch.autograd.Function, patches: torch.Tensor, cells: tuple[int, int, int]) -> torch.Tensor:
        return _overlap_add(patches, cells)

    @staticmethod
    def backward(ctx: torch.autograd.Function, *gradients: torch.Tensor) -> tuple[torch.Tensor, None]:
        return _patches(gradients[0]), None
