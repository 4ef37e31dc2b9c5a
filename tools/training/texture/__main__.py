"""python -m mottle.tools.training.texture FOLDER -o DIR"""

import argparse
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from tqdm import tqdm

from mottle.tools.training.texture import examples, loop, weights


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Trains the texture layer's networks on a folder of pictures.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True, help="folder for the three .npz files")
    parser.add_argument("--start", type=Path, help="folder of weights to go on from")
    parser.add_argument("--steps", type=int, default=20000)
    parser.add_argument("--crops", type=int, default=6000)
    parser.add_argument("--rate", type=float, default=3e-3, help="the highest learning rate")
    args = parser.parse_args(argv)
    paths = sorted(path for path in args.folder.rglob("*") if path.suffix.lower() in Image.registered_extensions())
    if not paths:
        parser.exit(1, f"no pictures in {str(args.folder)!r}\n")

    random = np.random.default_rng(0)
    torch.manual_seed(0)
    try:
        args.output.mkdir(parents=True, exist_ok=True)
        nets = weights.load(args.start) if args.start else weights.initial()
        pool = list(tqdm(examples.examples(paths, args.crops, random), "crops", args.crops))
    except OSError as error:
        parser.exit(1, f"{error}\n")
    with tqdm(loop.train(nets, pool, args.steps, args.rate, random), "steps", args.steps) as progress:
        for costs in progress:
            progress.set_postfix(cost=f"{costs.cost.mean().item():.2f}", refresh=False)
    weights.save(nets, args.output)


if __name__ == "__main__":
    main()
