"""The restoration network in floating point, its training, and its export as integers."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from mottle.structure.wavelet import restoration as exact
from mottle.structure.wavelet.context import TAP_BITS
from mottle.structure.wavelet.lifting import CDF_97
from mottle.tools.training.wavelet.examples import SIDE, Coded
from mottle.tools.training.wavelet.fitting import check_exact, integers, minimise

_WIDTHS = (exact.INPUTS, 32, 32, 32, 32, exact.OUTPUTS)
_PATCH = 40  # samples of level 0, without the margin
_BATCH = 6
_RATE = 3e-3
_INPUT_GAIN, _OUTPUT_GAIN = 2.0, 0.25  # bring what the network sees and gives to about unit size
_MAX_GAIN = 29.0  # exact arithmetic allows 32, less the bias and the rounding of the weights
_ERROR_FLOOR = 2e-3  # squared steps: keeps blank crops from weighing too much


class RestorationNetwork(nn.Module):
    """Mirrors `Restorer.corrections`. Kernels are kept as (out, 3 * 3 * in) matrices, which Muon needs."""

    def __init__(self) -> None:
        super().__init__()
        self.matrices = nn.ParameterList(
            torch.randn(outputs, 9 * inputs) / (9 * inputs) ** 0.5 for inputs, outputs in pairwise(_WIDTHS)
        )
        self.biases = nn.ParameterList(torch.zeros(outputs) for outputs in _WIDTHS[1:])
        self.matrices[-1].data *= 0.1

    def layers(self) -> list[tuple[Tensor, Tensor]]:
        """Kernels (out, in, 3, 3) and biases, for inputs and outputs in the decoder's units over 2^ACTIVATION_BITS."""
        kernels = [matrix.view(len(matrix), 3, 3, -1).permute(0, 3, 1, 2) for matrix in self.matrices]
        biases = list(self.biases)
        kernels[-1], biases[-1] = kernels[-1] * _OUTPUT_GAIN, biases[-1] * _OUTPUT_GAIN
        kernels[0] = kernels[0] * _INPUT_GAIN
        kernels = [_bounded(kernel, signed=layer == 0) for layer, kernel in enumerate(kernels)]
        return list(zip(kernels, biases, strict=True))

    def forward(self, planes: Tensor) -> Tensor:
        *hidden, last = self.layers()
        for layer in hidden:
            planes = nn.functional.conv2d(planes, *layer)
            planes = nn.functional.hardtanh(planes, 0, exact.ACTIVATION_LIMIT / 2**exact.ACTIVATION_BITS)
        return nn.functional.conv2d(planes, *last)


def train(network: RestorationNetwork, pictures: Sequence[Coded], steps: int) -> None:
    margin = len(network.matrices)
    examples = [_example(coded, margin) for coded in pictures]
    quick = torch.cpu._is_avx512_bf16_supported()

    def loss() -> Tensor:
        inputs, errors, weights = [], [], []
        for index in torch.randint(len(examples), (_BATCH,)).tolist():
            planes, error, weight = examples[index]
            top, left = torch.randint(SIDE // 2 - _PATCH + 1, (2,)).tolist()
            # Negating a colour component gives another valid example.
            signs = torch.randint(2, (exact.CHANNELS, 1)) * 2.0 - 1
            planes = planes[top : top + _PATCH + 2 * margin, left : left + _PATCH + 2 * margin]
            inputs.append((planes * signs).flatten(2))
            errors.append((error[top : top + _PATCH, left : left + _PATCH] * signs).flatten(2))
            weights.append(weight)
        with torch.autocast("cpu", torch.bfloat16, enabled=quick):
            corrections = network(torch.stack(inputs).permute(0, 3, 1, 2))
        left_over = corrections.float().permute(0, 2, 3, 1) - torch.stack(errors)
        return (left_over.square().mean(dim=(1, 2, 3)) * torch.tensor(weights)).mean()

    minimise("restorer", loss, network, list(network.matrices), steps=steps, rate=_RATE)


def export(network: RestorationNetwork) -> dict[str, np.ndarray]:
    """The arrays of a `Restorer`."""
    arrays = {}
    half = 0.5 / 2**exact.ACTIVATION_BITS  # makes the decoder's shifts round to nearest
    for layer, (kernel, bias) in enumerate(network.layers()):
        arrays[f"kernel{layer}"] = np.ascontiguousarray(integers(kernel, exact.WEIGHT_BITS))
        arrays[f"bias{layer}"] = integers(bias + half, exact.WEIGHT_BITS + exact.ACTIVATION_BITS)
        check_exact(arrays[f"kernel{layer}"], arrays[f"bias{layer}"], exact.ACTIVATION_LIMIT, signed=layer == 0)
    return arrays


def _bounded(kernel: Tensor, *, signed: bool) -> Tensor:
    """Scale down the filters whose sums float32 might not hold. Unsigned inputs meet only one sign at their worst."""
    total, net = kernel.abs().sum(dim=(1, 2, 3), keepdim=True), kernel.sum(dim=(1, 2, 3), keepdim=True)
    gain = total if signed else (total + net.abs()) / 2
    return kernel * (_MAX_GAIN / gain.detach()).clamp(max=1)


def _example(coded: Coded, margin: int) -> tuple[Tensor, Tensor, float]:
    """Inputs (h, w, CHANNELS, 5) with a margin, errors (h, w, CHANNELS, 4), and a weight that makes them relative."""
    level, side = coded.level(), SIDE // 2
    planes = exact.inputs(level, (slice(0, side), slice(0, side)), margin) / 2**exact.ACTIVATION_BITS
    lows = [low / 2**CDF_97.fraction_bits for low in level.lows]
    details = np.array(level.details) / 2**TAP_BITS
    decoded = np.array([band for low, bands in zip(lows, details, strict=True) for band in (low, *bands)])
    error = np.zeros((exact.OUTPUTS, side, side), np.float32)
    error[: len(decoded)] = coded.finest - decoded

    def stored(values: np.ndarray) -> Tensor:
        return torch.from_numpy(values).half().permute(1, 2, 0).unflatten(2, (exact.CHANNELS, -1)).contiguous()

    return stored(planes), stored(error), 1 / (float(np.mean(error**2)) + _ERROR_FLOOR)
