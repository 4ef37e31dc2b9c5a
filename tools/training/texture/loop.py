"""The optimisation."""

from collections.abc import Iterator

import torch

from mottle.texture.network import Network
from mottle.tools.training.texture import torch_grids
from mottle.tools.training.texture.examples import Example, Random
from mottle.tools.training.texture.objective import Costs, costs
from mottle.tools.training.texture.weights import Weights

_BATCH, _SIDE = 6, 128
_THRIFT = 0.8  # the share of their estimated bits that the parameters are charged
_THRIFT_FROM = 500  # steps
_WARM_UP = 100  # steps
_ROUND_FROM = 0.6  # of the run: the real quantiser takes over from noise


def train(weights: dict[str, Weights], pool: list[Example], steps: int, rate: float, random: Random) -> Iterator[Costs]:
    """Changes `weights` in place, and yields after each step."""
    nets = {name: Network(own, torch_grids) for name, own in weights.items()}
    tensors = [tensor.requires_grad_() for own in weights.values() for tensor in own.values()]
    optimisers = (
        torch.optim.Muon([t for t in tensors if t.shape[1] > 1], weight_decay=0.02, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam([t for t in tensors if t.shape[1] == 1], betas=(0.9, 0.99), fused=True),
    )
    for step in range(steps):
        batch = [pool[index].variant(_SIDE, random) for index in random.integers(len(pool), size=_BATCH)]
        result = costs(nets, batch, random, step > _ROUND_FROM * steps, min(step / _THRIFT_FROM, 1) * _THRIFT)
        result.cost.mean().backward()
        for own in weights.values():
            torch.nn.utils.clip_grad_norm_(own.values(), 1.0, error_if_nonfinite=True)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min((step + 1) / _WARM_UP, 1 - step / steps)
            optimiser.step()
            optimiser.zero_grad()
        yield result
