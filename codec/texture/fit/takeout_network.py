"""The take-out network: it finds what in a picture is cheaper to redraw than to code, and what deserves more bits."""

from mottle.texture.geometry import BLOCK
from mottle.texture.grids import cubic
from mottle.texture.network import Array, Network, Spectrum
from mottle.texture.windows import LEVELS

# Set by judgement, not fitted.
_STRONG_CHROMA = 10.0  # 8-bit levels: the network does not see the finest chroma, so this much of it always stays
_MOST_BOOST = 0.5  # bounds how much too sharp the structure may look in a reader that draws no texture


def removed(net: Network, original: Array, settings: Array, guide: Array) -> Array:
    """What to subtract from three planes. In each window, each frequency is weakened, or somewhat strengthened.

    The structure coder has one step for the whole picture, so strengthening is how a part of it gets more bits.
    `settings` and `guide`, the kurtosis test's findings, are grids of blocks.
    """
    ops = net.ops
    pyramid = net.pyramid(original)
    coarsest = net.spectrum(LEVELS[2], pyramid[2])
    blocks = net.context(net.features(coarsest), settings, guide, coarsest.means)
    quarter, hidden = _taken(net, 2, coarsest, blocks)
    # Each level works on what the coarser ones left, so that nothing is taken twice.
    lower = ops.resample(quarter, 2, cubic)
    half, hidden = _taken(net, 1, net.spectrum(LEVELS[1], pyramid[1] - lower), net.finer_context(2, hidden))
    lower = ops.resample(half + lower, 2, cubic)
    full, _ = _taken(net, 0, net.spectrum(LEVELS[0], pyramid[0] - lower[:1]), net.finer_context(1, hidden))

    finest_chroma = original[1:] - ops.resample(pyramid[1][1:], 2, cubic)
    strong = ops.pool(finest_chroma * finest_chroma, BLOCK) / _STRONG_CHROMA**2
    chroma_share = ops.resample(_fraction(net, net.dense("chroma", blocks)) / (1 + strong * strong * strong), BLOCK)
    return lower + ops.concatenate([full, chroma_share * finest_chroma])


def _taken(net: Network, index: int, spectrum: Spectrum, context: Array) -> tuple[Array, Array]:
    """One level's planes of what is taken out, and its hidden grid."""
    features = net.features(spectrum)
    signed, relative = net.projected(index, spectrum)
    hidden = net.hidden(index, [*features, relative], context)
    kept = 1 - _fraction(net, net.per_bin(f"{index}.share", hidden, features[0]))
    kept = kept * (1 + net.ops.tanh(net.dense(f"{index}.boost", hidden)) * _MOST_BOOST)
    shares = net.for_pairs(LEVELS[index], 1 - kept)
    taken = [share * own for share, own in zip(shares, spectrum.coefficients, strict=True)]
    # As in the model: gated products of signed coefficients can tell an edge from the grain beside it.
    mending = net.windowed(f"{index}.to", signed * net.ops.tanh(net.dense(f"{index}.gate", hidden)))
    return net.planes(index, taken, mending), hidden


def _fraction(net: Network, values: Array) -> Array:
    return net.ops.tanh(values) * 0.5 + 0.5
