"""The analysis network: it compares the original with the decoded structure, and gives the parameters."""

from collections.abc import Callable
from types import ModuleType

from mottle.texture.geometry import BLOCK, SUPERBLOCK
from mottle.texture.grids import cubic
from mottle.texture.model import SHIFT_STEP, step
from mottle.texture.network import POWER_FLOOR, Array, Network
from mottle.texture.windows import HOP, LEVELS

_GAIN = 2.0  # the layers give values of about 1; parameters are in quantiser steps


def measurements(net: Network, original: Array, structure: Array) -> Array:
    """By block of two pictures' planes: the spectra of both and of their difference, and its colour covariance."""
    ops = net.ops
    pyramids = [net.pyramid(planes) for planes in (original, structure)]
    by_level = []
    for index, level in enumerate(LEVELS):
        wanted, coded = ([net.fixed(level.analysis[:-1], own) for own in net.patches(p[index])] for p in pyramids)
        missing = [a - b for a, b in zip(wanted, coded, strict=True)]
        powers = (ops.concatenate([net.power(own) for own in planes]) for planes in (wanted, coded, missing))
        by_level.append([ops.pool(power, BLOCK // (HOP << index)) for power in powers])
    spectra = [power for by_picture in zip(*by_level, strict=True) for power in by_picture]

    error = original - structure
    finest = error[1:] - ops.resample(pyramids[0][1][1:] - pyramids[1][1][1:], 2, cubic)
    variance = ops.pool(error * error, BLOCK) + POWER_FLOOR
    correlation = ops.pool(_products(net, error), BLOCK) / ops.sqrt(_products(net, variance))
    return ops.concatenate([net.log_power(*spectra, ops.pool(finest * finest, BLOCK), variance), correlation * 2])


def drift(ops: ModuleType, original: Array, structure: Array) -> Array:
    """By superblock: the mean colour that the structure lacks. AV1 rounds faint tints away, and lifts a noisy black."""
    return ops.pool(ops.pool(original - structure, BLOCK), SUPERBLOCK // BLOCK)


def parameters(
    net: Network, measured: Array, drifted: Array, settings: Array, guide: Array, quantise: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """The coarse and fine grids, in quantiser steps but not yet rounded.

    The fine grid describes what the quantised coarse one leaves out.
    """
    ops, ratio, unit = net.ops, SUPERBLOCK // BLOCK, step(net, settings)
    blocks = net.context([measured], settings, guide)
    superblocks, coarse_unit = net.residual("coarse.mix", ops.pool(blocks, ratio)), ops.pool(unit, ratio)
    coarse = net.dense("coarse", superblocks) * (_GAIN / coarse_unit)
    known = ops.resample(quantise(coarse), ratio) * unit
    # The shifts are the drift itself. The network only says what share of it is worth its bits.
    worth = ops.tanh(net.dense("shifts", superblocks)) * 0.5 + 0.5
    coarse = ops.concatenate([coarse, drifted * worth / (coarse_unit * SHIFT_STEP)])
    return coarse, net.dense("fine", ops.relu(net.dense("fine.mix", blocks, known))) * (_GAIN / unit)


def _products(net: Network, planes: Array) -> Array:
    """Of each pair of three channels."""
    first, second, third = net.ops.split(planes, [1, 1, 1])
    return net.ops.concatenate([first * second, first * third, second * third])
