"""The Gaussian model of a picture given its structure and its parameters; docs/format/texture.md has the formulas.

In each window, every frequency gets a gain on what the structure has there and a deviation for fresh noise.
The gains and a small correction of shape make the conditional mean; the deviations make the spectrum.
"""

from collections.abc import Sequence
from functools import partial

from mottle.texture.geometry import BLOCK, SUPERBLOCK
from mottle.texture.grids import cubic
from mottle.texture.network import Array, Network
from mottle.texture.windows import HOP, LEVELS, WINDOW

COARSE = 10  # parameters of a superblock
FINE = 4  # parameters of a block
# Channels and pixels between samples of each noise grid: the three levels, then white chroma noise.
NOISE_GRIDS = (*((2 * level.channels * level.bins, 4 << index) for index, level in enumerate(LEVELS)), (2, 1))
_MAX_LOG_DEVIATION = 5.5  # e^5.5 is the whole 8-bit range
_STEP_SLOPE = 0.45  # how fast the parameters' step shrinks with the rate index; the weights were trained with it


def detail(
    net: Network, structure: Array, settings: Array, coarse: Array, fine: Array, noise: Sequence[Array]
) -> Array:
    """What to add to (3, H, W) structure planes. It is linear in `noise`, so zeros there give the conditional mean.

    `settings` (2 channels) and `fine` are grids of blocks, `coarse` of superblocks; `noise` follows NOISE_GRIDS.
    """
    ops = net.ops
    pyramid = net.pyramid(structure)
    blocks = block_context(net, pyramid, settings, coarse, fine)
    quarter, context = ops.per_window(partial(_draw, net, 2), pyramid[2], blocks, noise[2])
    half, context = ops.per_window(partial(_draw, net, 1), pyramid[1], ops.resample(context, 2), noise[1])
    full, _ = ops.per_window(partial(_draw, net, 0), pyramid[0], ops.resample(context, 2), noise[0])
    planes = ops.resample(half + lowest(net, blocks, quarter), 2, cubic)

    # A Cholesky factor of the colour covariance: each channel takes a share of those before it.
    shares, white = (ops.resample(grid, BLOCK) for grid in colour(net, blocks))
    white = white * noise[3]
    brightness, red = planes[:1] + full, planes[1:2] + white[:1]
    green = planes[2:] + white[1:] + shares[1:2] * brightness + shares[2:] * red
    return ops.concatenate([brightness, red + shares[:1] * brightness, green])


def block_context(net: Network, pyramid: list[Array], settings: Array, coarse: Array, fine: Array) -> Array:
    sent = net.ops.concatenate([net.ops.resample(coarse, SUPERBLOCK // BLOCK), fine]) * step(net, settings)
    return net.context([net.block_features(pyramid), settings, sent])


def lowest(net: Network, blocks: Array, quarter: Array) -> Array:
    """The coarsest level at half resolution, with the offset that makes up for what clipping does to noise."""
    return net.ops.resample(quarter + net.ops.resample(net.dense("offset", blocks), HOP), 2, cubic)


def colour(net: Network, blocks: Array) -> tuple[Array, Array]:
    """By block: the three shares, and the two deviations of white chroma noise."""
    white = net.dense("white", blocks).clip(max=_MAX_LOG_DEVIATION)
    return net.ops.tanh(net.dense("colour", blocks)), net.ops.exp(white)


def step(net: Network, settings: Array) -> Array:
    """The parameters' quantiser step, (1, 1, 1). It shrinks as the quality rises."""
    return net.ops.exp(settings[:1, ..., :1, :1] * -_STEP_SLOPE)


def _draw(net: Network, index: int, patches: Array, context: Array, noise: Array) -> tuple[Array, Array]:
    """One level's share of the detail, and the context for the next finer level."""
    ops, level = net.ops, LEVELS[index]
    spectrum = net.spectrum(level, patches)
    log_power, *others = net.features(spectrum)
    projected = net.weights[f"{index}.from"] @ spectrum.coefficients[0].reshape(2 * level.bins, -1)
    hidden = net.hidden(index, [log_power, *others, projected * (2 / ops.sqrt(spectrum.contrast))], context)

    per_pair = (level.channels, 1, level.bins, -1)
    gain = net.per_bin(f"{index}.gain", hidden, log_power).reshape(per_pair)
    deviation = ops.exp(net.per_bin(f"{index}.deviation", hidden, log_power).clip(max=_MAX_LOG_DEVIATION))
    coefficients = deviation.reshape(per_pair) * noise.reshape(spectrum.coefficients.shape)
    coefficients += gain * spectrum.coefficients
    if level.channels > 1:  # colour that the structure coder lost, from the brightness that it kept
        follow = net.dense(f"{index}.follow", hidden) * spectrum.tint[:, None]
        coefficients[1:] += follow[:, None] * spectrum.coefficients[:1]
    result = net.patches(level, coefficients)
    # Gated products of the signed coefficients: these mend edges, which a gain on each frequency cannot.
    gated = projected * net.dense(f"{index}.gate", hidden)
    result[0] += (ops.constant(WINDOW) * net.weights[f"{index}.to"]) @ gated
    return result, net.dense(f"{index}.next", hidden) if index else None
