"""One pass of a batch through the whole codec, on PyTorch."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from torch import Tensor

from mottle.texture import model
from mottle.texture.fit import analysis_network, takeout_network
from mottle.texture.fit.guide import guide
from mottle.texture.fit.passes import DEAD_ZONE
from mottle.texture.network import WAVELET_FLAG, Network
from mottle.texture.parameters import COARSE_LIMIT, FINE_LIMIT, settings_grid
from mottle.tools.training.texture import coders, torch_grids
from mottle.tools.training.texture.examples import SIDE, Example
from mottle.tools.training.texture.weights import Weights, in_eight_bits, initial


@dataclass(frozen=True)
class RoundTrip:
    """Planes are (3, batch, SIDE, SIDE). Rates are (batch,), in bits a pixel."""

    original: Tensor
    kept: Tensor  # what take-out leaves for the structure coder
    structure: Tensor
    texture: model.TextureLaw
    structure_rate: Tensor
    texture_rate: Tensor
    starting_rate: Tensor  # about what the structure would have cost before training; its own rate, once settled

    def decoded(self) -> Tensor:
        batch = len(self.structure_rate)
        noise = [(torch.rand(n, batch, SIDE // hop, SIDE // hop) - 0.5) * 12**0.5 for n, hop in model.NOISE_GRIDS]
        return self.structure + self.texture.detail(noise)


def round_trip(
    weights: dict[str, Weights],
    batch: list[Example],
    rate_index: np.ndarray,
    fidelity: np.ndarray,
    wavelet: np.ndarray | bool = False,
    settled: bool = False,
) -> RoundTrip:
    """The arrays have an entry for each crop. `wavelet` chooses that structure coder instead of AV1.

    A `settled` take-out is damped, as in the encoder, and gets no gradient.
    """
    wavelet = np.broadcast_to(wavelet, len(batch))
    weights = weights | {"model": in_eight_bits(weights["model"])}
    nets = {name: Network(own, torch_grids) for name, own in weights.items()}
    original = coders.planes_of(np.stack([example.pixels for example in batch]))
    grid = batch[0].kurtosis.shape[2:]
    told = fidelity + WAVELET_FLAG * wavelet
    settings = stacked([settings_grid(*pair, grid) for pair in zip(rate_index, told, strict=True)])
    hints = stacked([guide(example.kurtosis) for example in batch])

    kept = original - takeout_network.removed(nets["takeout"], original, settings, hints, damped=settled)
    kept = kept.detach() if settled else kept
    structure, structure_rate = coders.through(kept, fidelity, wavelet)
    with torch.no_grad():
        measured = analysis_network.measurements(nets["analysis"], original, structure)
        drifted = analysis_network.drift(torch_grids, original, structure)
        starting_rate = structure_rate.detach()
        if not settled:
            at_start = original - takeout_network.removed(_starting_takeout(), original, settings, hints, damped=False)
            starting_rate = starting_rate * coders.ratio_of_bits(at_start, kept, fidelity)
    coarse, fine = analysis_network.parameters(nets["analysis"], measured, drifted, settings, hints, _rounded)
    sent = _rounded(coarse), _rounded(fine, FINE_LIMIT, DEAD_ZONE)
    texture = model.texture(nets["model"], structure, settings, *sent)
    texture_rate = _parameter_bits(coarse, fine) / SIDE**2
    return RoundTrip(original, kept, structure, texture, structure_rate, texture_rate, starting_rate)


def stacked(grids: list[np.ndarray]) -> Tensor:
    return torch.tensor(np.stack(grids, 1), dtype=torch.float32)


@cache
def _starting_takeout() -> Network:
    return Network(initial()["takeout"], torch_grids)


def _rounded(values: Tensor, limit: int = COARSE_LIMIT, dead_zone: float = 0) -> Tensor:
    """As the encoder rounds, with the gradient passed straight through."""
    whole = (values - values.clip(-dead_zone, dead_zone)).round().clip(-limit, limit)
    return values + (whole - values).detach()


def _parameter_bits(coarse: Tensor, fine: Tensor) -> Tensor:
    """Coarse parameters are coded as differences from a neighbour, fine ones as they are."""

    def bits(values: Tensor) -> Tensor:
        """As for a Gaussian channel whose variance the adaptive coder half knows."""
        squares = values * values
        return 0.55 * torch.log2(1 + 6 * (squares + squares.mean((2, 3), keepdim=True))).mean((2, 3)).sum(0)

    differences = (bits(coarse.diff(dim=2)) + bits(coarse.diff(dim=3))) / 2 * 0.8 + 0.02 * bits(coarse)
    return differences * coarse[0, 0].numel() + bits(fine) * fine[0, 0].numel()
