"""The optimisation, which can stop at any step and go on from a checkpoint."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch

from mottle.tools.training import archives
from mottle.tools.training.optimiser import Soap
from mottle.tools.training.pictures import TrainingPicture
from mottle.tools.training.texture import coders, weights
from mottle.tools.training.texture.examples import Example, example
from mottle.tools.training.texture.objective import Objective, Target, errors_of
from mottle.tools.training.texture.prices import RATE, Prices
from mottle.tools.training.texture.round_trip import round_trip
from mottle.tools.training.texture.weights import Weights

STEPS = 12_000  # of a whole run

# Chosen by short runs, judged on the validation pictures.
_BATCH = 4
_RATE_INDICES = -16, 86
_OFFSETS = -1, 10  # the range of fidelity less rate index that the networks learn to work at
_WAVELET_SHARE = 0.15  # of the crops
_RECODED_PLACES = 2  # in a batch, at the lowest rates
_RECODED_SHARE = 0.4  # of their crops are the one that the step before decoded
_WARM_UP = 40  # steps, after each start: the optimiser's state is not kept
_ANNEALED = 0.7  # the share of the run over which the learning rate falls to zero
_SETTLED_FROM = 11 / 12  # of the run. Then take-out stays as it is, and the others learn what the encoder gives them
# Each step makes one new crop, and takes the others from this many steps apart: VGG then sees each original once.
_REUSE_AFTER = 37
_AVERAGED_OVER = 200  # steps
_AVERAGED = "averaged "  # before a network's name in a checkpoint
_PRICED_AT = np.array([0, 20, 40, 60, 80])  # rate indices


@dataclass
class Run:
    nets: dict[str, Weights]
    averaged: dict[str, Weights]  # over recent steps, which takes out their jitter: these are the run's result
    objective: Objective
    step: int = 0

    @classmethod
    def started(cls, pictures: list[TrainingPicture], crops: int) -> "Run":
        """The prices are the second model's own slopes, measured on some crops."""
        torch.manual_seed(0)
        nets = weights.initial()
        targets = [Target.of(example(pictures, 2**31 + number)) for number in range(crops)]
        measured = defaultdict(list)
        with torch.no_grad():
            for target in targets:
                trip = round_trip(nets, [target.example] * len(_PRICED_AT), _PRICED_AT, _PRICED_AT + np.mean(_OFFSETS))
                errors = errors_of(trip, [target] * len(_PRICED_AT))
                for name, values in (errors.distortions | {RATE: trip.structure_rate + trip.texture_rate}).items():
                    measured[name].append(values.numpy())
        prices = Prices.fitted(_PRICED_AT, {name: np.array(values) for name, values in measured.items()})
        return cls(nets, weights.initial(), Objective(prices, torch.zeros(_BATCH, errors.by_channel.shape[1])))

    def save(self, path: Path) -> None:
        # Half precision rounds a weight by far less than one step of training moves it.
        nets = self.nets | {_AVERAGED + name: own for name, own in self.averaged.items()}
        arrays = {f"{name}/{key}": t.detach().half().numpy() for name, own in nets.items() for key, t in own.items()}
        arrays |= {f"prices/{name}": curve for name, curve in self.objective.prices.curves.items()}
        arrays |= {"run/bias": self.objective.bias.numpy(), "run/step": np.array(self.step)}
        archives.write(path, arrays)

    @classmethod
    def load(cls, path: Path) -> "Run":
        groups: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
        for key, values in archives.read(path).items():
            group, name = key.split("/")
            groups[group][name] = values
        run, prices = groups.pop("run"), Prices(groups.pop("prices"))
        nets = {name: {key: torch.tensor(each).float() for key, each in own.items()} for name, own in groups.items()}
        averaged = {name.removeprefix(_AVERAGED): nets.pop(name) for name in list(nets) if name.startswith(_AVERAGED)}
        return cls(nets, averaged, Objective(prices, torch.tensor(run["bias"])), int(run["step"]))


def train(run: Run, pictures: list[TrainingPicture], steps: int, rate: float) -> Iterator[float]:
    """Takes the run on to `steps`, and yields each step's cost. `rate` is the highest learning rate."""
    optimiser = Soap([tensor for own in run.nets.values() for tensor in own.values()])

    @lru_cache(maxsize=2 * _BATCH * _REUSE_AFTER)
    def target(number: int) -> Target:
        return Target.of(example(pictures, number))

    recoded: list[Example] = []
    for since_start in range(1, steps - run.step + 1):
        random = np.random.default_rng([1, run.step])
        torch.manual_seed(run.step)
        # So each crop takes every place in the batch once, and meets every range of rates.
        batch = [target(run.step + _REUSE_AFTER * place) for place in range(_BATCH)]
        for place, crop in enumerate(recoded):
            if random.random() < _RECODED_SHARE:
                batch[place] = replace(Target.of(crop), recoded=True)
        rate_index = np.interp(np.arange(_BATCH) + random.random(_BATCH), (0, _BATCH), _RATE_INDICES)
        fidelity = np.rint(rate_index + random.uniform(*_OFFSETS, _BATCH)).clip(0, 99)
        wavelet = random.random(_BATCH) < _WAVELET_SHARE
        settled = run.step >= _SETTLED_FROM * steps

        trip = round_trip(run.nets, [each.example for each in batch], rate_index, fidelity, wavelet, settled)
        cost = run.objective.cost(trip, errors_of(trip, batch), rate_index).mean()
        cost.backward()
        with torch.no_grad():
            decoded = coders.pixels_of(trip.decoded())
        recoded = [replace(batch[place].example, pixels=decoded[place]) for place in range(_RECODED_PLACES)]
        for own in run.nets.values():
            torch.nn.utils.clip_grad_norm_(own.values(), 1.0, error_if_nonfinite=True)
        optimiser.step(rate * min(since_start / _WARM_UP, 1, (1 - run.step / steps) / _ANNEALED))
        for name, own in run.nets.items():
            for key, tensor in own.items():
                run.averaged[name][key].lerp_(tensor.detach(), 1 / _AVERAGED_OVER)
        run.step += 1
        yield cost.item()
