"""The part of the loss that rests on the features of VGG-16 (Simonyan and Zisserman, 2015), trained on ImageNet.

Every channel of a stage counts alike: nothing here was fitted to people's judgements.
"""

from dataclasses import dataclass
from functools import cache

import torch
import torch.nn.functional as F
from torch import Tensor

from mottle.tools.metrics import weights
from mottle.tools.metrics.perceptual import IMAGENET_DEVIATION, IMAGENET_MEAN, VGG_STAGES

_FIRST_DEEP_STAGE = 2  # counted from 0. The codec's own distortion compares finer detail place by place
# A crop has many channels that are nearly silent, which would count for nothing in a whole picture.
_FLOOR = 0.25  # of a stage's mean square, added to each channel's


@dataclass(frozen=True)
class Activations:
    means: list[Tensor]  # for each stage: (batch, channels)
    deep: list[Tensor]  # for the deep stages: (batch, positions, channels)

    @classmethod
    def joined(cls, parts: list["Activations"]) -> "Activations":
        means, deep = zip(*(part.means for part in parts), strict=True), zip(*(p.deep for p in parts), strict=True)
        return cls([torch.cat(stage) for stage in means], [torch.cat(stage) for stage in deep])


def features(rgb: Tensor) -> Activations:
    """Of (3, batch, H, W) 8-bit levels."""
    hidden = standardised(rgb)
    means, deep = [], []
    for index, stage in enumerate(VGG_STAGES):
        hidden = _Pooled.apply(hidden) if index else hidden
        for layer in stage:
            hidden = F.conv2d(hidden, *_layer(layer), padding=1).relu_()
        table = hidden.permute(0, 2, 3, 1).flatten(1, 2)
        means.append(_Mean.apply(table))
        if index >= _FIRST_DEEP_STAGE:
            deep.append(table.float())
    return Activations(means, deep)


def standardised(rgb: Tensor) -> Tensor:
    """(batch, 3, H, W), as networks trained on ImageNet take it, with the channels last in memory."""
    standard = (rgb.permute(1, 2, 3, 0) / 255 - torch.tensor(IMAGENET_MEAN)) / torch.tensor(IMAGENET_DEVIATION)
    return standard.to(precision()).contiguous().permute(0, 3, 1, 2)


def mean_errors(original: Activations, decoded: Activations) -> list[Tensor]:
    """For each stage, (batch, channels): the relative error of each channel's mean. Does it hold the same things?"""
    errors = []
    for a, b in zip(original.means, decoded.means, strict=True):
        size = (a * a + b * b).detach()
        errors.append((b - a) / (size + _FLOOR * size.mean(1, keepdim=True)).sqrt())
    return errors


def place_errors(original: list[Tensor], decoded: list[Tensor]) -> Tensor:
    """(stages, batch): one less the cosine between the features at each place. Are the things where they were?

    Each stage is (batch, positions, channels).
    """
    errors = []
    for a, b in zip(original, decoded, strict=True):
        size = (a * a).sum(2) + (b * b).sum(2)
        errors.append(((a - b).square().sum(2) / (size + 0.1 * size.detach().mean(1, keepdim=True))).mean(1))
    return torch.stack(errors)


class _Mean(torch.autograd.Function):
    """Over the positions of a table, in single precision but without a copy of the table in it."""

    @staticmethod
    def forward(ctx: torch.autograd.Function, table: Tensor) -> Tensor:
        ctx.__dict__["shape"] = table.shape
        ones = table.new_ones(1, 16)
        return (ones @ table.reshape(len(table), 16, -1)).reshape(len(table), -1, table.shape[2]).float().mean(1) / 16

    @staticmethod
    def backward(ctx: torch.autograd.Function, *gradients: Tensor) -> Tensor:
        shape = ctx.__dict__["shape"]
        return (gradients[0] / shape[1]).to(precision())[:, None].expand(shape)


class _Pooled(torch.autograd.Function):
    """The root of a weighted mean of squares (Hénaff and Simoncelli, 2016). The maximum would favour one grid.

    The gradient is written out because PyTorch's, of a strided filter for each channel, is ten times slower.
    """

    @staticmethod
    def forward(ctx: torch.autograd.Function, hidden: Tensor) -> Tensor:
        pooled = (_smoothed(hidden * hidden, stride=2) + 1e-6).sqrt()
        ctx.save_for_backward(hidden, pooled)
        return pooled

    @staticmethod
    def backward(ctx: torch.autograd.Function, *gradients: Tensor) -> Tensor:
        hidden, pooled = list(ctx.saved_tensors)
        spaced = torch.zeros_like(hidden)
        spaced[..., ::2, ::2] = gradients[0] / pooled
        return _smoothed(spaced, stride=1).mul_(hidden)


def _smoothed(hidden: Tensor, stride: int) -> Tensor:
    taps = torch.tensor([0.25, 0.5, 0.25], dtype=hidden.dtype)
    window = torch.outer(taps, taps).expand(hidden.shape[1], 1, 3, 3)
    return F.conv2d(hidden, window, stride=stride, padding=1, groups=hidden.shape[1])


@cache
def _layer(index: int) -> tuple[Tensor, Tensor]:
    stored = weights.network("vgg16")["VGG16_0"][f"Conv_{index}"]
    kernel = torch.tensor(stored["kernel"]).permute(3, 2, 0, 1).to(precision())
    return kernel.contiguous(memory_format=torch.channels_last), torch.tensor(stored["bias"]).to(precision())


@cache
def precision() -> torch.dtype:
    """Half the time goes here, and bfloat16 halves that where the processor has it."""
    return torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32
