"""python -m mottle.tools.training.detector FOLDER... --fonts FOLDER -o DIR

DetectorRun it again with the same arguments to go on from DIR's checkpoint.
"""

import argparse
import zlib
from pathlib import Path

import numpy as np
from tqdm import tqdm

from mottle.bitstream.errors import MottleError
from mottle.tools.training import archives, pictures
from mottle.tools.training.detector import loop, network, survey, writing
from mottle.tools.training.detector.crops import Crops
from mottle.tools.training.pictures import TrainingPicture

_SAVE_EVERY = 100  # steps
_HELD_OUT = 6  # one picture in so many is not trained on, and serves to calibrate and to measure
_LINES = 3000  # of writing, at most


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Trains the detector of small faces and lettering.")
    parser.add_argument("folders", type=Path, nargs="+", help="hold the pictures that pictures.tsv lists")
    parser.add_argument("-o", "--output", type=Path, required=True, help="folder for the weights and the checkpoint")
    parser.add_argument("--fonts", type=Path, nargs="+", default=[], help="folders of fonts for made-up writing")
    parser.add_argument("--steps", type=int, default=14000)
    parser.add_argument("--rate", type=float, default=6e-3, help="the highest learning rate")
    args = parser.parse_args(argv)
    try:
        _train(args)
    except (MottleError, OSError) as error:
        parser.exit(1, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "stopped: the same command goes on from the last checkpoint\n")


def is_held_out(picture: TrainingPicture) -> bool:
    return zlib.crc32(picture.name.encode()) % _HELD_OUT == 0


def _train(args: argparse.Namespace) -> None:
    chosen = pictures.listed(args.folders, unweighted=True)
    lines = writing.lines(writing.fonts_in(args.fonts), min(_LINES, 4 * args.steps + 1))
    crops = Crops([picture for picture in chosen if not is_held_out(picture)], lines)
    args.output.mkdir(parents=True, exist_ok=True)
    checkpoint = args.output / "checkpoint.npz"
    run = loop.DetectorRun.load(checkpoint) if checkpoint.exists() else loop.DetectorRun(network.initial())
    with tqdm(loop.train(run, crops, args.steps, args.rate), "steps", args.steps, initial=run.step) as progress:
        for loss in progress:
            progress.set_postfix(loss=f"{loss:.3f}", refresh=False)
            if run.step % _SAVE_EVERY == 0 or run.step == args.steps:
                run.save(checkpoint)

    held_out = list(filter(is_held_out, chosen))
    weights = network.effective(survey.calibrated(run.weights, held_out))
    archives.write(args.output / "detector.npz", {name: t.numpy().astype(np.float16) for name, t in weights.items()})
    print(survey.report(weights, held_out))


if __name__ == "__main__":
    main()
