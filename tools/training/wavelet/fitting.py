"""What training the two networks has in common: the optimiser, and rounding to integers."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from tqdm import trange

from mottle.bitstream.errors import MottleError
from mottle.structure.wavelet.model import FLOAT32_EXACT

_WARM_UP = 0.03  # shares of the steps, for a rate that rises, stays and falls
_COOL_DOWN = 0.7
_WEIGHT_DECAY = 0.02


def minimise(
    name: str,
    loss: Callable[[], torch.Tensor],
    network: torch.nn.Module,
    matrices: Sequence[torch.Tensor],
    *,
    steps: int,
    rate: float,
) -> None:
    """Muon (Jordan et al.) for the hidden layers' `matrices`, which converges sooner; Adam for the rest."""
    others = [parameter for parameter in network.parameters() if all(parameter is not matrix for matrix in matrices)]
    optimisers = [
        torch.optim.Muon(matrices, rate, weight_decay=_WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(others, rate, betas=(0.9, 0.98), fused=True),
    ]
    average = 0.0
    torch.set_flush_denormal(True)  # far tails underflow, and denormal numbers are slow
    for step in (progress := trange(steps, desc=name, mininterval=5)):
        value = loss()
        network.zero_grad()
        value.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        done = (step + 0.5) / steps
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min(done / _WARM_UP, 1, (1 - done) / _COOL_DOWN)
            optimiser.step()
        average += (value.item() - average) / min(step + 1, 200)
        progress.set_postfix(loss=f"{average:.4f}", refresh=False)
    torch.set_flush_denormal(False)


def integers(values: torch.Tensor, bits: int) -> np.ndarray:
    """`values` in units of 2^-bits, in the narrowest type that holds them."""
    rounded = np.rint(values.detach().double().numpy() * 2.0**bits)
    return rounded.astype(np.min_scalar_type(-int(np.abs(rounded).max()) - 1))


def check_exact(weights: np.ndarray, bias: np.ndarray, limit: int, *, signed: bool = False) -> None:
    """Refuse a layer if, with inputs up to `limit`, some partial sum could be too large for float32."""
    rows = weights.reshape(len(weights), -1).astype(np.int64)
    positive, negative = rows.clip(min=0).sum(axis=1), (-rows).clip(min=0).sum(axis=1)
    gain = positive + negative if signed else np.maximum(positive, negative)
    if (gain * limit + np.abs(bias.astype(np.int64))).max() >= FLOAT32_EXACT:
        raise MottleError("training gave weights too large for exact arithmetic: try another --seed")
