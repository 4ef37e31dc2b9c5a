"""The three networks' starting weights, and their files.

Training starts from the first model and the two encoder networks that went with it. The layers that the second model
adds begin with outputs of zero, so the first step computes just what the first model did.
"""

from importlib.resources import files
from pathlib import Path

import numpy as np
import torch

from mottle.texture.fit.passes import WEIGHTS_ID
from mottle.texture.network import stored_weights
from mottle.texture.windows import LEVELS, SIZE

Weights = dict[str, torch.Tensor]

START = files("mottle.tools.training.texture") / "start"

# The sizes were chosen to fit the decoder's time: about 2,800 multiplications a pixel.
# For each grid, its looks at the neighbours: the channels shown to them, and the channels made of those.
_LOOKS = {
    "model": {"1": [(20, 80)], "2": [(32, 128)]},
    "takeout": {"0": [(12, 48)], "1": [(24, 64)] * 2, "2": [(32, 96)], "block": [(32, 96)]},
    "analysis": {"block": [(32, 128)]},
}
_TAKEOUT_GATES = 16


def first_model() -> dict[str, Weights]:
    arrays = {"model": stored_weights("model")}
    for name in ("takeout", "analysis"):
        with (START / f"{name}.npz").open("rb") as file:
            arrays[name] = dict(np.load(file))
    return {name: {key: torch.tensor(values).float() for key, values in own.items()} for name, own in arrays.items()}


def initial() -> dict[str, Weights]:
    nets = first_model()
    model, takeout = nets["model"], nets["takeout"]
    for index, level in enumerate(LEVELS):
        model[f"{index}.parity"] = torch.zeros(len(model[f"{index}.in"]), 2)
        model |= _layer(f"{index}.free", len(model[f"{index}.gate"]), len(model[f"{index}.in"]), 0)
        width = len(takeout[f"{index}.in"])
        takeout[f"{index}.in"] = torch.hstack([takeout[f"{index}.in"], torch.zeros(width, _TAKEOUT_GATES)])
        takeout[f"{index}.from"] = model[f"{index}.from"][:_TAKEOUT_GATES].clone()
        takeout[f"{index}.to"] = torch.zeros(SIZE * SIZE, _TAKEOUT_GATES)
        takeout |= _layer(f"{index}.gate", _TAKEOUT_GATES, width, 0.3)
        takeout |= _layer(f"{index}.boost", level.channels * level.bins, width, 0)
    for name, by_grid in _LOOKS.items():
        for grid, looks in by_grid.items():
            width = len(nets[name][f"{grid}.in"])
            for count, (shown, made) in enumerate(looks):
                nets[name] |= _layer(f"{grid}.look{count}.key", shown, width, 0.7)
                nets[name] |= _layer(f"{grid}.look{count}.around", made, 9 * shown)
                nets[name] |= _layer(f"{grid}.look{count}.out", width, made, 0)
    return nets


def save(nets: dict[str, Weights], folder: Path) -> None:
    """Under the names that they ship with."""
    for name, own in nets.items():
        arrays: dict = {key: tensor.detach().numpy().astype(np.float16) for key, tensor in own.items()}
        np.savez_compressed(folder / f"{name}-{WEIGHTS_ID}.npz", **arrays)


def _layer(name: str, outputs: int, inputs: int, scale: float = 1) -> Weights:
    return {name: torch.randn(outputs, inputs) * scale / inputs**0.5, name + ".bias": torch.zeros(outputs, 1)}
