"""The network of takeout.npz: it finds what in a picture is cheaper to redraw than to code."""

from functools import partial

from mottle.texture.geometry import BLOCK
from mottle.texture.grids import cubic
from mottle.texture.network import Array, Network
from mottle.texture.windows import LEVELS

# Set by judgement, not fitted.
_STRONG_CHROMA = 10.0  # 8-bit levels: the network does not see the finest chroma, so this much of it always stays


def removed(net: Network, original: Array, settings: Array, guide: Array) -> Array:
    """What to subtract from (3, H, W) planes: in each window, between none and all of each frequency.

    `settings` and `guide`, the kurtosis test's findings, are grids of blocks.
    """
    ops = net.ops
    pyramid = net.pyramid(original)
    blocks = net.context([net.block_features(pyramid), settings, guide])
    quarter, context = ops.per_window(partial(_share, net, 2), pyramid[2], blocks)
    # Each level works on what the coarser ones left, so that nothing is taken twice.
    lower = ops.resample(quarter, 2, cubic)
    half, context = ops.per_window(partial(_share, net, 1), pyramid[1] - lower, ops.resample(context, 2))
    lower = ops.resample(half + lower, 2, cubic)
    full, _ = ops.per_window(partial(_share, net, 0), pyramid[0] - lower[:1], ops.resample(context, 2))
    finest_chroma = original[1:] - ops.resample(pyramid[1][1:], 2, cubic)
    strong = ops.pool(finest_chroma * finest_chroma, BLOCK) / _STRONG_CHROMA**2
    chroma_share = ops.resample(_fraction(net, net.dense("chroma", blocks)) / (1 + strong**3), BLOCK)
    return lower + ops.concatenate([full, chroma_share * finest_chroma])


def _share(net: Network, index: int, patches: Array, context: Array) -> tuple[Array, Array]:
    level = LEVELS[index]
    spectrum = net.spectrum(level, patches)
    log_power, *others = net.features(spectrum)
    hidden = net.hidden(index, [log_power, *others], context)
    share = _fraction(net, net.per_bin(f"{index}.share", hidden, log_power))
    taken = share.reshape(level.channels, 1, level.bins, -1) * spectrum.coefficients
    return net.patches(level, taken), net.dense(f"{index}.next", hidden) if index else None


def _fraction(net: Network, values: Array) -> Array:
    return net.ops.tanh(values) * 0.5 + 0.5
