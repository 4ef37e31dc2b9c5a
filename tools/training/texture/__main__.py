"""python -m mottle.tools.training.texture FOLDER... -o DIR

Run it again with the same arguments to go on from DIR's checkpoint.
"""

import argparse
from pathlib import Path

from tqdm import tqdm

from mottle.bitstream.errors import MottleError
from mottle.tools.training import pictures
from mottle.tools.training.texture import loop, weights

_SAVE_EVERY = 50  # steps


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Trains the third texture model, and the encoder's networks for it.")
    parser.add_argument("folders", type=Path, nargs="+", help="hold the pictures that pictures.tsv lists")
    parser.add_argument("-o", "--output", type=Path, required=True, help="folder for the weights and the checkpoint")
    parser.add_argument("--own-pictures", action="store_true", help="train on every picture in the folders instead")
    parser.add_argument("--steps", type=int, default=loop.STEPS)
    parser.add_argument("--crops", type=int, default=96, help="on which the prices of the distortions are measured")
    parser.add_argument("--rate", type=float, default=3e-3, help="the highest learning rate")
    args = parser.parse_args(argv)
    try:
        _train(args)
    except (MottleError, OSError) as error:
        parser.exit(1, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "stopped: the same command goes on from the last checkpoint\n")


def _train(args: argparse.Namespace) -> None:
    chosen = (pictures.every if args.own_pictures else pictures.listed)(args.folders)
    args.output.mkdir(parents=True, exist_ok=True)
    checkpoint = args.output / "checkpoint.npz"
    run = loop.Run.load(checkpoint) if checkpoint.exists() else loop.Run.started(chosen, args.crops)
    with tqdm(loop.train(run, chosen, args.steps, args.rate), "steps", args.steps, initial=run.step) as progress:
        for cost in progress:
            progress.set_postfix(cost=f"{cost:.2f}", refresh=False)
            if run.step % _SAVE_EVERY == 0 or run.step == args.steps:
                run.save(checkpoint)
                weights.save(run.averaged, args.output)


if __name__ == "__main__":
    main()
