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
_LOSSLESS_CROPS, _LOSSLESS_SHARE, _LOSSLESS_STEPS = 400, 0.025, 12000
_DRAFT_CROPS, _DRAFT_STEPS = 100, 2000
_LOSSY_CROPS, _LOSSY_SHARE, _LOSSY_STEPS = 600, 0.06, 14000
_RESTORER_STEPS = 14000
_LOSSY_GUIDE_UNIT = 0.25


def train_lossless(pictures: list[Image.Image], length: float, random: np.random.Generator) -> Arrays:
    crops = examples.crops(pictures, _scaled(_LOSSLESS_CROPS, length), random)
    rows = examples.coefficients(map(examples.code_losslessly, crops), _LOSSLESS_SHARE, random)
    network = context_model.ContextNetwork(guide_unit=1.0)
    context_model.train("lossless", network, rows, _scaled(_LOSSLESS_STEPS, length))
    return context_model.export(network, rows)


def train_lossy(
    pictures: list[Image.Image], length: float, random: np.random.Generator
) -> tuple[Arrays, list[examples.Coded]]:
    """The quantiser's choices depend on the model, so a draft model makes the examples for the real one."""
    network, model = context_model.ContextNetwork(_LOSSY_GUIDE_UNIT), None
    for name, count, steps in (("draft", _DRAFT_CROPS, _DRAFT_STEPS), ("lossy", _LOSSY_CROPS, _LOSSY_STEPS)):
        crops = examples.crops(pictures, _scaled(count, length), random)
        coded = [examples.code_lossily(crop, model, random) for crop in crops]
        rows = examples.coefficients(coded, _LOSSY_SHARE, random)
        context_model.train(name, network, rows, _scaled(steps, length))
        arrays = context_model.export(network, rows)
        model = model_from(arrays)
    return arrays, coded


def train(pictures: list[Image.Image], length: float, seed: int) -> bytes:
    """The contents of a weights file."""
    random = np.random.default_rng(seed)
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    parts = {"lossless": train_lossless(pictures, length, random)}
    parts["lossy"], coded = train_lossy(pictures, length, random)
    network = restorer.RestorationNetwork()
    restorer.train(network, coded, _scaled(_RESTORER_STEPS, length))
    parts["restorer"] = restorer.export(network)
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


def _scaled(count: int, length: float) -> int:
    return max(round(count * length), 4)


if __name__ == "__main__":
    main()
