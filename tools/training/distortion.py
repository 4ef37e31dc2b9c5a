"""python -m mottle.tools.training.distortion FOLDER... -o distortion.json

Fits the constants of the encoder's distortion, so that it ranks spoilt versions of training crops as DISTS and LPIPS
together do. Only their scores are used. The fit starts from the constants that the first model was trained with.
"""

import argparse
import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm, trange

from mottle.bitstream.errors import MottleError
from mottle.files import atomic
from mottle.texture.fit import distortion
from mottle.texture.fit.guide import structured
from mottle.tools.metrics import perceptual
from mottle.tools.training import pictures
from mottle.tools.training.texture import coders, weights
from mottle.tools.training.texture import torch_grids as ops
from mottle.tools.training.texture.alterations import Random
from mottle.tools.training.texture.examples import SIDE, Example, example
from mottle.tools.training.texture.round_trip import round_trip, stacked

# Set by judgement.
_LPIPS_SHARE = 0.7  # of the log score: training has another term that is akin to DISTS
_ACROSS_CROPS = 0.3  # the weight of ranking one crop against another; within a crop it is 1
_PULL = 1e-3  # towards the starting constants, on their logarithms
_HELD_OUT = 5  # every so manieth crop only checks the fit
_KEPT = ("edges",)  # raised by eye (model-labelled) against speckle at low quality, which the metrics hardly see
_CROPS_A_STEP = 6


class SpoiltCrop:
    """One original's spoilt versions: what the distortion finds in them, and their scores."""

    def __init__(self, original: Example, versions: Tensor) -> None:
        pixels = coders.pixels_of(versions)
        wanted, decoded = coders.planes_of(np.stack([original.pixels] * len(pixels))), coders.planes_of(pixels)
        edges = stacked([structured(original.kurtosis)] * len(pixels))
        self._comparisons = list(distortion.comparisons(ops, wanted, decoded, edges))
        self._scene = distortion.scene_error(ops, wanted, decoded)
        dists = _scores(perceptual.dists, perceptual.vgg_features, original.pixels, pixels)
        lpips = _scores(perceptual.lpips, perceptual.alexnet_features, original.pixels, pixels)
        self._log_scores = _LPIPS_SHARE * lpips.log() + (1 - _LPIPS_SHARE) * dists.log()

    def misfits(self, constants: distortion.Constants) -> Tensor:
        found = self._scene + distortion.weighed(ops, self._comparisons, constants)
        return found.mean((0, 2, 3)).log() - self._log_scores


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Fits the distortion's constants.")
    parser.add_argument("folders", type=Path, nargs="+", help="hold the pictures that pictures.tsv lists")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the JSON file to write")
    parser.add_argument("--own-pictures", action="store_true", help="use every picture in the folders instead")
    parser.add_argument("--crops", type=int, default=180)
    parser.add_argument("--steps", type=int, default=300)
    args = parser.parse_args(argv)
    try:
        chosen = (pictures.every if args.own_pictures else pictures.listed)(args.folders)
        crops = list(tqdm(_crops(chosen, args.crops), "crops", args.crops))
        start = {
            k: torch.tensor(v) for k, v in distortion.parsed((weights.START / "distortion.json").read_text()).items()
        }
        fitted = _fitted(start, [crop for index, crop in enumerate(crops, 1) if index % _HELD_OUT], args.steps)
        atomic.write_bytes(args.output, _as_json(fitted).encode(), force=True)
    except (MottleError, OSError) as error:
        parser.exit(1, f"{error}\n")
    if held_out := crops[_HELD_OUT - 1 :: _HELD_OUT]:
        before, after = (_error(held_out, constants).sqrt().item() for constants in (start, fitted))
        print(f"RMS error of the log score on held-out crops: {before:.3f} before, {after:.3f} after")


def _crops(chosen: list[pictures.TrainingPicture], count: int) -> Iterator[SpoiltCrop]:
    torch.manual_seed(0)
    nets, random = weights.initial(), np.random.default_rng(0)
    for number in range(count):
        original = example(chosen, number)
        rate_index = random.uniform(-5, 75) + random.uniform(-8, 8, 3)
        fidelity = np.rint(rate_index + random.uniform(-3, 16, 3)).clip(0, 99)
        with torch.no_grad():
            trip = round_trip(nets, [original] * 3, rate_index, fidelity)
            structure, mean, drawn = trip.structure, trip.texture.detail(None), trip.decoded()
            noise, missing = drawn - structure - mean, trip.original - structure - mean
            # The directions in which training could move the codec: more or less of each part, by band and colour.
            moved = drawn + _tilted(mean, 0.4, random) + _tilted(noise, 0.5, random) + _tilted(missing, 0.3, random)
            plain = coders.through(trip.original[:, :1], fidelity[:1])[0]
            quiet = (drawn - random.uniform(0.3, 1) * noise)[:, :1]
            yield SpoiltCrop(original, torch.cat([drawn, moved, plain, quiet], 1))


def _tilted(planes: Tensor, spread: float, random: Random) -> Tensor:
    """The planes through random filters, whose gains by octave have this deviation."""
    radius = np.hypot(np.fft.fftfreq(SIDE)[:, None], np.fft.rfftfreq(SIDE))
    octave = np.log2(np.maximum(radius, 1 / SIDE))
    gains = [np.interp(octave, [-5, -4, -3, -2, -1], random.normal(0, spread, 5)) for _ in np.ndindex(planes.shape[:2])]
    return torch.fft.irfft2(
        torch.fft.rfft2(planes) * torch.tensor(np.array(gains)).float().unflatten(0, planes.shape[:2])
    )


def _scores(metric: Callable, extract: Callable, original: np.ndarray, versions: np.ndarray) -> Tensor:
    wanted = list(extract(original.astype(np.float32)))
    return torch.tensor([metric(wanted, extract(each.astype(np.float32))) for each in versions]) + 0.003


def _error(crops: list[SpoiltCrop], constants: distortion.Constants) -> Tensor:
    """A common factor does not matter."""
    misfits = torch.stack([crop.misfits(constants) for crop in crops])
    return misfits.var(1).mean() + _ACROSS_CROPS * misfits.mean(1).var()


def _fitted(start: dict[str, Tensor], crops: list[SpoiltCrop], steps: int) -> dict[str, Tensor]:
    changes = {name: torch.zeros_like(own, requires_grad=True) for name, own in start.items() if name not in _KEPT}
    optimiser, random = torch.optim.Adam(changes.values()), np.random.default_rng(0)

    def constants() -> dict[str, Tensor]:
        # An exponent acts far more strongly than a weight does.
        speeds = {name: 0.2 if name.endswith(("masking", "power")) else 1 for name in changes}
        return start | {name: start[name] * (speeds[name] * change).exp() for name, change in changes.items()}

    for step in trange(steps, desc="steps"):
        optimiser.param_groups[0]["lr"] = 0.04 * (1 - step / steps)
        batch = [crops[index] for index in random.integers(len(crops), size=_CROPS_A_STEP)]
        pull = torch.stack([change.square().sum() for change in changes.values()]).sum() / len(changes)
        (_error(batch, constants()) + _PULL * pull).backward()
        optimiser.step()
        optimiser.zero_grad()
    return {name: own.detach() for name, own in constants().items()}


def _as_json(constants: dict[str, Tensor]) -> str:
    tables = {name: [[float(f"{value:.3g}") for value in row] for row in own] for name, own in constants.items()}
    return "{\n" + ",\n".join(f'  "{name}": {json.dumps(table)}' for name, table in tables.items()) + "\n}\n"


if __name__ == "__main__":
    main()
