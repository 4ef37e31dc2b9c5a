"""Reads VGG-16, AlexNet and LPIPS from the PyTorch files that torchvision and the authors of LPIPS publish."""

from pathlib import Path
from typing import Any

import numpy as np

from mottle.bitstream.errors import MottleError

# For each network: its file, the name of its tree, and where its convolutions stand in torchvision's `features`.
_NETWORKS = {
    "vgg16": ("vgg16-397923af.pth", "VGG16_0", (0, 2, 5, 7, 10, 12, 14, 17, 19, 21, 24, 26, 28)),
    "alexnet": ("alexnet-owt-7be5be79.pth", "AlexNet_0", (0, 3, 6, 8, 10)),
}
_LPIPS_FILE = "alex.pth"
_CHANNELS_LAST = 2, 3, 1, 0


def network(folder: Path, name: str) -> dict[str, Any]:
    """The tree that `weights.network` describes."""
    file, root, places = _NETWORKS[name]
    found = _arrays(folder / file, [f"features.{place}.{part}" for place in places for part in ("weight", "bias")])
    layers = {
        f"Conv_{index}": {"kernel": kernel.transpose(_CHANNELS_LAST), "bias": bias}
        for index, (kernel, bias) in enumerate(zip(found[::2], found[1::2], strict=True))
    }
    tree: dict[str, Any] = {root: layers}
    if name == "alexnet":
        keys = [f"lin{stage}.model.1.weight" for stage in range(len(places))]
        for stage, kernel in enumerate(_arrays(folder / _LPIPS_FILE, keys)):
            tree[f"NetLinLayer_{stage}"] = {"Conv_0": {"kernel": kernel.transpose(_CHANNELS_LAST)}}
    return tree


def _arrays(path: Path, keys: list[str]) -> list[np.ndarray]:
    if not path.is_file():
        raise MottleError(f"the folder of weights lacks {path}")
    try:
        import torch
    except ImportError as error:
        raise MottleError(f"reading {path} needs PyTorch: pip install torch") from error
    try:
        stored = torch.load(path, map_location="cpu", weights_only=True)  # which runs none of the file's code
        return [stored[key].detach().numpy() for key in keys]
    except Exception as error:  # PyTorch raises many kinds, with messages many lines long
        raise MottleError(f"{path} does not hold the published weights") from error
