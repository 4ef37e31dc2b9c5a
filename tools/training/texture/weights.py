"""The three networks' starting weights, and their files.

Training starts from the second model and the two encoder networks that go with it. The layers that the third adds
begin with next to no effect. The second model's change of the mean colour is dropped, since it causes casts.
"""

from importlib.resources import files
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from mottle.texture.fit.passes import WEIGHTS_ID
from mottle.texture.model import SHIFTS
from mottle.texture.network import stored_weights, widened
from mottle.tools.training import archives

Weights = dict[str, Tensor]

START = files("mottle.tools.training.texture") / "start"

_EXTRA_INPUTS = {"model": 4, "takeout": 4, "analysis": 1}  # the wavelet flag, and three of headroom
_FIRST_WORTH = 0.5  # of the drift, about three quarters are sent at first
_LARGEST = 127
# A row's step is its RMS over 12 to 24. Its weights then deflate to about 6 bits each, which is what the web allows.
_STEPS_IN_RMS = 24


def initial() -> dict[str, Weights]:
    second = {"model": stored_weights("model-2")}
    for name in ("takeout", "analysis"):
        with (START / f"{name}-2.npz").open("rb") as file, np.load(file) as stored:
            second[name] = widened(dict(stored))
    nets = {name: {key: torch.tensor(values) for key, values in own.items()} for name, own in second.items()}
    for name, inputs in _EXTRA_INPUTS.items():
        nets[name]["block.extra"] = torch.zeros(len(nets[name]["block.in"]), inputs)
    nets["analysis"]["shifts"] = torch.zeros(SHIFTS, len(nets["analysis"]["coarse.mix"]))
    nets["analysis"]["shifts.bias"] = torch.full((SHIFTS, 1), _FIRST_WORTH)
    nets["model"]["offset"].zero_()
    nets["model"]["offset.bias"].zero_()
    return nets


def in_eight_bits(weights: Weights) -> Weights:
    """The model as it is stored. Gradients pass straight through the rounding, so training makes up for it."""
    rounded = {}
    for name, matrix in weights.items():
        if _is_matrix(matrix):
            whole, exponents = _split(matrix.detach())
            rounded[name] = matrix + (whole * exponents.exp2() - matrix.detach())
    return weights | rounded


def save(nets: dict[str, Weights], folder: Path) -> None:
    """Under the names and in the form that they ship with."""
    for name, own in nets.items():
        arrays = {}
        for key, tensor in own.items():
            if name == "model" and _is_matrix(tensor):
                arrays[key], arrays[f"{key}.exponent"] = (each.char().numpy() for each in _split(tensor.detach()))
            else:
                arrays[key] = tensor.detach().numpy().astype(np.float16)
        archives.write(folder / f"{name}-{WEIGHTS_ID}.npz", arrays)


def _is_matrix(weights: Tensor) -> bool:
    """Columns, such as biases, are few and stay in half precision."""
    return weights.shape[1] > 1


def _split(matrix: Tensor) -> tuple[Tensor, Tensor]:
    """Whole numbers of 8 bits, and for each row the power of two that they are multiplied by."""
    usual = matrix.square().mean(1, keepdim=True).sqrt() / _STEPS_IN_RMS
    exponents = torch.maximum(usual, matrix.abs().amax(1, keepdim=True) / _LARGEST).clip(2**-24).log2().ceil()
    return (matrix / exponents.exp2()).round(), exponents
