"""The Gaussian model of a picture given its structure and its parameters; docs/format.md has the formulas.

In each window, every frequency gets a gain on what the structure has there and a deviation for fresh noise.
The gains and a small correction of shape make the conditional mean; the deviations make the spectrum.
"""

from collections.abc import Sequence
from functools import partial

from mottle.texture.grids import cubic
from mottle.texture.network import Array, Network
from mottle.texture.tiles import BLOCK, SUPERBLOCK
from mottle.texture.windows import LEVELS, WINDOW

COARSE = 10  # parameters of a superblock
FINE = 4  # parameters of a block
# Channels and pixels between samples of each noise grid: the three levels, then white chroma noise.
NOISE_GRIDS = (*((2 * level.channels * level.bins, 4 << index) for index, level in enumerate(LEVELS)), (2, 1))
_MAX_LOG_DEVIATION = 5.5  # e^5.5 is the whole 8-bit range
_CONTRAST_FLOOR = 4.0  # 8-bit levels squared, summed over a window's coefficients


def detail(
    net: Network, structure: Array, settings: Array, coarse: Array, fine: Array, noise: Sequence[Array]
) -> Array:
    """What to add to (3, H, W) structure planes. It is linear in `noise`, so zeros there give the conditional mean.

    `settings` (2 channels) and `fine` are grids of blocks, `coarse` of superblocks; `noise` follows NOISE_GRIDS.
    """
    ops = net.ops
    pyramid = net.pyramid(structure)
    blocks = net.context([net.block_features(pyramid), settings, ops.resample(coarse, SUPERBLOCK // BLOCK), fine])
    quarter, context = ops.per_window(partial(_draw, net, 2), pyramid[2], blocks, noise[2])
    half, context = ops.per_window(partial(_draw, net, 1), pyramid[1], ops.resample(context, 2), noise[1])
    full, _ = ops.per_window(partial(_draw, net, 0), pyramid[0], ops.resample(context, 2), noise[0])
    planes = ops.resample(half + ops.resample(quarter, 2, cubic), 2, cubic)

    # A Cholesky factor of the colour covariance: each channel takes a share of those before it.
    shares = ops.resample(ops.tanh(net.dense("colour", blocks)), BLOCK)
    white = ops.resample(ops.exp(net.dense("white", blocks).clip(max=_MAX_LOG_DEVIATION)), BLOCK) * noise[3]
    brightness, red = planes[:1] + full, planes[1:2] + white[:1]
    green = planes[2:] + white[1:] + shares[1:2] * brightness + shares[2:] * red
    return ops.concatenate([brightness, red + shares[:1] * brightness, green])


def _draw(net: Network, index: int, patches: Array, context: Array, noise: Array) -> tuple[Array, Array]:
    """One level's share of the detail, and the context for the next finer level."""
    ops, level = net.ops, LEVELS[index]
    spectrum = net.spectrum(level, patches)
    log_power, mean = net.features(spectrum)
    contrast = ops.sqrt(spectrum.power[: level.bins].sum(0) + _CONTRAST_FLOOR)
    shape = spectrum.coefficients[0].reshape(2 * level.bins, -1) * (4 / contrast)
    hidden = net.hidden(index, [log_power, mean, shape], context)

    per_pair = (level.channels, 1, level.bins, -1)
    gain = net.per_bin(f"{index}.gain", hidden, log_power).reshape(per_pair)
    deviation = ops.exp(net.per_bin(f"{index}.deviation", hidden, log_power).clip(max=_MAX_LOG_DEVIATION))
    coefficients = deviation.reshape(per_pair) * noise.reshape(spectrum.coefficients.shape)
    coefficients += gain * spectrum.coefficients
    result = net.patches(level, coefficients)
    result[0] += (ops.constant(WINDOW / 8) * net.weights[f"{index}.shape"]) @ (hidden * contrast)
    return result, net.dense(f"{index}.next", hidden) if index else None
