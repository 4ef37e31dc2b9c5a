"""The network of analysis.npz: it compares the original with the decoded structure, and gives the parameters."""

from collections.abc import Callable
from functools import partial

from mottle.texture.geometry import BLOCK, SUPERBLOCK
from mottle.texture.grids import cubic
from mottle.texture.model import step
from mottle.texture.network import POWER_FLOOR, Array, Network
from mottle.texture.windows import LEVELS, Level

_GAIN = 2.0  # the layers give values of about 1; parameters are in quantiser steps


def measurements(net: Network, original: Array, structure: Array) -> Array:
    """Per block of two (3, H, W) pictures: the spectra of both and of their difference, and its colour covariance."""
    ops = net.ops
    error = original - structure
    pyramids = [net.pyramid(planes) for planes in (original, structure, error)]

    def power(level: Level, patches: Array) -> tuple[None, Array]:
        return None, net.spectrum(level, patches).power

    powers = [
        ops.pool(ops.per_window(partial(power, level), pyramid[index])[1], 4 >> index)
        for pyramid in pyramids
        for index, level in enumerate(LEVELS)
    ]
    finest = error[1:] - ops.resample(pyramids[2][1][1:], 2, cubic)
    variance = ops.pool(error * error, BLOCK) + POWER_FLOOR
    first, second = [0, 0, 1], [1, 2, 2]
    correlation = ops.pool(error[first] * error[second], BLOCK) / ops.sqrt(variance[first] * variance[second])
    logs = net.log_power(ops.concatenate([*powers, ops.pool(finest * finest, BLOCK), variance]))
    return ops.concatenate([logs, 2 * correlation])


def parameters(
    net: Network, measured: Array, settings: Array, guide: Array, quantise: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """The coarse and fine grids, in quantiser steps but not yet rounded.

    The fine grid describes what the quantised coarse one leaves out.
    """
    ops, ratio, unit = net.ops, SUPERBLOCK // BLOCK, step(net, settings)
    blocks = net.context([measured, settings, guide])
    coarse = net.dense("coarse", net.residual("coarse.mix", ops.pool(blocks, ratio))) * (_GAIN / unit)
    known = ops.resample(quantise(coarse), ratio) * unit
    hidden = ops.relu(net.dense("fine.mix", ops.concatenate([blocks, known])))
    return coarse, net.dense("fine", hidden) * (_GAIN / unit)
