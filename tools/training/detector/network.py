"""The detector's weights, and its formula on PyTorch.

This module is also the formula's `ops`: the few operations of mottle.texture.grids that it uses, on grids of shape
(batch, C, rows, columns) with the channels last in memory, where PyTorch's 3 x 3 convolutions are fastest.
"""

import sys
from collections.abc import Sequence

import numpy as np
import torch
import torch.nn.functional as F
from scipy import fft
from torch import Tensor, log, relu, sqrt

from mottle.mends.find import detector
from mottle.texture.colour import OPPONENT
from mottle.texture.network import Network
from mottle.texture.windows import HOP, MARGIN, SIZE, WINDOW

__all__ = ["log", "relu", "sqrt"]

Weights = dict[str, Tensor]

_FILTERS = 16
# Outputs and inputs. With the filters they take about 590 multiplications a pixel, which is what encoding can spare.
_LAYERS = {
    "4.in": (32, _FILTERS + 4),
    "4.key": (12, 32),
    "4.around": (24, 9 * 12),
    "8.around": (32, 9 * 24),
    "16.around": (48, 9 * 32),
    **{f"16.look{count}.key": (24, 48) for count in range(2)},
    **{f"16.look{count}.around": (48, 9 * 24) for count in range(2)},
    **{f"16.look{count}.out": (48, 48) for count in range(2)},
    "16.next": (16, 48),
    "8.mix": (16, 32),
    "8.out": (2, 16),
}
_FIRST_LOGIT = -3.0  # about the share of marked blocks in the training crops


def initial() -> Weights:
    """Random layers, after filters that begin as the lowest frequencies of a windowed cosine transform."""
    generator = torch.Generator().manual_seed(0)
    waves = fft.dct(np.eye(SIZE), norm="ortho", axis=0)
    lowest = sorted(np.ndindex(SIZE, SIZE), key=lambda pair: np.hypot(*pair))[1 : _FILTERS + 1]
    filters = np.array([np.outer(waves[y], waves[x]).ravel() * WINDOW.ravel() / WINDOW.max() for y, x in lowest])
    weights = {"4.filters": torch.tensor(filters).float()}
    for name, (outputs, inputs) in _LAYERS.items():
        gain = 0.3 if name.endswith("out") else 1.2
        weights[name] = torch.randn(outputs, inputs, generator=generator) * gain / inputs**0.5
        weights[name + ".bias"] = torch.zeros(outputs, 1)
    weights["8.out.bias"] += _FIRST_LOGIT
    return weights


def effective(weights: Weights) -> Weights:
    """The weights as the formula takes them: the filters are made blind to a window's mean."""
    return weights | {"4.filters": weights["4.filters"] - weights["4.filters"].mean(1, keepdim=True)}


def logits(weights: Weights, pixels: np.ndarray) -> Tensor:
    """(batch, 2, H / 8, W / 8), from (batch, H, W, 3) pixels in 8-bit levels. H and W are multiples of 16."""
    planes = torch.from_numpy(pixels.reshape(-1, 3) @ OPPONENT.T).reshape(pixels.shape).permute(0, 3, 1, 2)
    return detector.logits(Network(effective(weights), sys.modules[__name__]), planes)


def linear(matrix: Tensor, grid: Tensor, bias: Tensor | None = None) -> Tensor:
    return F.conv2d(grid, matrix[..., None, None], None if bias is None else bias[:, 0])


def around(matrix: Tensor, grid: Tensor, bias: Tensor) -> Tensor:
    return F.conv2d(F.pad(grid, (1, 1, 1, 1), "replicate"), matrix.unflatten(1, (-1, 3, 3)), bias[:, 0])


def windows(plane: Tensor) -> Tensor:
    squares = F.pad(plane, (MARGIN,) * 4, "replicate")[:, 0].unfold(1, SIZE, HOP).unfold(2, SIZE, HOP)
    return squares.flatten(3).permute(0, 3, 1, 2)


def total(grid: Tensor) -> Tensor:
    return grid.sum(1, keepdim=True)


def concatenate(parts: Sequence[Tensor]) -> Tensor:
    if len(parts) == 1:
        return parts[0]
    return torch.cat([part.permute(0, 2, 3, 1) for part in parts], 3).permute(0, 3, 1, 2)


def split(grid: Tensor, sizes: Sequence[int]) -> list[Tensor]:
    return list(grid.split(list(sizes), 1))


def pool(grid: Tensor, factor: int) -> Tensor:
    return F.avg_pool2d(grid, factor)


def resample(grid: Tensor, ratio: int) -> Tensor:
    return F.interpolate(grid, scale_factor=ratio, mode="bilinear")
