"""Finds small faces and lettering, with a small network that the kernel runs. docs/training.md says how it was made."""

from functools import cache
from importlib.resources import files
from types import ModuleType

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.texture.draw.evaluation import Cells, Pixels, evaluate
from mottle.texture.network import Array, Network
from mottle.texture.windows import HOP

CELL = 8  # pixels along a block of the result
FACES, LETTERING = range(2)  # the result's channels

# These only scale the network's inputs, and the weights were trained with them. In 8-bit levels:
_CONTRAST_FLOOR = 16.0  # squared, summed over a window's filters: fainter detail is not amplified
_BRIGHTNESS_FLOOR = 24.0  # darker colours are not amplified
_LOGIT_LIMIT = 30.0  # keeps the exponential finite
_MEAN_OF_NINE = np.kron(np.eye(2), np.full(9, 1 / 9)).astype(np.float32)  # of each kind's 3 x 3 blocks


def confidence(pixels: np.ndarray) -> np.ndarray:
    """From 0 to 1, how likely each block is to lie in a small face, and in small lettering: float32 (2, H / 8, W / 8).

    `pixels` are (H, W, 1 or 3) uint8 or uint16, upright. Small means faces about 10 to 100 pixels wide, and lines about
    6 to 60 pixels high. Sizes are rounded up.
    """
    result = np.empty((2, *(ceil_div(length, CELL) for length in pixels.shape[:2])), np.float32)
    evaluate(_formula, [Pixels(pixels)], [Cells(result, CELL)])
    return result


def logits(net: Network, planes: Array) -> Array:
    """The log odds of both kinds, on cells of 8 pixels. It looks at cells of 4, 8 and 16, and comes back to 8."""
    ops = net.ops

    def around(name: str, grid: Array) -> Array:
        return ops.relu(ops.around(net.weights[name], grid, net.weights[name + ".bias"]))

    fine = around("4.around", net.dense("4.key", ops.relu(net.dense("4.in", *_features(net, planes)))))
    middle = around("8.around", ops.pool(fine, 2))
    coarse = net.look_around("16", around("16.around", ops.pool(middle, 2)))
    context = ops.resample(net.dense("16.next", coarse), 2)
    return net.dense("8.out", ops.relu(net.dense("8.mix", middle) + context))


def spread(ops: ModuleType, log_odds: Array) -> Array:
    """The confidence. The network is surest of a face's middle, so each block gets a mean over those around it."""
    odds = ops.exp(ops.clip(log_odds, -_LOGIT_LIMIT, _LOGIT_LIMIT))
    shares = odds / (odds + 1)
    for _ in range(2):
        shares = ops.around(_MEAN_OF_NINE, shares, np.zeros((2, 1), np.float32))
    return ops.clip(shares, 0, 1)


def _features(net: Network, planes: Array) -> list[Array]:
    """What each window shows. Detail is relative to the contrast around it, so a face in shade looks like any other."""
    ops = net.ops
    detail = net.dense("4.filters", ops.windows(ops.split(planes, [1, 2])[0]))
    power = ops.total(detail * detail)
    contrast = ops.resample(ops.pool(power, 4), 4) + power * 0.25 + _CONTRAST_FLOOR
    brightness, chroma = ops.split(ops.pool(planes, HOP), [1, 2])
    brightness = brightness + _BRIGHTNESS_FLOOR
    return [
        detail * (4 / ops.sqrt(contrast)),
        ops.log(contrast) * 0.4 - 2.5,
        ops.log(brightness) * 1.5 - 7,
        chroma * (8 / brightness),
    ]


def _formula(ops: ModuleType, planes: Array) -> list[Array]:
    return [spread(ops, logits(Network(stored_weights(), ops), planes))]


@cache
def stored_weights() -> dict[str, np.ndarray]:
    with (files("mottle.mends.find") / "detector.npz").open("rb") as file, np.load(file) as stored:
        return {key: stored[key].astype(np.float32) for key in stored}
