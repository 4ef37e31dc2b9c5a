"""The shapes, starting values and files of the three networks."""

from pathlib import Path

import numpy as np
import torch

from mottle.texture.fit.partition import SCALES
from mottle.texture.model import COARSE, FINE
from mottle.texture.windows import LEVELS, SIZE

Weights = dict[str, torch.Tensor]

_SETTINGS, _GUIDE = 2, 2 * SCALES
_BINS = [level.channels * level.bins for level in LEVELS]
_FEATURES = [level.channels * (level.bins + 2) - 1 for level in LEVELS]
_KEY = 24  # channels that a block shows to its neighbours
_GATES = 24
_QUIET = 0.05  # scales an output layer, so that training starts from its bias


def initial() -> dict[str, Weights]:
    return {"model": _model(), "takeout": _takeout(), "analysis": _analysis()}


def load(folder: Path) -> dict[str, Weights]:
    stored = {name: np.load(folder / f"{name}.npz") for name in initial()}
    return {name: {key: torch.tensor(own[key]).float() for key in own} for name, own in stored.items()}


def save(nets: dict[str, Weights], folder: Path) -> None:
    for name, own in nets.items():
        arrays: dict = {key: tensor.detach().numpy().astype(np.float16) for key, tensor in own.items()}
        np.savez_compressed(folder / f"{name}.npz", **arrays)


def _layer(name: str, outputs: int, inputs: int, scale: float = 1, bias: float = 0) -> Weights:
    return {
        name: torch.randn(outputs, inputs) * scale / inputs**0.5,
        name + ".bias": torch.full((outputs, 1), 1.0 * bias),
    }


def _per_bin(name: str, index: int, inputs: int, bias: float = 0) -> Weights:
    return _layer(name, _BINS[index], inputs, _QUIET, bias) | {name + ".own": torch.zeros(_BINS[index], 1)}


def _context(width: int, inputs: int) -> Weights:
    return (
        _layer("block.in", width, inputs)
        | _layer("block.key", _KEY, width)
        | _layer("block.around", width, 9 * _KEY, 0.5)
        | _layer("block.mix", width, width, 0.5)
    )


def _level(index: int, widths: tuple[int, ...], extra_inputs: int = 0) -> Weights:
    width = widths[index]
    weights = _layer(f"{index}.in", width, _FEATURES[index] + extra_inputs)
    weights |= _layer(f"{index}.mix", width, width, 0.5)
    return weights | (_layer(f"{index}.next", widths[index - 1], width, 0.7) if index else {})


def _model() -> Weights:
    widths = (48, 64, 96)
    weights = _context(widths[-1], _FEATURES[-1] + _SETTINGS + COARSE + FINE)
    weights |= _layer("offset", 3, widths[-1], _QUIET)
    weights |= _layer("colour", 3, widths[-1], _QUIET) | _layer("white", 2, widths[-1], _QUIET, -2)
    for index, level in enumerate(LEVELS):
        weights |= _level(index, widths, _GATES)
        weights |= _per_bin(f"{index}.gain", index, widths[index])
        weights |= _per_bin(f"{index}.deviation", index, widths[index], -index)
        weights |= _layer(f"{index}.gate", _GATES, widths[index], 0.3)
        if level.channels > 1:
            weights |= _layer(f"{index}.follow", level.bins, widths[index], _QUIET)
        weights[f"{index}.from"] = torch.randn(_GATES, 2 * level.bins) / (2 * level.bins) ** 0.5
        weights[f"{index}.to"] = torch.zeros(SIZE * SIZE, _GATES)
    return weights


def _takeout() -> Weights:
    widths = (32, 48, 64)
    weights = _context(widths[-1], _FEATURES[-1] + _SETTINGS + _GUIDE) | _layer("chroma", 2, widths[-1], _QUIET)
    for index in range(len(LEVELS)):
        weights |= _level(index, widths) | _per_bin(f"{index}.share", index, widths[index], -1 - index / 2)
    return weights


def _analysis() -> Weights:
    width, measurements = 128, 3 * sum(_BINS) + 8
    return (
        _context(width, measurements + _SETTINGS + _GUIDE)
        | _layer("coarse.mix", width, width, 0.5)
        | _layer("coarse", COARSE, width, 0.5)
        | _layer("fine.mix", width // 2, width + COARSE)
        | _layer("fine", FINE, width // 2, 0.5)
    )
