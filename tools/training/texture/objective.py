"""The cost that training lowers: the rate, plus four distortions, each stated in the bits that it is worth."""

from dataclasses import dataclass

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from mottle.texture.colour import OPPONENT
from mottle.texture.fit.distortion import distortion
from mottle.texture.fit.guide import structured
from mottle.texture.geometry import BLOCK
from mottle.texture.grids import cubic
from mottle.tools.training.texture import av1_proxy, vgg
from mottle.tools.training.texture import torch_grids as ops
from mottle.tools.training.texture.evenness import stripes
from mottle.tools.training.texture.examples import Example
from mottle.tools.training.texture.prices import RATE, Prices, tether
from mottle.tools.training.texture.round_trip import RoundTrip, stacked

# Chosen by short runs, judged on the validation pictures.
SHARES = {"own": 0.37, "squares": 0.17, "means": 0.2, "places": 0.26}  # of the distortions; they add up to 1
_BIAS_WEIGHT = 3.0  # of errors that all crops have in common, against those of each crop alone
_LANDMARK_WEIGHT = 5.0  # on a small face or lettering, errors of samples count this many times more
_THRIFT = 0.8  # the share of their estimated bits that the parameters are charged: the estimate is high
_STRIPES_PRICE = 3.0  # grain whose power alternates by a tenth either way costs as much as 3% more bytes
_BIAS_MEMORY = 40  # steps


@dataclass(frozen=True)
class Target:
    """A crop, with what is slow to compute of it."""

    example: Example
    features: vgg.Activations

    @classmethod
    def of(cls, example: Example) -> "Target":
        return cls(example, vgg.features(torch.tensor(example.pixels).permute(2, 0, 1)[:, None].float()))


@dataclass(frozen=True)
class Errors:
    distortions: dict[str, Tensor]  # each (batch,), under the names of SHARES
    by_channel: Tensor  # (batch, channels): signed errors of VGG's means, whose squares add up to the term "means"


def errors_of(trip: RoundTrip, targets: list[Target]) -> Errors:
    rgb = av1_proxy.rgb_of(trip.decoded())
    emphasis = _LANDMARK_WEIGHT * stacked([target.example.landmarks for target in targets])
    edges = stacked([structured(target.example.kurtosis) for target in targets]) + emphasis
    # Off the model's own grid of windows, or a pattern that repeats with them could pass for texture.
    down, across = torch.randint(-3, 5, (2,)).tolist()
    original, decoded = (
        F.pad(planes, (across, -across, down, -down), "reflect")
        for planes in (trip.original, ops.linear(ops.constant(OPPONENT), rgb))
    )
    own = distortion(ops, original, decoded, edges).mean((0, 2, 3))

    wanted, found = vgg.Activations.joined([target.features for target in targets]), vgg.features(rgb)
    by_channel = torch.hstack([stage / stage.shape[1] ** 0.5 for stage in vgg.mean_errors(wanted, found)])
    places = vgg.place_errors(wanted, found).mean(0)
    # Squared error keeps strong edges and colours true, which the other three forgive. At half size it spares grain.
    squares = ops.pool(ops.resample(original - decoded, 1 / 2, cubic).square(), BLOCK // 2)
    squares = (squares * (1 + emphasis)).sum(0).mean((1, 2))
    return Errors({"own": own, "squares": squares, "means": by_channel.square().sum(1), "places": places}, by_channel)


@dataclass
class Objective:
    prices: Prices
    bias: Tensor  # the running mean of `by_channel`. Each place in a batch keeps to its own range of rates

    def cost(self, trip: RoundTrip, errors: Errors, rate_index: np.ndarray) -> Tensor:
        """(batch,). A change in it is a share of the bytes of a picture that holds the crop."""
        # In a whole picture the chance errors of its crops cancel and their common bias does not, so that counts more.
        self.bias = self.bias + (errors.by_channel.detach() - self.bias) / _BIAS_MEMORY
        pull = 2 * _BIAS_WEIGHT * (self.bias * errors.by_channel).sum(1)
        distortions = errors.distortions | {"means": errors.distortions["means"] + pull - pull.detach()}

        rate = trip.structure_rate + _THRIFT * trip.texture_rate
        bits = rate * tether(trip.structure_rate, trip.starting_rate) + sum(
            share * distortions[name] / self.prices.of(name, distortions[name], rate, rate_index)
            for name, share in SHARES.items()
        )
        uneven = sum(stripes(level.deviations[0]) for level in trip.texture.levels)
        return bits / self.prices.of_picture(RATE, rate, rate_index) + _STRIPES_PRICE * uneven
