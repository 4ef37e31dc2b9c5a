"""Real AV1 in the forward pass, with the gradients of a dead-zone quantiser of block cosines in the backward one."""

import io

import numpy as np
import torch
from PIL import Image
from scipy import fft
from torch import Tensor

from mottle.options import DEFAULT_EFFORT
from mottle.structure.av1.options import libaom_options
from mottle.structure.interface import Settings
from mottle.texture.colour import OPPONENT, TO_RGB
from mottle.texture.geometry import BLOCK
from mottle.tools.training.texture import torch_grids as ops

_DCT = torch.tensor(fft.dct(np.eye(BLOCK), norm="ortho", axis=0), dtype=torch.float32)
_FREQUENCY = torch.hypot(*torch.meshgrid(*[torch.arange(BLOCK).float()] * 2, indexing="ij"))
_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.1687, -0.3313, 0.5], [0.5, -0.4187, -0.0813]], np.float32) @ TO_RGB
_IS_CHROMA = torch.tensor([0.0, 1, 1])[:, None, None, None]
_WRAPPER_BYTES = 305  # of a small AVIF file, with its sequence header
_PRIOR_BITS = 200  # steadies the ratio of real to modelled bits on crops that cost almost nothing


def planes_of(pixels: np.ndarray) -> Tensor:
    """(3, batch, H, W) from (batch, H, W, 3) uint8."""
    return ops.linear(ops.constant(OPPONENT), torch.tensor(pixels).permute(3, 0, 1, 2).float())


def rgb_of(planes: Tensor) -> Tensor:
    return ops.linear(ops.constant(TO_RGB), planes).clip(0, 255)


def pixels_of(planes: Tensor) -> np.ndarray:
    return rgb_of(planes.detach()).round().byte().permute(1, 2, 3, 0).contiguous().numpy()


def through_av1(planes: Tensor, fidelity: np.ndarray) -> tuple[Tensor, Tensor]:
    """The decoded planes, and each crop's bits a pixel."""
    decoded, sizes = zip(*map(_coded, pixels_of(planes), fidelity), strict=True)
    side, real_bits = planes.shape[-1], torch.tensor(sizes)
    transform = torch.block_diag(*[_DCT] * (side // BLOCK))
    frequency = _FREQUENCY.tile(side // BLOCK, side // BLOCK)
    varying = frequency > 0
    coefficients = transform @ (ops.linear(ops.constant(_YCBCR), planes) @ transform.T)
    cubes = (coefficients.abs() * varying) ** 3

    # These curves only steer gradients. They were drawn through finite differences of libaom's bits and of the final
    # distortion, by size and frequency of coefficient. A change comes through once the coefficient is past the dead
    # zone. A smooth step's own slope would promise twice that, and take-out would then strengthen everything.
    quality = torch.tensor(fidelity).float()[:, None, None]
    step = 86 * torch.exp(-0.045 * quality) + 0.7
    half_passes = step * (0.75 + 0.045 * frequency) * (1 + 0.35 * _IS_CHROMA)
    half_costs = torch.exp(4.31 - 0.0417 * quality + 0.087 * frequency + 0.61 * _IS_CHROMA)
    passed = torch.where(varying, 0.06 + 1.05 * cubes / (cubes + half_passes**3), 1).detach()
    modelled = ops.linear(ops.constant(np.linalg.inv(_YCBCR)), transform.T @ ((coefficients * passed) @ transform))
    strength = cubes / half_costs**3
    bits = (3.8 * strength / (1 + strength) + 0.3 * torch.log2(1 + strength)).sum((0, 2, 3))
    bits = bits * ((real_bits + _PRIOR_BITS) / (bits.detach() + _PRIOR_BITS)).clip(0.5, 1.5)
    return _valued(modelled, planes_of(np.stack(decoded))), _valued(bits, real_bits) / side**2


def rate_of(planes: Tensor, fidelity: np.ndarray) -> Tensor:
    """Each crop's bits a pixel, without a gradient."""
    return torch.tensor([bits for _, bits in map(_coded, pixels_of(planes), fidelity)]) / planes.shape[-1] ** 2


def _coded(pixels: np.ndarray, fidelity: float) -> tuple[np.ndarray, int]:
    file = io.BytesIO()
    options = libaom_options(Settings(fidelity, DEFAULT_EFFORT, under_texture=True))
    Image.fromarray(pixels).save(file, "AVIF", subsampling="4:4:4", max_threads=1, **options)
    bits = 8 * max(file.tell() - _WRAPPER_BYTES, 0)
    return np.asarray(Image.open(file)), bits


def _valued(modelled: Tensor, real: Tensor) -> Tensor:
    """The real value, with the model's gradient."""
    return modelled + (real - modelled).detach()
