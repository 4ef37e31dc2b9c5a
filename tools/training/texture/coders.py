"""The real structure coders in the forward pass, and a dead-zone quantiser of block cosines in the backward one."""

import io
from functools import cache

import numpy as np
import torch
from PIL import Image
from scipy import fft
from torch import Tensor

import mottle
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.bitstream.header import Header
from mottle.options import DEFAULT_EFFORT
from mottle.structure.av1.lean import without_lean
from mottle.structure.av1.options import libaom_options
from mottle.structure.interface import Settings
from mottle.structure.wavelet import encoder as wavelet_encoder
from mottle.texture.colour import OPPONENT, TO_RGB
from mottle.texture.geometry import BLOCK
from mottle.tools.training.texture import torch_grids as ops

_DCT = torch.tensor(fft.dct(np.eye(BLOCK), norm="ortho", axis=0), dtype=torch.float32)
_FREQUENCY = torch.hypot(*torch.meshgrid(*[torch.arange(BLOCK).float()] * 2, indexing="ij"))
_YCBCR = np.array([[0.299, 0.587, 0.114], [-0.1687, -0.3313, 0.5], [0.5, -0.4187, -0.0813]], np.float32) @ TO_RGB
_IS_CHROMA = torch.tensor([0.0, 1, 1])[:, None, None, None]
_WRAPPER_BYTES = 305  # of a small AVIF file, with its sequence header
_WAVELET_HEADER_BYTES = 20  # with the flags of empty bands
_PRIOR_BITS = 200  # steadies the ratio of real to modelled bits on crops that cost almost nothing


def planes_of(pixels: np.ndarray) -> Tensor:
    """(3, batch, H, W) from (batch, H, W, 3) uint8."""
    return ops.linear(ops.constant(OPPONENT), torch.tensor(pixels).permute(3, 0, 1, 2).float())


def rgb_of(planes: Tensor) -> Tensor:
    return ops.linear(ops.constant(TO_RGB), planes).clip(0, 255)


def pixels_of(planes: Tensor) -> np.ndarray:
    return rgb_of(planes.detach()).round().byte().permute(1, 2, 3, 0).contiguous().numpy()


def through(planes: Tensor, fidelity: np.ndarray, wavelet: np.ndarray | bool = False) -> tuple[Tensor, Tensor]:
    """The decoded planes, and each crop's bits a pixel. A crop is coded by AV1, unless `wavelet` is set for it."""
    crops = zip(pixels_of(planes), fidelity, np.broadcast_to(wavelet, len(fidelity)), strict=True)
    decoded, sizes = zip(*((_by_wavelet if own else _by_av1)(*crop) for *crop, own in crops), strict=True)
    side, real_bits = planes.shape[-1], torch.tensor(sizes)
    transform, frequency = _cosines(side)
    coefficients, cubes = _coefficients(planes)

    # These curves only steer gradients. They were drawn through finite differences of libaom's bits and of the final
    # distortion, by size and frequency of coefficient. A change comes through once the coefficient is past the dead
    # zone. A smooth step's own slope would promise twice that, and take-out would then strengthen everything.
    step = 86 * torch.exp(-0.045 * torch.tensor(fidelity).float()[:, None, None]) + 0.7
    half_passes = step * (0.75 + 0.045 * frequency) * (1 + 0.35 * _IS_CHROMA)
    passed = torch.where(frequency > 0, 0.06 + 1.05 * cubes / (cubes + half_passes**3), 1).detach()
    modelled = ops.linear(ops.constant(np.linalg.inv(_YCBCR)), transform.T @ ((coefficients * passed) @ transform))
    bits = _modelled_bits(cubes, fidelity)
    bits = bits * ((real_bits + _PRIOR_BITS) / (bits.detach() + _PRIOR_BITS)).clip(0.5, 1.5)
    return _valued(modelled, planes_of(np.stack(decoded))), _valued(bits, real_bits) / side**2


def ratio_of_bits(planes: Tensor, others: Tensor, fidelity: np.ndarray) -> Tensor:
    """About how many times the bits of its twin in `others` each crop would take, without coding either."""
    first, second = (_modelled_bits(_coefficients(each)[1], fidelity) + _PRIOR_BITS for each in (planes, others))
    return first / second


@cache
def _cosines(side: int) -> tuple[Tensor, Tensor]:
    """The transform of a crop's rows or columns, and the frequency of each coefficient."""
    return torch.block_diag(*[_DCT] * (side // BLOCK)), _FREQUENCY.tile(side // BLOCK, side // BLOCK)


def _coefficients(planes: Tensor) -> tuple[Tensor, Tensor]:
    """The coefficients, and the cubes of their sizes but for each block's mean."""
    transform, frequency = _cosines(planes.shape[-1])
    coefficients = transform @ (ops.linear(ops.constant(_YCBCR), planes) @ transform.T)
    return coefficients, (coefficients.abs() * (frequency > 0)) ** 3


def _modelled_bits(cubes: Tensor, fidelity: np.ndarray) -> Tensor:
    quality, frequency = torch.tensor(fidelity).float()[:, None, None], _cosines(cubes.shape[-1])[1]
    strength = cubes / torch.exp(4.31 - 0.0417 * quality + 0.087 * frequency + 0.61 * _IS_CHROMA) ** 3
    return (3.8 * strength / (1 + strength) + 0.3 * torch.log2(1 + strength)).sum((0, 2, 3))


def _by_av1(pixels: np.ndarray, fidelity: float) -> tuple[np.ndarray, int]:
    file = io.BytesIO()
    options = libaom_options(Settings(fidelity, DEFAULT_EFFORT, under_texture=True))
    without_lean(Image.fromarray(pixels)).save(file, "AVIF", subsampling="4:4:4", max_threads=1, **options)
    bits = 8 * max(file.tell() - _WRAPPER_BYTES, 0)
    return np.asarray(Image.open(file)), bits


def _by_wavelet(pixels: np.ndarray, fidelity: float) -> tuple[np.ndarray, int]:
    payload = wavelet_encoder.encode(pixels, Settings(fidelity, DEFAULT_EFFORT, under_texture=True))
    # As a file, so that libmottle decodes it: NumPy would take a tenth of each step's time.
    height, width, channels = pixels.shape
    file = container.pack({Tag.HEADER: Header(width, height, channels, 8).pack(), Tag.WAVELET: payload})
    return mottle.decode(file), 8 * max(len(payload) - _WAVELET_HEADER_BYTES, 0)


def _valued(modelled: Tensor, real: Tensor) -> Tensor:
    """The real value, with the model's gradient."""
    return modelled + (real - modelled).detach()
