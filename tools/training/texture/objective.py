"""One pass through the whole codec, and the rate-distortion cost that training lowers."""

import io
from dataclasses import dataclass

import numpy as np
import torch
import torch.nn.functional as F
from PIL import Image
from scipy import fft

from mottle.structure.av1.options import libaom_options
from mottle.structure.interface import Settings
from mottle.texture import model
from mottle.texture.colour import OPPONENT, TO_RGB
from mottle.texture.fit import analysis_network, takeout_network
from mottle.texture.fit.distortion import bit_price, distortion
from mottle.texture.fit.guide import guide, structured
from mottle.texture.geometry import BLOCK
from mottle.texture.network import Network
from mottle.texture.parameters import settings_grid
from mottle.tools.training.texture import torch_grids as ops
from mottle.tools.training.texture.examples import Example, Random

_DCT = torch.tensor(fft.dct(np.eye(BLOCK), norm="ortho", axis=0), dtype=torch.float32)
_WRAPPER_BYTES = 295  # of a small AVIF file, with its sequence header
_EFFORT = 3
_OFFSETS = (0, 9)  # the range of fidelity less quality that the networks learn to work at


@dataclass(frozen=True)
class Costs:
    """Each is (batch,). Rates are in bits a pixel."""

    cost: torch.Tensor
    distortion: torch.Tensor
    structure_rate: torch.Tensor
    texture_rate: torch.Tensor


def costs(nets: dict[str, Network], batch: list[Example], random: Random, rounding: bool, thrift: float) -> Costs:
    """Without `rounding`, noise stands in for the quantiser, which keeps small parameters alive early on.

    So does `thrift`, the share of their true price that the parameters pay.
    """
    quality = (np.arange(len(batch)) + random.random(len(batch))) / len(batch) * 102 - 16
    fidelity = np.rint(quality + random.uniform(*_OFFSETS, len(batch))).clip(0, 99)
    original = _planes(np.stack([example.pixels for example in batch]))
    grid = batch[0].kurtosis.shape[2:]
    knobs = _stacked([settings_grid(q, f, grid) for q, f in zip(quality, fidelity, strict=True)])
    hints = _stacked([guide(example.kurtosis) for example in batch])

    kept = original - takeout_network.removed(nets["takeout"], original, knobs, hints)
    structure, structure_rate = _through_av1(kept, fidelity)

    def quantise(values: torch.Tensor) -> torch.Tensor:
        return values + ((values.round() - values).detach() if rounding else torch.rand_like(values) - 0.5)

    with torch.no_grad():
        measured = analysis_network.measurements(nets["analysis"], original, structure)
    coarse, fine = analysis_network.parameters(nets["analysis"], measured, knobs, hints, quantise)
    side = original.shape[-1]
    noise = [(torch.rand(n, len(batch), side // hop, side // hop) - 0.5) * 12**0.5 for n, hop in model.NOISE_GRIDS]
    drawn = structure + model.detail(nets["model"], structure, knobs, quantise(coarse), quantise(fine), noise)
    decoded = _mix(OPPONENT, _mix(TO_RGB, drawn).clip(0, 255))

    edges = _stacked([structured(example.kurtosis) for example in batch])
    # Off the model's own grid of windows, or a pattern that repeats with them could pass for texture.
    down, across = random.integers(-3, 5, 2).tolist()
    original, decoded = (F.pad(x, (across, -across, down, -down), "reflect") for x in (original, decoded))
    loss = distortion(ops, original, decoded, edges).mean((1, 2))
    texture_rate = _parameter_bits(coarse, fine) / side**2
    slope = torch.tensor([bit_price(q) for q in quality])
    # Divided so that every quality pulls about as hard.
    return Costs(
        (loss + slope * (structure_rate + thrift * texture_rate)) / slope**0.57, loss, structure_rate, texture_rate
    )


def _stacked(grids: list[np.ndarray]) -> torch.Tensor:
    return torch.tensor(np.stack(grids, 1), dtype=torch.float32)


def _mix(matrix: np.ndarray, planes: torch.Tensor) -> torch.Tensor:
    return (ops.constant(matrix) @ planes.flatten(1)).reshape(planes.shape)


def _planes(pixels: np.ndarray) -> torch.Tensor:
    return _mix(OPPONENT, torch.tensor(pixels).permute(3, 0, 1, 2).float())


def _parameter_bits(coarse: torch.Tensor, fine: torch.Tensor) -> torch.Tensor:
    """Coarse parameters are coded as differences from a neighbour, fine ones as they are."""

    def bits(values: torch.Tensor) -> torch.Tensor:
        """As for a Gaussian channel whose variance the adaptive coder half knows."""
        squares = values * values
        return 0.55 * torch.log2(1 + 6 * (squares + squares.mean((2, 3), keepdim=True))).mean((2, 3)).sum(0)

    differences = (bits(coarse.diff(dim=2)) + bits(coarse.diff(dim=3))) / 2 * 0.8 + 0.02 * bits(coarse)
    return differences * coarse[0, 0].numel() + bits(fine) * fine[0, 0].numel()


def _through_av1(planes: torch.Tensor, fidelity: np.ndarray) -> tuple[torch.Tensor, torch.Tensor]:
    """The real decoded planes and rates, with the gradients of a dead-zone quantiser of block cosines."""
    pixels = _mix(TO_RGB, planes.detach()).round().clip(0, 255).byte().permute(1, 2, 3, 0).contiguous().numpy()
    decoded, sizes = [], []
    for crop, quality in zip(pixels, fidelity, strict=True):
        file = io.BytesIO()
        options = libaom_options(Settings(quality, _EFFORT, under_texture=True))
        Image.fromarray(crop).save(file, "AVIF", subsampling="4:4:4", max_threads=1, **options)
        sizes.append(8 * max(file.tell() - _WRAPPER_BYTES, 0))
        decoded.append(np.asarray(Image.open(file)))

    transform = torch.block_diag(*[_DCT] * (planes.shape[-1] // BLOCK))
    constant = torch.zeros(planes.shape[-2:], dtype=torch.bool)
    constant[::BLOCK, ::BLOCK] = True
    coefficients = transform @ (planes @ transform.T)
    threshold = torch.tensor(60 * np.exp(-0.046 * fidelity), dtype=torch.float32)[:, None, None]  # fitted to libaom
    strength = (coefficients.abs() * (~constant / threshold)) ** 3
    modelled = transform.T @ ((coefficients * (1 - ~constant / (1 + strength))) @ transform)
    bits = torch.log2(1 + strength).sum((0, 2, 3))
    prior = 200  # bits: steadies the ratio on crops that cost almost nothing
    bits = bits * ((torch.tensor(sizes) + 0.7 * prior) / (bits.detach() + prior)).clip(0.3, 1.2)
    return modelled + (_planes(np.stack(decoded)) - modelled).detach(), bits / constant.numel()
