"""The take-out network: it finds what in a picture is cheaper to redraw than to code, and what deserves more bits."""

from mottle.texture.geometry import BLOCK
from mottle.texture.grids import cubic
from mottle.texture.network import Array, Network, Spectrum
from mottle.texture.windows import LEVELS

# Set by judgement, not fitted.
_STRONG_CHROMA = 10.0  # 8-bit levels: the network does not see the finest chroma, so this much of it always stays
_MOST_BOOST = 0.5  # bounds how much too sharp the structure may look in a reader that draws no texture
# The network learns through a stand-in for the structure coder, which promises more than a real one gives. So it
# overshoots, and edges come back rough. These shares did best with AV1 itself, on training pictures.
_TRUSTED = 0.8  # of the whole change
_TRUSTED_OF_SHAPES = 0.6  # of its change to shapes, besides


def removed(net: Network, original: Array, settings: Array, guide: Array, damped: bool = True) -> Array:
    """What to subtract from three planes. In each window, each frequency is weakened, or somewhat strengthened.

    The structure coder has one step for the whole picture, so strengthening is how a part of it gets more bits.
    `settings` and `guide`, the kurtosis test's findings, are grids of blocks.
    It must not be `damped` while it learns, or it would make up for that.
    """
    ops = net.ops
    whole, shapes = (_TRUSTED, _TRUSTED_OF_SHAPES) if damped else (1.0, 1.0)
    pyramid = net.pyramid(original)
    coarsest = net.spectrum(LEVELS[2], pyramid[2])
    blocks = net.context(net.features(coarsest), settings, guide, coarsest.means)
    quarter, hidden = _taken(net, 2, coarsest, blocks, shapes)
    # Each level works on what the coarser ones left, so that nothing is taken twice.
    lower = ops.resample(quarter, 2, cubic)
    half, hidden = _taken(net, 1, net.spectrum(LEVELS[1], pyramid[1] - lower), net.finer_context(2, hidden), shapes)
    lower = ops.resample(half + lower, 2, cubic)
    full, _ = _taken(net, 0, net.spectrum(LEVELS[0], pyramid[0] - lower[:1]), net.finer_context(1, hidden), shapes)

    finest_chroma = original[1:] - ops.resample(pyramid[1][1:], 2, cubic)
    strong = ops.pool(finest_chroma * finest_chroma, BLOCK) / _STRONG_CHROMA**2
    chroma_share = ops.resample(_fraction(net, net.dense("chroma", blocks)) / (1 + strong * strong * strong), BLOCK)
    return (lower + ops.concatenate([full, chroma_share * finest_chroma])) * whole


def _taken(net: Network, index: int, spectrum: Spectrum, context: Array, shapes: float) -> tuple[Array, Array]:
    """One level's planes of what is taken out, and its hidden grid. `shapes` scales its change to shapes."""
    features = net.features(spectrum)
    signed, relative = net.projected(index, spectrum)
    hidden = net.hidden(index, [*features, relative], context)
    kept = 1 - _fraction(net, net.per_bin(f"{index}.share", hidden, features[0]))
    kept = kept * (1 + net.ops.tanh(net.dense(f"{index}.boost", hidden)) * _MOST_BOOST)
    shares = net.for_pairs(LEVELS[index], 1 - kept)
    taken = [share * own for share, own in zip(shares, spectrum.coefficients, strict=True)]
    # As in the model: gated products of signed coefficients can tell an edge from the grain beside it.
    mending = net.windowed(f"{index}.to", signed * net.ops.tanh(net.dense(f"{index}.gate", hidden)) * shapes)
    return net.planes(index, taken, mending), hidden


def _fraction(net: Network, values: Array) -> Array:
    return net.ops.tanh(values) * 0.5 + 0.5
