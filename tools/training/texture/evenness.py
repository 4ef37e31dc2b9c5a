"""Keeps the model's grid of windows out of the grain.

The model knows each window's parity, to find the edges of AV1's blocks. No distortion minds if it also makes every
other window's noise stronger, which would draw faint stripes.
"""

import torch
from torch import Tensor

from mottle.texture.network import POWER_FLOOR


def stripes(deviations: Tensor) -> Tensor:
    """(batch,) from (channels, batch, rows, columns): the squared amplitude with which log power alternates."""
    log_power = (deviations.square().mean(0) + POWER_FLOOR).log()
    return _alternation(log_power) + _alternation(log_power.transpose(1, 2))


def _alternation(values: Tensor) -> Tensor:
    """From column to column. Stripes are in both halves of a crop and chance is not, so the halves are multiplied."""
    bends = values.diff(n=2, dim=2) / 4
    top, bottom = (bends * (-1) ** torch.arange(bends.shape[2])).chunk(2, dim=1)
    return top.mean((1, 2)) * bottom.mean((1, 2))
