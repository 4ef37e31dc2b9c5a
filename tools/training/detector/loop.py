"""The detector's optimisation, which can stop at any step and go on from a checkpoint."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F

from mottle.tools.training import archives
from mottle.tools.training.detector import network, survey
from mottle.tools.training.detector.crops import Crops
from mottle.tools.training.detector.network import Weights
from mottle.tools.training.optimiser import Soap

_BATCH = 12
# Making a crop takes as long as learning from it, so most of a batch are earlier crops, half of them mirrored.
_NEW_CROPS, _CROPS_KEPT = 5, 1000
_KIND_WEIGHTS = torch.tensor([1.5, 1.0])[:, None, None]  # faces are the harder kind, and the two share one network
_WARM_UP = 40  # steps, after each start: the optimiser's state is not kept
_ANNEALED = 0.6  # the share of the run over which the learning rate falls to zero
_DECAY = 0.03  # of the weights, for each unit of learning rate
# False alarms are collected from a few pictures at a time, once the network has begun to tell anything apart.
_MINE_FROM, _MINE_EVERY, _MINED_PICTURES, _ALARMS_KEPT = 300, 100, 24, 2500


@dataclass
class DetectorRun:
    weights: Weights
    step: int = 0

    def save(self, path: Path) -> None:
        arrays = {name: tensor.detach().numpy() for name, tensor in self.weights.items()}
        archives.write(path, arrays | {"step": np.array(self.step)})

    @classmethod
    def load(cls, path: Path) -> "DetectorRun":
        arrays = archives.read(path)
        step = int(arrays.pop("step"))
        return cls({name: torch.tensor(values) for name, values in arrays.items()}, step)


def train(run: DetectorRun, crops: Crops, steps: int, rate: float) -> Iterator[float]:
    """Takes the run on to `steps`, and yields each step's loss. `rate` is the highest learning rate."""
    optimiser = Soap(list(run.weights.values()))
    kept: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_CROPS_KEPT)
    for since_start in range(1, steps - run.step + 1):
        random = np.random.default_rng([2, run.step])
        if run.step >= _MINE_FROM and (run.step % _MINE_EVERY == 0 or since_start == 1):
            count = _MINED_PICTURES if crops.false_alarms else len(crops.pictures) // 2
            found = survey.false_alarms(run.weights, crops.pictures, count, random)
            crops.false_alarms = (crops.false_alarms + found)[-_ALARMS_KEPT:]
        batch = [crops.crop(random) for _ in range(_NEW_CROPS)]
        kept += batch
        for index in random.integers(len(kept), size=_BATCH - _NEW_CROPS):
            own, blocks = kept[index]
            batch.append((own[:, ::-1], blocks[..., ::-1]) if random.random() < 0.5 else (own, blocks))
        pixels, labels = zip(*batch, strict=True)
        yes, no = torch.from_numpy(np.stack(labels, 1)) * _KIND_WEIGHTS

        logits = network.logits(run.weights, np.stack(pixels))
        loss = (yes * F.softplus(-logits) + no * F.softplus(logits)).mean()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(run.weights.values(), 1.0, error_if_nonfinite=True)
        current = rate * min(since_start / _WARM_UP, 1, (1 - run.step / steps) / _ANNEALED)
        optimiser.step(current)
        with torch.no_grad():
            for name, tensor in run.weights.items():
                if not name.endswith((".bias", ".filters")):
                    tensor.mul_(1 - _DECAY * current)
        run.step += 1
        yield loss.item()
