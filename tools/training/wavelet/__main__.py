"""Train the wavelet coder's weights on a folder of pictures."""

import argparse
import io
from pathlib import Path

import numpy as np
import torch
from PIL import Image

from mottle.bitstream.errors import MottleError
from mottle.structure.wavelet.weights import Arrays, model_from
from mottle.tools.training.wavelet import context_model, examples, restorer

# At --length 1: crops, the share of their coefficients that is kept, and optimiser steps.
_LOSSLESS_CROPS, _LOSSLESS_SHARE, _LOSSLESS_STEPS = 1000, 0.012, 13000
_DRAFT_CROPS, _DRAFT_STEPS = 100, 2000
_LOSSY_CROPS, _LOSSY_SHARE, _LOSSY_STEPS = 700, 0.06, 11000
_RESTORER_STEPS = 5000


def train_lossless(pictures: list[Image.Image], length: float, seed: int) -> Arrays:
    random = _seeded(seed)
    crops = examples.crops(pictures, _scaled(_LOSSLESS_CROPS, length), random)
    rows = examples.coefficients(map(examples.code_losslessly, crops), _LOSSLESS_SHARE, random)
    network = context_model.ContextNetwork(rows)
    context_model.train("lossless", network, rows, _scaled(_LOSSLESS_STEPS, length))
    return context_model.export(network, rows)


def train_lossy(pictures: list[Image.Image], length: float, seed: int) -> tuple[Arrays, list[examples.Coded]]:
    """The quantiser's choices depend on the model, so a draft model makes the examples for the real one."""
    random = _seeded(seed)
    network, model = None, None
    for name, count, steps in (("draft", _DRAFT_CROPS, _DRAFT_STEPS), ("lossy", _LOSSY_CROPS, _LOSSY_STEPS)):
        crops = examples.crops(pictures, _scaled(count, length), random)
        coded = [examples.code_lossily(crop, model, random) for crop in crops]
        rows = examples.coefficients(coded, _LOSSY_SHARE, random)
        network = network or context_model.ContextNetwork(rows)
        context_model.train(name, network, rows, _scaled(steps, length))
        arrays = context_model.export(network, rows)
        model = model_from(arrays)
    return arrays, coded


def train_restorer(coded: list[examples.Coded], length: float, seed: int) -> Arrays:
    _seeded(seed)
    network = restorer.RestorationNetwork()
    restorer.train(network, coded, _scaled(_RESTORER_STEPS, length))
    return restorer.export(network)


def train(pictures: list[Image.Image], length: float, seed: int) -> bytes:
    """The contents of a weights file."""
    parts = {"lossless": train_lossless(pictures, length, seed)}
    parts["lossy"], coded = train_lossy(pictures, length, seed)
    parts["restorer"] = train_restorer(coded, length, seed)
    return archive(parts)


def archive(parts: dict[str, Arrays]) -> bytes:
    file = io.BytesIO()
    named = {f"{part}.{name}": array for part, arrays in parts.items() for name, array in arrays.items()}
    np.savez_compressed(file, allow_pickle=False, **named)
    return file.getvalue()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m mottle.tools.training.wavelet", description=__doc__)
    parser.add_argument("folder", type=Path, help="pictures to learn from")
    parser.add_argument("-o", "--output", type=Path, default=Path("weights.npz"), help="default: %(default)s")
    parser.add_argument("--exclude", action="append", default=[], metavar="GLOB", help="leave these files out")
    parser.add_argument("--length", type=float, default=1.0, help="multiplies the examples and steps; default: 1")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.output.exists() or not args.output.parent.is_dir():
        parser.error(f"{args.output} must be a new file in a folder that exists")
    try:
        args.output.write_bytes(train(examples.read_folder(args.folder, args.exclude), args.length, args.seed))
    except (MottleError, OSError) as error:
        parser.exit(1, f"error: {error}\n")
    print(f"wrote {args.output}, {args.output.stat().st_size} bytes")


def _seeded(seed: int) -> np.random.Generator:
    torch.manual_seed(seed)
    return np.random.default_rng(seed)


def _scaled(count: int, length: float) -> int:
    return max(round(count * length), 4)


if __name__ == "__main__":
    main()
