"""The cost that training lowers: the rate, six distortions in the bits that each is worth, and fines for faults."""

from dataclasses import dataclass, field

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from mottle.texture.colour import OPPONENT
from mottle.texture.fit.distortion import distortion
from mottle.texture.fit.guide import structured
from mottle.texture.geometry import BLOCK
from mottle.texture.grids import cubic
from mottle.tools.training.texture import coders, faults, resnet, vgg
from mottle.tools.training.texture import torch_grids as ops
from mottle.tools.training.texture.examples import Example
from mottle.tools.training.texture.prices import RATE, Prices, tether
from mottle.tools.training.texture.round_trip import RoundTrip, stacked

# Chosen by short runs, judged on the validation pictures.
SHARES = {"own": 0.19, "squares": 0.05, "means": 0.19, "places": 0.21, "early": 0.08, "late": 0.28}  # they add up to 1
_BIAS_WEIGHT = 3.0  # of errors that all crops have in common, against those of each crop alone
_LANDMARK_WEIGHT = 8.0  # on a small face or lettering, errors of samples count this many times more
# The share of the bytes that one unit of each fault is worth.
FINES = {
    "cast": 0.05,
    "seams": 0.07,
    "colour grain": 0.7,
    "excess": 30.0,
    "spray": 3.0,
    "dullness": 3.2,
    "dimming": 6.0,
    "glare": 12.0,
}
_STRIPES_FINE = 6.0  # grain whose power alternates by a tenth costs 6%
_BIAS_MEMORY = 40  # steps


@dataclass(frozen=True)
class Target:
    """A crop, with what is slow to compute of it."""

    example: Example
    features: vgg.Activations
    recoded: bool = False  # then its texture is the model's own, which had better fade than grow

    @classmethod
    def of(cls, example: Example) -> "Target":
        return cls(example, vgg.features(torch.tensor(example.pixels).permute(2, 0, 1)[:, None].float()))


@dataclass(frozen=True)
class Errors:
    distortions: dict[str, Tensor]  # each (batch,), under the names of SHARES
    by_channel: Tensor  # (batch, channels): signed errors of VGG's means, whose squares add up to the term "means"
    faults: dict[str, Tensor]  # each (batch,), under the names of FINES
    stripes: Tensor  # (batch, 2 levels), with signs


def errors_of(trip: RoundTrip, targets: list[Target]) -> Errors:
    rgb = coders.rgb_of(trip.decoded())
    drawn = ops.linear(ops.constant(OPPONENT), rgb)
    emphasis = _LANDMARK_WEIGHT * stacked([target.example.landmarks for target in targets])
    edges = stacked([structured(target.example.kurtosis) for target in targets]) + ops.pool(emphasis, BLOCK)
    # Off the model's own grid of windows, or a pattern that repeats with them could pass for texture.
    down, across = torch.randint(-3, 5, (2,)).tolist()
    original, decoded = (F.pad(planes, (across, -across, down, -down), "reflect") for planes in (trip.original, drawn))
    own = distortion(ops, original, decoded, edges).mean((0, 2, 3))
    early, late = resnet.errors(coders.rgb_of(original), coders.rgb_of(decoded))

    wanted, found = vgg.Activations.joined([target.features for target in targets]), vgg.features(rgb)
    by_channel = torch.hstack([stage / stage.shape[1] ** 0.5 for stage in vgg.mean_errors(wanted, found)])
    # Squared error keeps strong edges and colours true, which the others forgive. At half size it spares grain.
    squares = ops.resample(trip.original - drawn, 1 / 2, cubic).square() * (1 + ops.pool(emphasis, 2))
    distortions = {
        "own": own,
        "squares": squares.sum(0).mean((1, 2)),
        "means": by_channel.square().sum(1),
        "places": vgg.place_errors(wanted.deep, found.deep).mean(0),
        "early": early,
        "late": late,
    }
    mean, stars = trip.structure + trip.texture.detail(None), stacked([target.example.stars for target in targets])
    found_faults = {
        "cast": faults.cast(trip.original, drawn),
        "seams": faults.seams(trip.original, mean),
        "colour grain": faults.colour_grain(trip.original, drawn, edges.clip(max=1)),
        "excess": faults.excess(trip.original, drawn),
        "spray": faults.spray(trip.original, drawn),
        "dullness": faults.dullness(trip.original, drawn) * torch.tensor([not each.recoded for each in targets]),
        "dimming": faults.dimming(trip.original, trip.kept, stars),
        "glare": faults.glare(trip.original, mean, stars),
    }
    stripes = torch.hstack([faults.stripes(level.deviations[0]) for level in trip.texture.levels])
    return Errors(distortions, by_channel, found_faults, stripes)


@dataclass
class Objective:
    prices: Prices
    bias: Tensor  # the running mean of `by_channel`. Each place in a batch keeps to its own range of rates
    stripes: Tensor = field(default_factory=lambda: torch.zeros(1))  # their running mean, likewise

    def cost(self, trip: RoundTrip, errors: Errors, rate_index: np.ndarray) -> Tensor:
        """(batch,). A change in it is a share of the bytes of a picture that holds the crop."""
        # In a whole picture the chance errors of its crops cancel and their common bias does not, so that counts more.
        bias, self.bias = _square_of_mean(self.bias, errors.by_channel)
        distortions = errors.distortions | {"means": errors.distortions["means"] + _BIAS_WEIGHT * bias}
        stripes, self.stripes = _square_of_mean(self.stripes, errors.stripes)

        rate = trip.structure_rate + trip.texture_rate
        bits = rate * tether(trip.structure_rate, trip.starting_rate) + sum(
            share * distortions[name] / self.prices.of(name, distortions[name], rate, rate_index)
            for name, share in SHARES.items()
        )
        fines = sum(fine * errors.faults[name] for name, fine in FINES.items()) + _STRIPES_FINE * stripes
        return bits / self.prices.of_picture(RATE, rate, rate_index) + fines


def _square_of_mean(mean: Tensor, values: Tensor) -> tuple[Tensor, Tensor]:
    """Zeros that have the gradient of a running mean's sum of squares; and that mean, with `values` added to it."""
    mean = mean + (values.detach() - mean) / _BIAS_MEMORY
    pull = 2 * (mean * values).sum(1)
    return pull - pull.detach(), mean
